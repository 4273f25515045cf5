//! Tarjan's algorithm, for a graph that one worker holds whole.

use crate::graph::lists::Lists;
use crate::storage::memory;

/// Visits each component after those that it reaches. Most edges of an explored state space lead
/// to later states, so starting from the last keeps the search shallow and close to their order.
pub fn for_each_component(successors: &Lists<u32>, nodes: usize, visit: &mut dyn FnMut(&[u32])) {
    // A node's index is its height on the stack of unfinished nodes.
    const UNSEEN: u32 = 0;
    const FINISHED: u32 = u32::MAX;
    let (mut lows, mut unfinished) = (memory::zeros::<u32>(nodes), Vec::new());
    // Each node of the path, its index and how many of its edges are done.
    let mut path: Vec<[u32; 3]> = Vec::new();
    for root in (0..nodes as u32).rev() {
        let mut next = (lows[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = next.take() {
                unfinished.push(node);
                lows[node as usize] = unfinished.len() as u32;
                path.push([node, unfinished.len() as u32, 0]);
            }
            let Some([node, index, done]) = path.last_mut() else {
                break;
            };
            let (node, index) = (*node, *index);
            for &target in &successors.get(node)[*done as usize..] {
                if lows[target as usize] == UNSEEN {
                    next = Some(target);
                    break;
                }
                lows[node as usize] = lows[node as usize].min(lows[target as usize]);
                *done += 1;
            }
            if next.is_none() && path.pop().is_some() && lows[node as usize] == index {
                let members = &unfinished[index as usize - 1..];
                visit(members);
                members.iter().for_each(|&it| lows[it as usize] = FINISHED);
                unfinished.truncate(index as usize - 1);
            }
        }
    }
}
