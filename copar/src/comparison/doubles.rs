//! Compares two models so that the printing of doubles alone does not separate them.

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::question::{Question, Tolerance};

use super::guess;
use super::initial::{Initial, mismatch};
use super::verdict::Judged;
use crate::pipeline::Pipeline;

/// Answers the call's question about `union`. If that has no tolerance, it takes `printing`.
pub fn judge<'a>(
    pipeline: &Pipeline,
    union: &'a Encoding,
    initial: &[Initial; 2],
    printing: Tolerance,
) -> Result<Judged<'a>> {
    let (asked, border) = (pipeline.question(), initial[1].offset);
    if asked.is_default()
        && let Some(judged) = guess::confirm(pipeline, union, initial, printing)?
    {
        return Ok(judged);
    }
    let as_asked = || Judged::new(pipeline, union, &asked, border);
    if printing.is_exact() || !asked.tolerance.is_exact() || !asked.counts_every_step() {
        return as_asked();
    }
    let lenient = Question {
        tolerance: printing,
        ..asked.clone()
    };
    let judged = match Judged::new(pipeline, union, &lenient, border) {
        Err(error) if matches!(error.downcast_ref(), Some(copar_run::Error::Tolerance(_))) => {
            return as_asked();
        }
        outcome => outcome?,
    };
    // Where both models have the same near weights, they may well be equal as they stand.
    let is_shared = (judged.finding.deviation.as_ref()).is_some_and(|found| !found.is_one_sided);
    if is_shared && mismatch(initial, &judged.blocks, printing).is_none() {
        let exact = judged.exactly(pipeline)?;
        if mismatch(initial, &exact.blocks, Tolerance::default()).is_none() {
            return Ok(exact);
        }
    }
    Ok(judged)
}
