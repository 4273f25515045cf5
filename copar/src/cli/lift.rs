//! `copar lift`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::Terminal;

use super::outputs::refuse_bad_outputs;
use super::report::shown_on;
use crate::options::groups::QuotientOptions;
use crate::{Minimized, Options};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The encoding, from copar-parse or copar minimize --keep
    #[arg(value_name = "MODEL.cpe")]
    model: PathBuf,
    /// Its result
    #[arg(value_name = "RESULT.cpr")]
    result: PathBuf,
    /// A value for each state of the quotient, from PRISM's -exportvector or as lines `state value`
    #[arg(required_unless_present = "strategy")]
    values: Option<PathBuf>,
    /// A choice for each state of the quotient, from PRISM's -exportstrat FILE:type=indices, Storm's --exportscheduler or as lines `state choice`
    #[arg(long, value_name = "FILE")]
    strategy: Option<PathBuf>,
    /// Add columns with each state's valuation, and with its choice's action or commands
    #[arg(long)]
    describe: bool,
    /// Write the lines `name<TAB>value<TAB>choice` here
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    #[command(flatten, next_help_heading = "As given for the quotient")]
    quotient: QuotientOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let Arguments {
        model,
        result,
        values,
        strategy,
        describe,
        output,
        quotient,
    } = arguments;
    let options = Options {
        quotient,
        ..shown_on(terminal)
    };
    let inputs = [&model, &result]
        .into_iter()
        .chain(&values)
        .chain(&strategy);
    refuse_bad_outputs(&inputs.cloned().collect::<Vec<_>>(), None, &[&output])?;
    let minimized = Minimized::read(&model, &result)?;
    minimized.lift_describing(
        values.as_deref(),
        strategy.as_deref(),
        describe,
        &output,
        &options,
    )?;
    Ok(ExitCode::SUCCESS)
}
