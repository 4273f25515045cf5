//! `copar explain`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::{Terminal, VERDICT_NO};
use copar_parse::ImportOptions;

use super::report::{conclude, label};
use crate::comparison::verdict::{checked_blocks, explain};
use crate::logic::Explanation;
use crate::names::find_states;
use crate::pipeline::Pipeline;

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
    /// The number of threads that refine [default: the cores]
    #[arg(long, value_name = "W", value_parser = super::worker_count())]
    workers: Option<NonZeroUsize>,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let Arguments { first, second, .. } = arguments;
    let pipeline = Pipeline::new(arguments.workers, terminal)?;
    let model = pipeline.encode(&arguments.model, &arguments.import)?;
    let names = [first.clone(), second.clone()];
    let states = find_states(&model, &label(&arguments.model), &names)?;
    let blocks = checked_blocks(&pipeline, &model)?;
    if blocks.of(states[0]) == blocks.of(states[1]) {
        let text =
            format!("states {first} and {second} are equivalent: no formula tells them apart");
        return conclude(terminal, &text, VERDICT_NO);
    }
    let Explanation { depth, text } = explain(&pipeline, &model, blocks, states[0], &states[1..])?;
    let heading = format!(
        "this formula of modal depth {depth} holds in state {first} and fails in state {second}:"
    );
    conclude(terminal, &format!("{heading}\n{text}"), 0)
}
