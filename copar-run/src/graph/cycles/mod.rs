//! Finds the silent cycles: the strongly connected components of the silent edges.
//!
//! Nodes that reach no cycle are trimmed away. A small remainder is [`gathered`] on one worker. A
//! large one is cut by [`colouring`] (Orzan and van de Pol) and trimmed again, until it is small.
//! A lone worker goes straight to [`tarjan`].

mod colouring;
mod gathered;
mod search;
mod tarjan;

use copar_transport::Link;

use super::contract::Leaders;
use super::indexed::{Edge, Graph, SILENT, Successors};
use super::lists::Lists;
use crate::Error;
use crate::storage::memory;
use search::Search;

/// A leader for each component. Only edges within `classes`, which are by slot, count. No worker
/// gathers more than `limit` edges. A lone worker also orders the leaders, successors first.
pub fn find_leaders(
    model: &dyn Successors,
    classes: Option<Vec<u64>>,
    limit: u64,
    link: &mut Link,
) -> Result<Leaders, Error> {
    let silent = silent_targets(model, classes)?;
    if link.workers() == 1 {
        return Ok(order_components(&silent, model.layout().own() as usize));
    }
    let label = SILENT;
    let silent = silent.map(|target| Edge { label, target });
    let graph = Graph::new(model.layout().clone(), silent, link)?;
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
    Ok(search.leaders.into())
}

fn silent_targets(model: &dyn Successors, classes: Option<Vec<u64>>) -> Result<Lists<u32>, Error> {
    let nodes = model.layout().own();
    let (mut silent, mut edges) = (Lists::with_room(nodes as usize, model.size()), Vec::new());
    let class = |slot: u32| classes.as_ref().map(|classes| classes[slot as usize]);
    for node in 0..nodes {
        edges.clear();
        model.append(node, &mut edges);
        // A branch on each label would be mispredicted.
        let mut kept = 0;
        for index in 0..edges.len() {
            let Edge { label, target } = edges[index];
            edges[kept].target = target;
            kept +=
                usize::from((label == SILENT) & (target != node) & (class(target) == class(node)));
        }
        (silent.items).extend(edges[..kept].iter().map(|edge| edge.target));
        silent.close()?;
    }
    Ok(silent)
}

fn order_components(silent: &Lists<u32>, nodes: usize) -> Leaders {
    let (mut numbers, mut order) = (memory::blank(nodes), Vec::with_capacity(nodes));
    tarjan::for_each_component(silent, nodes, &mut |members| {
        order.push(members[0]);
        for &member in members {
            numbers[member as usize] = members[0].into();
        }
    });
    let order = Some(order);
    Leaders { numbers, order }
}
