//! `copar convert`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::Terminal;
use copar_parse::{ImportOptions, PrintOptions};

use super::outputs::{inputs_of, refuse_bad_outputs};
use super::report::shown_on;
use crate::{Model, Options};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "It writes what `copar minimize` would preserve: give --actions keep for the action names of a Markov model."
)]
pub struct Arguments {
    /// A model in any supported syntax, or - for standard input
    model: PathBuf,
    /// Write it here, in the syntax that the ending names; - is standard output
    #[arg(short, long, value_name = "OTHER")]
    output: PathBuf,
    #[command(flatten)]
    print: PrintOptions,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let options = Options {
        print: arguments.print,
        import: arguments.import,
        ..shown_on(terminal)
    };
    let inputs = inputs_of(&arguments.model, &options.import);
    refuse_bad_outputs(&inputs, Some((&arguments.output, &options.print)), &[])?;
    Model::read(&arguments.model, &options)?.write(&arguments.output, &options)?;
    Ok(ExitCode::SUCCESS)
}
