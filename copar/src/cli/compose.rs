//! `copar compose`

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;
use copar_command::Terminal;
use copar_parse::{ImportOptions, PrintOptions};

use super::outputs::{inputs_of, is_stdout, refuse_bad_outputs};
use super::report::{Facts, conclude_with, counted, shown_on};
use crate::Options;
use crate::composition::stepwise::size_of;
use crate::exact::budget::Budget;
use crate::options::groups::RefineOptions;
use crate::options::network::NetworkOptions;

const EQUIVALENCE_HELP: &str = "Minimise on the way, by strong, branching, dpbranching, weak, dpweak, trace or weak-trace [default: do not minimise]";

#[derive(Debug, clap::Args)]
#[command(mut_arg("equivalence", |flag| flag.help(EQUIVALENCE_HELP)))]
pub struct Arguments {
    /// The transition systems that run in parallel; a file may be given several times
    #[arg(value_name = "PART", required = true)]
    parts: Vec<PathBuf>,
    /// Write the composed system here, in the syntax that the ending names; - is standard output
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// Stop making the result of a trace equivalence deterministic at this much memory [default: 2G]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Budget>,
    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    refine: RefineOptions,
    #[command(flatten)]
    network: NetworkOptions,
    #[command(flatten)]
    print: PrintOptions,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let mut options = Options {
        refine: arguments.refine,
        network: arguments.network,
        print: arguments.print,
        import: arguments.import,
        ..shown_on(terminal)
    };
    options.quotient.memory = arguments.memory;
    let (parts, output) = (&arguments.parts, arguments.output.as_deref());
    let inputs = Vec::from_iter(parts.iter().flat_map(|it| inputs_of(it, &options.import)));
    refuse_bad_outputs(&inputs, output.map(|path| (path, &options.print)), &[])?;
    let start = Instant::now();
    let composition = crate::compose(parts, &options)?;
    if let Some(output) = output {
        composition.model().write(output, &options)?;
    }
    if arguments.quiet {
        return Ok(ExitCode::SUCCESS);
    }
    let spell = |(states, transitions): (usize, usize)| {
        let transitions = counted(transitions as u64, "transition");
        format!("{}, {transitions}", counted(states as u64, "state"))
    };
    let size = spell(size_of(composition.model().encoding()));
    let mut summary = Facts(format!("{}: {size}", counted(parts.len() as u64, "part")));
    if options.refine.equivalence.is_some() {
        let largest = spell(composition.largest_product());
        summary.add("largest", format!("a product of {largest}"));
    }
    summary.add("time", format!("{:.2} s", start.elapsed().as_secs_f64()));
    conclude_with(terminal, &summary, output.is_some_and(is_stdout))
}
