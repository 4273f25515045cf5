//! Confirms a partition against the question that it answers, with or without a tolerance.

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_formats::question::Tolerance;

use super::blocks::Blocks;
use super::deviation::{Deviation, largest_deviation};
use super::stability::{Unstable, find_unstable};

/// What a check finds.
#[derive(Debug)]
pub struct Finding {
    /// Two states that must not share a block.
    pub unstable: Option<Unstable>,
    /// Under a tolerance, how far states of one block are apart, if at all.
    pub deviation: Option<Deviation>,
}

/// Checks `blocks` of a `model` from [`Encoding::as_asked`]. `border` is for [`largest_deviation`].
pub fn verify(
    model: &Encoding,
    blocks: &Blocks,
    border: u64,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Finding> {
    let tolerance = model.question().tolerance;
    if tolerance.is_exact() || !Tolerance::applies_to(model.functor()).contains(&true) {
        return Ok(Finding {
            unstable: find_unstable(model, blocks, threads, progress)?,
            deviation: None,
        });
    }
    let deviation = largest_deviation(model, blocks, border, threads, progress)?;
    let is_beyond = |found: &&Deviation| {
        (found.size.as_ref()).is_none_or(|size| *size > tolerance.as_rational())
    };
    let unstable = deviation.as_ref().filter(is_beyond);
    Ok(Finding {
        unstable: unstable.map(|&Deviation { block, states, .. }| Unstable { block, states }),
        deviation,
    })
}

impl Finding {
    /// The largest deviation to three digits, such as `2.22e-16`. `None` if it is no number.
    pub fn deviation_text(&self) -> Option<String> {
        match &self.deviation {
            None => Some("0".into()),
            Some(found) => Some(format!("{:.2e}", found.size.as_ref()?.to_f64().value())),
        }
    }
}
