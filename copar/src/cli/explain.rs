//! `copar explain`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::{Terminal, VERDICT_NO};
use copar_parse::ImportOptions;

use super::path::{PathOutput, show_before_formula};
use super::report::{conclude, shown_on};
use crate::options::groups::RefineOptions;
use crate::{Formula, Model, Options};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A model in any supported syntax, or - for standard input
    model: PathBuf,
    /// The state in which the formula holds: its name, or its number in a numbered format
    #[arg(value_name = "STATE")]
    first: String,
    /// The state in which it fails
    #[arg(value_name = "OTHER")]
    second: String,
    #[command(flatten)]
    path: PathOutput,
    #[command(flatten)]
    refine: RefineOptions,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let (first, second) = (arguments.first, arguments.second);
    let options = Options {
        refine: arguments.refine,
        import: arguments.import,
        ..shown_on(terminal)
    };
    (arguments.path).refuse_bad(&[&arguments.model], &options.import)?;
    let model = Model::read(&arguments.model, &options)?;
    let formula = model.explain(model.state(&first)?, model.state(&second)?, &options)?;
    let path = formula.as_ref().and_then(Formula::counterexample);
    arguments.path.write(path, terminal)?;
    show_before_formula(path, terminal);
    let Some(formula) = formula else {
        let verdict = match options.refine.question().tolerance {
            tolerance if tolerance.is_exact() => ": no formula tells them apart".to_owned(),
            tolerance => format!(" within the tolerance {tolerance}"),
        };
        let text = format!("states {first} and {second} are equivalent{verdict}");
        return conclude(terminal, &text, VERDICT_NO);
    };
    let heading = formula.heading(&format!(
        "holds in state {first} and fails in state {second}"
    ));
    conclude(terminal, &format!("{heading}\n{formula}"), 0)
}
