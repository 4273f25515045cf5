//! `copar minimize`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use copar_command::{Terminal, VERDICT_NO, is_closed_pipe, say};
use copar_formats::Error;
use copar_formats::encoding::Encoding;
use copar_formats::output::{Output, OutputSet};
use copar_formats::scratch::ScratchFile;
use copar_parse::{ImportOptions, PrintOptions};
use copar_run::Stats;

use super::determinize;
use super::outputs::{inputs_of, is_stdout, refuse_bad_outputs, refuse_unfit_syntax};
use super::report::{Facts, conclude_with, counted, shown_on, type_of};
use crate::handover::{properties, soundness};
use crate::names::{label, marked_initial};
use crate::options::groups::{MinimizeOptions, QuotientOptions, RefineOptions};
use crate::pipeline::{Pipeline, Tables};
use crate::{Model, Options};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A model in any supported syntax, or - for standard input
    model: PathBuf,
    /// Write the minimised model here, in the syntax that the ending names; - is standard output
    #[arg(short, long, value_name = "QUOTIENT")]
    output: Option<PathBuf>,
    /// Write a line `name<TAB>block` for each state here; - is standard output
    #[arg(long, value_name = "FILE")]
    blocks: Option<PathBuf>,
    /// Write the run's figures here as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Keep the encoding and the result as STEM.cpe and STEM.cpr, for copar lift and copar quotient
    #[arg(long, value_name = "STEM")]
    keep: Option<PathBuf>,
    /// Confirm with exact arithmetic that the result is stable, before anything is written
    #[arg(long)]
    check: bool,
    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    minimize: MinimizeOptions,
    #[command(flatten)]
    quotient: QuotientOptions,
    #[command(flatten)]
    refine: RefineOptions,
    #[command(flatten)]
    print: PrintOptions,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let options = Options {
        minimize: arguments.minimize,
        quotient: arguments.quotient,
        refine: arguments.refine,
        print: arguments.print,
        import: arguments.import,
        ..shown_on(terminal)
    };
    let (output, print) = (arguments.output.as_deref(), &options.print);
    let tables = [&arguments.blocks, &arguments.stats].map(Option::as_deref);
    let kept = (arguments.keep.as_ref())
        .map(|stem| ["cpe", "cpr"].map(|ending| stem.with_added_extension(ending)));
    let restated = output.filter(|_| options.import.properties.is_some());
    restated.map(properties::refuse_replacing).transpose()?;
    let restated = restated.and_then(properties::beside);
    let further = kept.iter().flatten().chain(&restated).map(PathBuf::as_path);
    refuse_bad_outputs(
        &inputs_of(&arguments.model, &options.import),
        output.map(|path| (path, print)),
        &tables
            .into_iter()
            .flatten()
            .chain(further)
            .collect::<Vec<_>>(),
    )?;
    if output.is_none() && (print.to.is_some() || print.fractions) {
        bail!("--to and --fractions are about the minimised model; give -o QUOTIENT too");
    }
    if tables.iter().any(Option::is_some) || kept.is_some() {
        let why = "gives no partition of the states, so it takes no --blocks, --stats or --keep";
        options.refine.refuse_traces(why)?;
    } else if options.refine.traces().is_some() {
        let (check, quiet) = (arguments.check, arguments.quiet);
        return determinize::run(&arguments.model, output, check, quiet, &options, terminal);
    }
    let mut clock = Clock::start();
    let model = Model::read(&arguments.model, &options)?;
    // What would fail the quotient should show before the long work.
    marked_initial(model.encoding(), model.label(), &options.quotient.initial)?;
    let (initial, valuations) = (&options.quotient.initial, options.import.valuations);
    soundness::check_options(model.encoding(), initial, valuations)?;
    if let Some(output) = output {
        refuse_unfit_syntax(model.encoding(), output, print)?;
    }
    clock.lap("parse");

    // Where more can fail after the refinement, its outputs wait in scratch files.
    let needs_quotient = output.is_some() || options.quotient.reachable;
    let goes_on = needs_quotient || arguments.check || kept.is_some();
    let staged = tables.map(|table| Some((ScratchFile::new("table"), table.filter(|_| goes_on)?)));
    let [blocks, stats] = [0, 1].map(|index| match &staged[index] {
        Some((file, _)) => Some(file.to_path_buf()),
        None => tables[index].map(Path::to_owned),
    });
    let minimized = model.minimize_with_tables(&options, Tables { blocks, stats })?;
    let run = minimized.run().expect("the model was refined here");
    clock.charge("shard", run.sharding);
    clock.lap("refine");
    let mut summary = summarise(&arguments.model, model.encoding(), &run.stats);

    if arguments.check {
        match minimized.confirm(&options)? {
            Ok(None) => summary.add("checked", "stable, in exact arithmetic"),
            Ok(Some(nearness)) => summary.add("checked", format!("stable {nearness}")),
            Err(unstable) => {
                terminal.clear();
                say(&unstable.to_string());
                return Ok(VERDICT_NO.into());
            }
        }
        clock.lap("check");
    }
    let quotient = needs_quotient.then(|| minimized.quotient_for(output, &options));
    let quotient = quotient.transpose()?;
    if let Some(quotient) = quotient.as_ref().filter(|_| options.quotient.reachable) {
        summary.add("reachable", counted(quotient.state_count() as u64, "block"));
    }
    let kept = kept.map(|[model, result]| minimized.files(&model, &result));
    let kept = kept.transpose()?.unwrap_or_default();
    publish(
        kept.into(),
        staged.iter().flatten(),
        terminal,
        || match quotient.zip(output) {
            Some((quotient, output)) => Ok(Pipeline::call(&options, |pipeline| {
                quotient.outputs(pipeline, output)
            })?),
            None => Ok(OutputSet::default()),
        },
    )?;
    if output.is_some() {
        clock.lap("quotient");
    }

    summary.add("time", clock.laps.join(", "));
    let mut outputs = tables.into_iter().chain([output]).flatten();
    match arguments.quiet {
        true => Ok(ExitCode::SUCCESS),
        false => conclude_with(terminal, &summary, outputs.any(is_stdout)),
    }
}

/// Copies each staged file to its destination. They, the `outputs` and the quotient appear
/// together or not at all.
fn publish<'a>(
    mut outputs: OutputSet,
    moves: impl Iterator<Item = &'a (ScratchFile, &'a Path)>,
    terminal: &Terminal,
    write_quotient: impl FnOnce() -> Result<OutputSet>,
) -> Result<()> {
    let copy = |(staged, destination): &(ScratchFile, &Path)| -> Result<Output> {
        let mut output = Output::create(destination)?;
        let copied = staged.copy_to(&mut output).and_then(|()| output.flush());
        copied.map_err(Error::io(destination))?;
        Ok(output)
    };
    let mut closed_pipe = Ok(());
    // A reader that stops early is no reason to withhold the other outputs.
    let mut tolerate = |outcome: Result<()>| match outcome {
        Err(error) if is_closed_pipe(&error) => {
            closed_pipe = Err(error);
            Ok(())
        }
        outcome => outcome,
    };
    for staged in moves {
        tolerate(copy(staged).map(|output| outputs.add(output)))?;
    }
    tolerate(write_quotient().map(|quotient| outputs.add(quotient)))?;
    outputs.commit(terminal)?;
    closed_pipe
}

fn summarise(path: &Path, model: &Encoding, stats: &Stats) -> Facts {
    let (states, blocks) = (
        counted(stats.states, "state"),
        counted(stats.blocks, "block"),
    );
    let share = match stats.blocks == stats.states {
        true => "already minimal".into(),
        false => format!("{:.1}%", 100.0 * stats.blocks as f64 / stats.states as f64),
    };
    let mut facts = Facts(format!("{}: {states}, {blocks} ({share})", label(path)));
    facts.add("type", type_of(model.description()));
    let desorted = model.desorted();
    let (states, edges) = (
        counted(desorted.states, "state"),
        counted(desorted.edges, "edge"),
    );
    facts.add("desorted", format!("{states}, {edges}"));
    let work = [
        counted(stats.rounds, "round"),
        counted(stats.signatures, "signature"),
        counted(stats.workers as u64, "worker"),
    ];
    facts.add("refinement", work.join(", "));
    facts
}

struct Clock {
    last: Instant,
    laps: Vec<String>,
}

impl Clock {
    fn start() -> Self {
        Self {
            last: Instant::now(),
            laps: Vec::new(),
        }
    }

    fn lap(&mut self, name: &str) {
        self.charge(name, self.last.elapsed());
    }

    /// Makes a lap of the first `time` since the last one.
    fn charge(&mut self, name: &str, time: Duration) {
        self.last += time;
        let seconds = time.as_secs_f64();
        self.laps.push(format!("{name} {seconds:.2} s"));
    }
}
