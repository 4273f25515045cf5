//! `copar check`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::{Terminal, VERDICT_NO};

use super::report::{conclude, counted, shown_on};
use crate::Minimized;
use crate::exact::budget::Budget;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The encoding, from copar-parse
    #[arg(value_name = "MODEL.cpe")]
    model: PathBuf,
    /// Its result, from copar-run
    #[arg(value_name = "RESULT.cpr")]
    result: PathBuf,
    /// Keep within this much memory, such as 512M, by further passes over the model
    #[arg(long, value_name = "SIZE")]
    memory: Option<Budget>,
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let minimized = Minimized::read(&arguments.model, &arguments.result)?;
    let mut options = shown_on(terminal);
    options.quotient.memory = arguments.memory;
    let nearness = match minimized.confirm(&options)? {
        Ok(nearness) => nearness.map_or(String::new(), |nearness| format!(" {nearness}")),
        Err(unstable) => return conclude(terminal, &unstable.to_string(), VERDICT_NO),
    };
    let states = counted(minimized.model().state_count() as u64, "state");
    let blocks = counted(minimized.block_count() as u64, "block");
    let text = format!(
        "stable: {states} in {blocks}, and the states of each block are equivalent{nearness}"
    );
    conclude(terminal, &text, 0)
}
