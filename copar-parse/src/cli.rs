//! `copar-parse`: turns a model file into the desorted binary encoding.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use copar_formats::parallel::cores;
use copar_formats::schema::Tool;
use copar_transport::Stop;

use crate::options::{ImportOptions, tools};

/// Turns a model file into the desorted binary encoding that copar-shard reads: on threads, or on MPI ranks under mpirun or srun.
#[derive(Debug, Parser)]
#[command(name = "copar-parse", version)]
struct Arguments {
    /// CoPaR text, a PRISM export, .aut, DRN or UMB, plain or compressed; - is standard input
    model: PathBuf,
    /// The encoding to write
    #[arg(short, long, value_name = "MODEL.cpe")]
    output: PathBuf,
    /// How many threads to use [default: one for each core, or under a launcher one for each rank]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
    /// The model checker whose reading of expressions holds [default: the one that wrote the input]
    #[arg(id = "for", long = "for", value_name = "TOOL", ignore_case = true, value_parser = tools())]
    tool: Option<Tool>,
    #[command(flatten)]
    import: ImportOptions,
}

/// Runs the command. The first of the `words` is its name.
pub fn main(words: Vec<OsString>) -> ExitCode {
    let mut arguments: Arguments = copar_command::parse_words(Arguments::command(), words.clone());
    arguments.import.tool = arguments.tool;
    if let Some(launcher) = copar_command::launcher() {
        let Arguments {
            model,
            output,
            threads,
            import,
            ..
        } = &arguments;
        let threads = [1, cores()].map(|default| threads.map_or(default, usize::from));
        return copar_command::main_on_ranks(
            launcher,
            "copar-parse",
            &words,
            &mut |link, terminal| {
                crate::parse_on_ranks(model, output, import, threads, link, terminal)
                    .map_err(Stop::convert)
            },
        );
    }
    copar_command::main(|terminal| {
        crate::parse(
            &arguments.model,
            &arguments.output,
            &arguments.import,
            arguments.threads.map_or_else(cores, usize::from),
            terminal,
        )?;
        Ok(ExitCode::SUCCESS)
    })
}
