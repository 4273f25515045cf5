//! Whether states of one model are equivalent, and if not, why.

use anyhow::{Context, Result, ensure};
use copar_formats::encoding::Encoding;
use copar_formats::scratch::ScratchFile;

use crate::exact::blocks::Blocks;
use crate::exact::quotient::write_quotient;
use crate::exact::reachable::keep_reachable;
use crate::exact::stability::find_unstable;
use crate::logic::{Explanation, distinguish};
use crate::pipeline::{Pipeline, Tables};

/// The engine's partition of `model`, checked exactly, so that states of one block are equivalent.
pub fn checked_blocks(pipeline: &Pipeline, model: &Encoding) -> Result<Blocks> {
    let blocks = Blocks::read(&pipeline.refine(model, Tables::default())?.result, model)?;
    let unstable = find_unstable(model, &blocks, pipeline.threads, pipeline.progress)?;
    ensure!(
        unstable.is_none(),
        "the refinement merged states that differ; please report this model as a bug"
    );
    Ok(blocks)
}

/// A formula that holds in `state` and fails in `others`, none of which is in its block.
///
/// Only the part of the quotient that they reach is held in memory.
pub fn explain(
    pipeline: &Pipeline,
    model: &Encoding,
    mut blocks: Blocks,
    state: u64,
    others: &[u64],
) -> Result<Explanation> {
    let &Pipeline {
        threads, progress, ..
    } = pipeline;
    let roots = [&[state], others].concat();
    keep_reachable(model, &mut blocks, &roots, threads, progress)?;
    let path = ScratchFile::new("quotient.cpe");
    let quotient = write_quotient(model, &blocks, &[], &path, threads, progress)?;
    let roots: Vec<_> = roots.into_iter().map(|root| blocks.of(root)).collect();
    drop(blocks);
    distinguish(&quotient, roots[0], &roots[1..], progress)?
        .context("the refinement split equivalent states; please report this model as a bug")
}
