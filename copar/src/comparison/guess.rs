//! Confirms that one model is a copy or the quotient of the other, without refining their union.
//!
//! Any stable partition that matches the initial states proves the models equivalent. A copy has the
//! states in their order, and a quotient the blocks in theirs, so both suggest such a partition.

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::question::{Question, Tolerance};

use super::initial::{Initial, mismatch};
use super::verdict::{Judged, WithoutNotes};
use crate::exact::blocks::Blocks;
use crate::exact::budget::Budget;
use crate::pipeline::{Pipeline, Tables};

/// `None` unless the guess proves the models equivalent within `tolerance`.
pub fn confirm<'a>(
    pipeline: &Pipeline,
    union: &'a Encoding,
    initial: &[Initial; 2],
    tolerance: Tolerance,
) -> Result<Option<Judged<'a>>> {
    let models = initial.each_ref().map(|own| own.side.model);
    let Some(blocks) = guess(pipeline, models)? else {
        return Ok(None);
    };
    if mismatch(initial, &blocks, tolerance).is_some() {
        return Ok(None);
    }
    let question = Question {
        tolerance,
        ..Question::default()
    };
    let judged = Judged::checking(pipeline, union, &question, blocks, initial[1].offset)?;
    Ok(judged.finding.unstable.is_none().then_some(judged))
}

/// Puts state `i` of the smaller model with block `i` of the larger, or state `i` of one as large.
fn guess(pipeline: &Pipeline, models: [&Encoding; 2]) -> Result<Option<Blocks>> {
    let [first, second] = models.map(Encoding::states);
    let Some(count) = u32::try_from(first.min(second))
        .ok()
        .filter(|&count| count < u32::MAX)
    else {
        return Ok(None);
    };
    let in_order = Blocks {
        of_state: (0..count).collect(),
        representatives: (0..count.into()).collect(),
        budget: Budget::default(),
    };
    if first == second {
        return Ok(Some(Blocks {
            of_state: in_order.of_state.repeat(2),
            ..in_order
        }));
    }
    let larger = models[usize::from(second > first)];
    let quiet = Pipeline {
        progress: &WithoutNotes(pipeline.progress),
        ..*pipeline
    };
    let run = quiet.refine(larger, &Question::default(), Tables::default())?;
    if run.stats.blocks != u64::from(count) {
        return Ok(None);
    }
    let refined = Blocks::read(&run.result, larger)?;
    let (mut blocks, later) = match first > second {
        true => (refined, in_order),
        false => (in_order, refined),
    };
    blocks.of_state.extend(later.of_state);
    Ok(Some(blocks))
}
