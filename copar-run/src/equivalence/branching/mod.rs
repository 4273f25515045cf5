//! Branching bisimilarity, with and without divergence.
//!
//! The silent cycles within the first partition are contracted, so that inert steps form no cycle.
//! The [`signer`] then goes through the dirty nodes successors first, and keeps its signatures as
//! [`sets`]. On request a [`check`] confirms the result.

pub mod check;
mod sets;
mod signer;

use copar_formats::question::Shape;
use copar_transport::Link;

pub use signer::InductiveSigner;

use super::stepwise::{Run, Stable};
use crate::Error;
use crate::graph::condense::condense;
use crate::graph::contract::{Contracted, Images, contract};
use crate::graph::cycles::{find_leaders, silent_targets};
use crate::graph::indexed::{Graph, Successors};
use crate::graph::labels::{DIVERGES, number_labels, number_outputs};
use crate::graph::model::Model;
use crate::loading::setting::Setting;
use crate::stats::Phase;
use crate::storage::ids::Ids;

/// A transition system without silent cycles, and its partition.
pub struct Reduction {
    pub graph: Graph,
    /// From the own states to the graph.
    pub images: Images,
    /// For each own node, the class of its outputs.
    pub outputs: Option<Vec<u64>>,
    /// A bound on the labels.
    pub labels: u64,
    pub stable: Stable,
}

/// The number of blocks, and the block of each own state.
pub fn refine(run: &mut Run, shape: &Shape, link: &mut Link) -> Result<(u64, Vec<u64>), Error> {
    let Reduction {
        graph,
        images,
        stable,
        ..
    } = reduce(run, shape, link)?;
    let blocks = images.back(&graph.layout, &|node| stable.ids.get(node), link)?;
    Ok((stable.blocks, blocks))
}

pub fn reduce(run: &mut Run, shape: &Shape, link: &mut Link) -> Result<Reduction, Error> {
    let setting = run.setting;
    let saved = run.resume(link)?;
    run.progress.begin("contracting silent cycles", None);
    let (of_pieces, labels) = number_labels(setting, shape, link)?;
    if setting.options.check {
        check::confirm_labels(setting, shape, &of_pieces, link)?;
    }
    let model = Model::new(setting, shape, of_pieces, link)?;
    let outputs = number_outputs(setting, shape, &model.layout().numbers, link)?;
    let spread = |own: &Vec<u64>| model.layout().spread(|node| own[node as usize], link);
    let classes = outputs.as_ref().map(spread).transpose()?;
    let silent = silent_targets(&model, classes)?;
    let silent_loop = (setting.question.equivalence.preserves_divergence()).then_some(DIVERGES);
    let Contracted {
        layout,
        successors,
        images,
    } = if link.workers() == 1 {
        condense(&model, silent, silent_loop, link)?
    } else {
        let limit = gathering_limit(setting, link.workers() as u64);
        let leaders = find_leaders(model.layout(), silent, limit, link)?;
        contract(&model, leaders, silent_loop, link)?
    };
    drop(model);
    let graph = Graph::new(layout, successors, link)?;
    let outputs = outputs.map(|outputs| images.forward(&outputs));
    let first = saved.map(|saved| images.forward(&saved));

    let mut signer = InductiveSigner::new(&graph, labels, setting.keys.seed, link)?;
    let saver = |ids: &Ids, link: &mut Link| images.back(&graph.layout, &|it| ids.get(it), link);
    let first = first.or_else(|| outputs.clone());
    let stable = run.refine(&graph, first, &mut signer, &saver, link)?;
    drop(signer);
    if setting.options.check {
        let state_of = |node| images.leaders[node as usize];
        confirm(run, &graph, &stable, &state_of, link)?;
    }
    Ok(Reduction {
        graph,
        images,
        outputs,
        labels,
        stable,
    })
}

/// Runs the [`check`] of the steps as a phase.
pub fn confirm(
    run: &mut Run,
    graph: &Graph,
    stable: &Stable,
    state_of: &dyn Fn(u32) -> u32,
    link: &mut Link,
) -> Result<(), Error> {
    run.progress.begin("checking", None);
    check::confirm_steps(run.setting, graph, &stable.ids, state_of, link)?;
    run.watch.lap(Phase::Check, link);
    Ok(())
}

/// The edges that one worker may gather to find cycles: a part of its fair share, or as many as
/// make some dozens of ordinary messages.
fn gathering_limit(setting: &Setting, workers: u64) -> u64 {
    let small = 64 * setting.options.tuning.instalment as u64;
    small.max(setting.manifest.edges / (4 * workers))
}
