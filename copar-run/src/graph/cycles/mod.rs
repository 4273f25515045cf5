//! Finds the silent cycles: the strongly connected components of the silent edges.
//!
//! Nodes that reach no cycle are trimmed away. A small remainder is [`gathered`] on one worker. A
//! large one is cut by [`colouring`] (Orzan and van de Pol) and trimmed again, until it is small.

mod colouring;
mod gathered;
mod search;

use copar_transport::Link;

use super::indexed::{Graph, SILENT, Successors};
use super::lists::Lists;
use crate::Error;
use search::Search;

/// For each own node, the number of the leader of its component. Only edges within `classes`,
/// which are by slot, count. No worker gathers more than `limit` edges.
pub fn find_leaders(
    model: &dyn Successors,
    classes: Option<Vec<u64>>,
    limit: u64,
    link: &mut Link,
) -> Result<Vec<u64>, Error> {
    let layout = model.layout();
    let mut silent = Lists::with_room(layout.own() as usize, model.size());
    let class = |slot: u32| classes.as_ref().map(|classes| classes[slot as usize]);
    let mut edges = Vec::new();
    for node in 0..layout.own() {
        model.append(node, &mut edges);
        silent.items.extend(edges.drain(..).filter(|edge| {
            edge.label == SILENT && edge.target != node && class(edge.target) == class(node)
        }));
        silent.close()?;
    }
    drop(classes);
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
