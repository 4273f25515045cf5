//! `copar check`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use copar_command::{Terminal, VERDICT_NO};
use copar_formats::encoding::Encoding;
use copar_formats::parallel::cores;

use super::report::{conclude, counted};
use crate::exact::blocks::Blocks;
use crate::exact::stability::{Unstable, find_unstable};
use crate::names::name_of;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The encoding, from copar-parse
    #[arg(value_name = "MODEL.cpe")]
    model: PathBuf,
    /// Its result, from copar-run
    #[arg(value_name = "RESULT.cpr")]
    result: PathBuf,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let model = Encoding::open(&arguments.model)?;
    let blocks = Blocks::read(&arguments.result, &model)?;
    if let Some(unstable) = find_unstable(&model, &blocks, cores(), terminal)? {
        return conclude(terminal, &describe(&model, unstable)?, VERDICT_NO);
    }
    let states = counted(model.states(), "state");
    let blocks = counted(blocks.count() as u64, "block");
    let text = format!("stable: {states} in {blocks}, and the states of each block are equivalent");
    conclude(terminal, &text, 0)
}

/// The verdict on a result that is not stable.
pub fn describe(model: &Encoding, Unstable { block, states }: Unstable) -> Result<String> {
    let (first, second) = (name_of(model, states[0])?, name_of(model, states[1])?);
    Ok(format!(
        "not stable: states {first} and {second} are both in block {block}, but they differ even when each successor is replaced by its block"
    ))
}
