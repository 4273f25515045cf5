//! Prefetches for a depth-first search that follows a long path.
//!
//! Each step of such a search waits for memory, since it learns only there where to go next. But
//! where many first edges in a row lead can be found for all nodes at once, by doubling.

use crate::graph::lists::Lists;
use crate::storage::memory::{self, prefetch};

/// From this depth on, a search is taken to follow long paths.
const DEEP: usize = 1 << 14;

/// How many steps the scout is ahead. A power of two.
const LEAD: usize = 16;

#[derive(Default)]
pub struct Scout {
    /// By node, where [`LEAD`] first edges lead. Empty until the search is deep.
    ahead: Vec<u32>,
    /// The nodes that were foreseen last, by depth.
    recent: [u32; LEAD / 2],
}

impl Scout {
    /// Call when the search enters `node`. It will look up each node in `marks`.
    #[inline]
    pub fn look_ahead(&mut self, node: u32, depth: usize, edges: &Lists<u32>, marks: &[u32]) {
        let Some(&far) = self.ahead.get(node as usize) else {
            if depth >= DEEP {
                self.ahead = leaps(edges, marks.len());
            }
            return;
        };
        prefetch(&self.ahead, far as usize);
        prefetch(marks, far as usize);
        edges.prefetch(far);
        let near = std::mem::replace(&mut self.recent[depth % (LEAD / 2)], far);
        prefetch(edges.get(near), 0);
    }
}

#[cold]
fn leaps(edges: &Lists<u32>, nodes: usize) -> Vec<u32> {
    let (mut ahead, mut further) = (memory::blank::<u32>(nodes), memory::blank(nodes));
    for (node, first) in (0..).zip(&mut ahead) {
        *first = edges.get(node).first().copied().unwrap_or(node);
    }
    for _ in 0..LEAD.ilog2() {
        for (twice, &once) in further.iter_mut().zip(&ahead) {
            *twice = ahead[once as usize];
        }
        std::mem::swap(&mut ahead, &mut further);
    }
    ahead
}
