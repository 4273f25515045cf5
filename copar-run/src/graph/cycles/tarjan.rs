//! Tarjan's algorithm, for a graph that one worker holds whole.

use super::scout::Scout;
use crate::graph::lists::Lists;
use crate::storage::memory;

/// A node on the path of the search.
struct Visit {
    /// The node's height on the stack of unfinished nodes, and the least that it is known to reach.
    height: u32,
    low: u32,
    /// Its edges that are yet to be followed.
    edges: std::ops::Range<u32>,
}

/// Visits each component after those that it reaches. Most edges of an explored state space lead
/// to later states, so starting from the last keeps the search shallow and close to their order.
///
/// Returns each node's component, counted in the order of the visits.
pub fn for_each_component(
    successors: &Lists<u32>,
    nodes: usize,
    visit: &mut dyn FnMut(&[u32]),
) -> Vec<u32> {
    // An unfinished node is marked with its height, and a finished one with the complement of its
    // component, which is more than any height.
    const UNSEEN: u32 = 0;
    let (mut marks, mut scout) = (memory::zeros::<u32>(nodes), Scout::default());
    let (mut unfinished, mut path, mut components) = (Vec::new(), Vec::<Visit>::new(), 0u32);
    for root in (0..nodes as u32).rev() {
        let mut next = (marks[root as usize] == UNSEEN).then_some(root);
        while let Some(node) = next.take() {
            scout.look_ahead(node, path.len(), successors, &marks);
            unfinished.push(node);
            let height = unfinished.len() as u32;
            marks[node as usize] = height;
            let mut top = Visit {
                height,
                low: height,
                edges: successors.places(node),
            };
            loop {
                next = (top
                    .edges
                    .by_ref()
                    .map(|edge| successors.items[edge as usize]))
                .find(|&it| {
                    let mark = marks[it as usize];
                    top.low = top.low.min(if mark == UNSEEN { u32::MAX } else { mark });
                    mark == UNSEEN
                });
                if next.is_some() {
                    path.push(top);
                    break;
                }
                if top.low == top.height {
                    let members = &unfinished[top.height as usize - 1..];
                    visit(members);
                    members
                        .iter()
                        .for_each(|&it| marks[it as usize] = !components);
                    components += 1;
                    unfinished.truncate(top.height as usize - 1);
                }
                let Some(parent) = path.pop() else { break };
                let low = parent.low.min(top.low);
                top = Visit { low, ..parent };
            }
        }
    }
    marks.iter_mut().for_each(|mark| *mark = !*mark);
    marks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deep_path_of_rings_in_random_order_comes_out_last_ring_first() {
        const RING: usize = 7;
        let mut path = Vec::from_iter(0..RING as u32 * 5000);
        fastrand::Rng::with_seed(1).shuffle(&mut path);
        let (mut edges, mut expected) = (Vec::new(), vec![0; path.len()]);
        for (place, &node) in path.iter().enumerate() {
            edges.extend(path.get(place + 1).map(|&next| (node as usize, next)));
            if place % RING == RING - 1 {
                edges.push((node as usize, path[place + 1 - RING]));
            }
            expected[node as usize] = ((path.len() - 1 - place) / RING) as u32;
        }
        // The search starts from the last node, and must go all the way.
        edges.push((path.len(), path[0]));
        expected.push((path.len() / RING) as u32);
        let successors = Lists::group(expected.len(), || edges.iter().copied()).unwrap();
        assert_eq!(
            for_each_component(&successors, expected.len(), &mut |_| {}),
            expected
        );
    }
}
