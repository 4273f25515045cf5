//! `copar compare`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::{Terminal, VERDICT_NO};
use copar_parse::ImportOptions;

use super::path::{PathOutput, show_before_formula};
use super::report::{conclude, shown_on};
use crate::exact::budget::Budget;
use crate::options::groups::{CompareOptions, RefineOptions};
use crate::{Options, Preorder};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A model in any supported syntax, or - for standard input
    model_a: PathBuf,
    /// The other model
    model_b: PathBuf,
    /// Make this state initial in both models; may be repeated [default: those that a model marks, or its first]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    initial: Vec<String>,
    /// Decide whether MODEL_A refines MODEL_B, in place of whether they are equivalent
    #[arg(long, value_name = "NAME", value_enum, conflicts_with = "equivalence")]
    preorder: Option<Preorder>,
    /// Stop a search for traces, refusals or a simulation at this much memory [default: 2G]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Budget>,
    #[command(flatten)]
    path: PathOutput,
    #[command(flatten)]
    compare: CompareOptions,
    #[command(flatten)]
    refine: RefineOptions,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let mut options = Options {
        compare: arguments.compare,
        refine: arguments.refine,
        import: arguments.import,
        ..shown_on(terminal).initial(arguments.initial)
    };
    options.quotient.memory = arguments.memory;
    let (a, b) = (&arguments.model_a, &arguments.model_b);
    arguments.path.refuse_bad(&[a, b], &options.import)?;
    let (is_yes, verdict) = if let Some(preorder) = arguments.preorder {
        let answer = crate::refines(a, b, preorder, &options)?;
        arguments.path.write(answer.counterexample(), terminal)?;
        (answer.holds(), answer.to_string())
    } else {
        let answer = crate::compare(a, b, &options)?;
        arguments.path.write(answer.counterexample(), terminal)?;
        // A verdict without a formula has the path in its place.
        show_before_formula(answer.formula().and(answer.counterexample()), terminal);
        (answer.is_equivalent(), answer.to_string())
    };
    conclude(terminal, &verdict, if is_yes { 0 } else { VERDICT_NO })
}
