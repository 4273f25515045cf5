//! `copar compare`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::{Terminal, VERDICT_NO};
use copar_parse::ImportOptions;

use super::report::{conclude, shown_on};
use crate::Options;
use crate::options::groups::{CompareOptions, RefineOptions};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A model in any supported syntax, or - for standard input
    model_a: PathBuf,
    /// The other model
    model_b: PathBuf,
    /// Make this state initial in both models; may be repeated [default: those that a model marks, or its first]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    initial: Vec<String>,
    #[command(flatten)]
    compare: CompareOptions,
    #[command(flatten)]
    refine: RefineOptions,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let options = Options {
        compare: arguments.compare,
        refine: arguments.refine,
        import: arguments.import,
        ..shown_on(terminal).initial(arguments.initial)
    };
    let comparison = crate::compare(&arguments.model_a, &arguments.model_b, &options)?;
    let status = match comparison.is_equivalent() {
        true => 0,
        false => VERDICT_NO,
    };
    conclude(terminal, &comparison.to_string(), status)
}
