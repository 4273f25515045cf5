//! `copar quotient`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::Terminal;
use copar_parse::{PrintOptions, Valuations};

use super::outputs::refuse_bad_outputs;
use super::report::shown_on;
use crate::options::groups::QuotientOptions;
use crate::{Minimized, Options};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The encoding, from copar-parse
    #[arg(value_name = "MODEL.cpe")]
    model: PathBuf,
    /// Its result, from copar-run
    #[arg(value_name = "RESULT.cpr")]
    result: PathBuf,
    /// Write the minimised model here, in the syntax that the ending names; - is standard output
    #[arg(short, long, value_name = "QUOTIENT")]
    output: PathBuf,
    /// Which variables the quotient has [default: as given to copar-parse, or exact]
    #[arg(long, value_name = "WHICH")]
    valuations: Option<Valuations>,
    #[command(flatten)]
    quotient: QuotientOptions,
    #[command(flatten)]
    print: PrintOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let mut options = Options {
        quotient: arguments.quotient,
        print: arguments.print,
        ..shown_on(terminal)
    };
    options.import.valuations = arguments.valuations;
    let (inputs, output) = ([arguments.model, arguments.result], arguments.output);
    refuse_bad_outputs(&inputs, Some((&output, &options.print)), &[])?;
    let minimized = Minimized::read(&inputs[0], &inputs[1])?;
    let quotient = minimized.quotient_for(Some(&output), &options)?;
    quotient.write(&output, &options)?;
    Ok(ExitCode::SUCCESS)
}
