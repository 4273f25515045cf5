//! `copar quotient`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::Terminal;
use copar_formats::progress::Progress;
use copar_parse::{PrintOptions, Valuations};
use copar_transport::{Link, Stop};

use super::outputs::refuse_bad_outputs;
use super::report::shown_on;
use crate::options::groups::QuotientOptions;
use crate::pipeline::Pipeline;
use crate::ranks::{Abandoned, Ranks};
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

impl Arguments {
    /// The options, and the model with its result.
    fn open(&self, terminal: &Terminal) -> Result<(Options, Minimized)> {
        let mut options = Options {
            quotient: self.quotient.clone(),
            print: self.print.clone(),
            ..shown_on(terminal)
        };
        options.import.valuations = self.valuations;
        Ok((options, Minimized::read(&self.model, &self.result)?))
    }

    fn refuse_bad_output(&self) -> Result<()> {
        let inputs = [self.model.clone(), self.result.clone()];
        refuse_bad_outputs(&inputs, Some((&self.output, &self.print)), &[])
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<ExitCode> {
    arguments.refuse_bad_output()?;
    let (options, minimized) = arguments.open(terminal)?;
    let quotient = minimized.quotient_for(Some(&arguments.output), &options)?;
    quotient.write(&arguments.output, &options)?;
    Ok(ExitCode::SUCCESS)
}

/// Does one rank's part. The first rank writes the output.
pub fn run_on_ranks(
    arguments: &Arguments,
    link: &mut Link,
    terminal: &Terminal,
) -> Result<(), Stop<anyhow::Error>> {
    let mut ranks = Ranks(link);
    let mut work = || -> Result<()> {
        ranks
            .is_first()
            .then(|| arguments.refuse_bad_output())
            .transpose()?;
        let (output, (options, minimized)) = (&arguments.output, arguments.open(terminal)?);
        let quotient = match minimized.obstacle_to_ranks(&options)? {
            None => {
                let pipeline = Pipeline {
                    options: &options,
                    threads: 1,
                    progress: terminal,
                };
                minimized.quotient_on_ranks(output, &mut ranks, &pipeline)?
            }
            Some(reason) if ranks.is_first() => {
                terminal.note(&format!("one rank builds the quotient, since {reason}"));
                Some(minimized.quotient_for(Some(output), &options)?)
            }
            Some(_) => None,
        };
        quotient
            .map(|quotient| quotient.write(output, &options))
            .transpose()?;
        // The others learn here whether the output is in place.
        ranks.sum(0).map(drop)
    };
    work().map_err(|error| match error.is::<Abandoned>() {
        true => Stop::Elsewhere,
        false => Stop::Failed(error),
    })
}
