//! A strategy that is in memory.

use anyhow::Result;
use copar_formats::encoding::Encoding;

use super::answers::Answers;
use super::strategy::Strategy;
use crate::exact::blocks::Blocks;
use crate::pipeline::Pipeline;

/// For each state of `model` the place of a choice that does what its block's `chosen` one does.
pub fn lift_choices(
    model: &Encoding,
    blocks: &Blocks,
    quotient: &Encoding,
    chosen: &[Option<usize>],
    pipeline: &Pipeline,
) -> Result<Vec<Option<usize>>> {
    let label = "<strategy>";
    let line = |choice: &Option<usize>| choice.map_or("-\n".into(), |place| format!("{place}\n"));
    let answers = Answers::of_text(label, chosen.iter().map(line).collect());
    let strategy = Strategy::read(&answers, quotient, label)?;
    let mut choices = Vec::new();
    pipeline.progress.begin("lifting", Some(model.states()));
    for entry in model.chunks() {
        choices.extend(strategy.choices_at(model, blocks, entry)?);
        pipeline.progress.advance(entry.items());
    }
    Ok(choices)
}
