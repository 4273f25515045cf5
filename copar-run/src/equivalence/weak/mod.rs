//! Weak bisimilarity of a transition system: strong bisimilarity of its branching quotient after
//! [`saturation`], which may not take more than a [`budget`] of memory.

mod budget;
mod saturation;

use copar_formats::question::Shape;
use copar_transport::Link;

use super::branching::{InductiveSigner, Reduction, confirm, reduce};
use super::stepwise::Run;
use crate::Error;
use crate::graph::contract::{Contracted, contract};
use crate::graph::election::{elect, priority};
use crate::graph::indexed::SILENT;
use crate::signature::Digest;
use crate::storage::ids::Ids;

/// The number of blocks, and the block of each own state.
pub fn refine(run: &mut Run, shape: &Shape, link: &mut Link) -> Result<(u64, Vec<u64>), Error> {
    let Reduction {
        graph,
        images,
        outputs,
        labels,
        stable,
    } = reduce(run, shape, link)?;
    let branching = images.back(&graph.layout, &|node| stable.ids.get(node), link)?;
    let leaves_block = |node| {
        let mut edges = graph.successors.get(node).iter();
        edges.any(|it| it.label == SILENT && stable.ids.get(it.target) != stable.ids.get(node))
    };
    link.clear();
    if link.exchange([(0..graph.layout.own()).any(leaves_block).into()])? == [0] {
        // The quotient has no silent step, and saturation would add nothing.
        return Ok((stable.blocks, branching));
    }

    run.progress.begin("saturating", None);
    // A key holds its block's id, so no two blocks have the same.
    let key = |block| Digest(block, priority(block, 0) >> 40);
    let mut keys = (0..graph.layout.own()).map(|node| key(stable.ids.get(node)));
    let leaders = elect(&mut keys, graph.layout.numbers.first, link)?;
    let Contracted {
        layout,
        successors,
        images: merged,
    } = contract(&graph, leaders, None, link)?;
    let (contracted, quotient) = (graph.into_layout(), layout.clone());
    drop(stable);
    let budget = budget::agree(link)?;
    let saturated = saturation::saturate(layout, successors, budget, link)?;

    let mut signer = InductiveSigner::new(&saturated, labels, run.setting.keys.seed, link)?;
    let first = outputs.map(|outputs| merged.forward(&outputs));
    // A run resumes with the branching phase, and its result is the last partition that it may
    // start from without having to do it again.
    let saver = |_: &Ids, _: &mut Link| Ok(branching.clone());
    let stable = run.refine(&saturated, first, &mut signer, &saver, link)?;
    if run.setting.options.check {
        let state_of = |node| images.leaders[merged.leaders[node as usize] as usize];
        confirm(run, &saturated, &stable, &state_of, link)?;
    }
    let of_nodes = merged.back(&quotient, &|node| stable.ids.get(node), link)?;
    let blocks = images.back(&contracted, &|node| of_nodes[node as usize], link)?;
    Ok((stable.blocks, blocks))
}
