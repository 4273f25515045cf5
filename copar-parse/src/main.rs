//! `copar-parse`: turns a model file into the desorted binary encoding.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use copar_formats::parallel::cores;
use copar_parse::ImportOptions;

/// Turns a model file into the desorted binary encoding that copar-shard reads.
#[derive(Debug, Parser)]
#[command(name = "copar-parse", version)]
struct Arguments {
    /// CoPaR text, a PRISM export, .aut, DRN or UMB, plain or compressed; - is standard input
    model: PathBuf,
    /// The encoding to write
    #[arg(short, long, value_name = "MODEL.cpe")]
    output: PathBuf,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    import: ImportOptions,
}

fn main() -> ExitCode {
    let arguments: Arguments = copar_command::parse();
    copar_command::main(|terminal| {
        copar_parse::parse(
            &arguments.model,
            &arguments.output,
            &arguments.import,
            arguments.threads.map_or_else(cores, usize::from),
            terminal,
        )?;
        Ok(ExitCode::SUCCESS)
    })
}
