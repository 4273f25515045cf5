//! Finds the silent cycles: the strongly connected components of the silent edges.
//!
//! Nodes that reach no cycle are trimmed away. A small remainder is [`gathered`] on one worker. A
//! large one is cut by [`colouring`] (Orzan and van de Pol) and trimmed again, until it is small.
//! A lone worker goes straight to [`tarjan`], ahead of which runs a [`scout`].

mod colouring;
mod gathered;
mod scout;
mod search;
pub mod tarjan;

use copar_transport::Link;

use super::indexed::{Edge, Graph, SILENT, Successors};
use super::layout::Layout;
use super::lists::Lists;
use super::model::Model;
use crate::Error;
use crate::storage::memory;
use search::Search;

/// For each own node, the number of a leader of its component of the `silent` edges. No worker
/// gathers more than `limit` edges.
pub fn find_leaders(
    layout: &Layout,
    silent: Lists<u32>,
    limit: u64,
    link: &mut Link,
) -> Result<Vec<u64>, Error> {
    let label = SILENT;
    let silent = silent.map(|target| Edge { label, target });
    let graph = Graph::new(layout.clone(), silent, link)?;
    let mut search = Search::new(&graph);
    for phase in 1.. {
        match search.trim(link)? {
            0 => break,
            edges if edges <= limit.min(i32::MAX as u64) => {
                gathered::finish(&mut search, link)?;
                break;
            }
            _ => colouring::cut(&mut search, phase, link)?,
        }
    }
    Ok(search.leaders)
}

/// The silent edges within `classes`, which are by slot, without the loops.
pub fn silent_targets(model: &Model, classes: Option<Vec<u64>>) -> Result<Lists<u32>, Error> {
    let mut silent = Lists::with_room(model.layout().own() as usize, model.size());
    let (mut kept, mut counts, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
    let class = |slot: u32| classes.as_ref().map(|classes| classes[slot as usize]);
    model.for_each_stretch(&mut |stretch| {
        let kept = memory::scratch(&mut kept, stretch.targets.len());
        let counts = memory::scratch(&mut counts, stretch.targets.len() + 1);
        let steps = (stretch.sources.iter().zip(stretch.labels)).zip(stretch.targets);
        let mut count = 0;
        // A branch on each label would be mispredicted.
        for (((&node, &label), &target), so_far) in steps.zip(&mut counts[1..]) {
            kept[count as usize] = target;
            count +=
                u32::from((label == SILENT) & (target != node) & (class(target) == class(node)));
            *so_far = count;
        }
        let ends = stretch.ends.iter().map(|&end| counts[end as usize]);
        if let Err(error) = silent.append(&kept[..count as usize], ends) {
            outcome = Err(error);
        }
    });
    outcome.map(|()| silent)
}
