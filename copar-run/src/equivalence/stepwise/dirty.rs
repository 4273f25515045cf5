//! The nodes that a round signs, and their keys.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use copar_transport::Link;

use crate::graph::distinct::Distinct;
use crate::graph::indexed::{Along, Graph};
use crate::graph::messages::read_all;
use crate::storage::ids::Ids;
use crate::storage::memory::{self, prefetch};
use crate::storage::slot_set::Flags;

pub struct Dirty {
    /// The own nodes.
    pub nodes: Vec<u32>,
    ghosts: Vec<u32>,
    /// The dirty nodes and ghosts, and the nodes that wait for a later round.
    pub flags: Flags,
    /// By own node, its inert edges to dirty slots. A signer that reads them counts them down.
    pub inert_edges: Vec<u32>,
    /// The signatures of this round. That of a node includes its block.
    pub keys: Distinct,
    /// By dirty slot, its place among the keys.
    pub key_of: Vec<u32>,
    /// How many of the nodes and of the ghosts the closure has passed.
    closed: [usize; 2],
    /// The nodes that [`Self::close_in_order`] has yet to pass, and the words that have any.
    queued: Flags,
    queued_words: BinaryHeap<Reverse<u32>>,
    /// Whether any worker has a dirty ghost.
    pub crosses_workers: bool,
}

impl Dirty {
    pub fn new(graph: &Graph) -> Self {
        let (own, slots) = (graph.layout.own() as usize, graph.layout.slots());
        let mut nodes = Vec::new();
        memory::reserve(&mut nodes, own);
        Self {
            nodes,
            ghosts: Vec::new(),
            flags: Flags::new(slots),
            inert_edges: memory::zeros(own),
            keys: Distinct::default(),
            key_of: memory::zeros(slots),
            closed: [0; 2],
            queued: Flags::new(own),
            queued_words: BinaryHeap::new(),
            crosses_workers: false,
        }
    }

    /// Adds the nodes that `passes` and that have an inert edge to a dirty slot, as far as this
    /// worker can. Leaves the new ghosts of others in the mail.
    pub fn close(
        &mut self,
        graph: &Graph,
        ids: &Ids,
        along: Along,
        passes: &dyn Fn(u32) -> bool,
        link: &mut Link,
    ) {
        loop {
            let [nodes, ghosts] = &mut self.closed;
            let slot = match (self.nodes.get(*nodes), self.ghosts.get(*ghosts)) {
                (Some(&node), _) => {
                    *nodes += 1;
                    graph.tell(node, along, &[], &mut link.mail);
                    node
                }
                (None, Some(&ghost)) => {
                    *ghosts += 1;
                    ghost
                }
                (None, None) => return,
            };
            let block = ids.get(slot);
            for &node in graph.predecessors(slot, along) {
                if ids.get(node) == block {
                    let edges = &mut self.inert_edges[node as usize];
                    *edges = edges.wrapping_add(1);
                    if !self.flags.get(node) && passes(node) {
                        self.flags.raise(node);
                        self.nodes.push(node);
                    }
                }
            }
        }
    }

    /// The same for a lone worker whose inert edges are silent and lead to earlier nodes. Leaves
    /// the nodes ascending, which is an order to sign them in, and counts no edges.
    pub fn close_in_order(&mut self, graph: &Graph, ids: &Ids) {
        if self.nodes.len() == graph.layout.own() as usize {
            return self.nodes.sort_unstable();
        }
        while let Some(node) = self.nodes.pop() {
            self.enqueue(node);
        }
        while let Some(Reverse(index)) = self.queued_words.pop() {
            while let word @ 1.. = self.queued.0[index as usize] {
                let slot = index * 64 + word.trailing_zeros();
                let (block, silent) = (ids.get(slot), graph.predecessors(slot, Along::Silent));
                // The lists of the next nodes follow in memory.
                prefetch(silent, 64);
                for &node in silent {
                    if !self.flags.get(node) & (ids.get(node) == block) {
                        self.flags.raise(node);
                        self.enqueue(node);
                    }
                }
                self.queued.0[index as usize] &= !(1 << (slot % 64));
                self.nodes.push(slot);
            }
        }
    }

    #[inline]
    fn enqueue(&mut self, node: u32) {
        if self.queued.0[node as usize / 64] == 0 {
            self.queued_words.push(Reverse(node / 64));
        }
        self.queued.raise(node);
    }

    /// Takes in the ghosts that others have closed over.
    pub fn receive(&mut self, link: &Link) {
        self.crosses_workers = true;
        for ghost in read_all(&link.mail) {
            self.flags.raise(ghost);
            self.ghosts.push(ghost);
        }
    }

    /// Ends the round.
    pub fn clear(&mut self) {
        for slot in self.nodes.drain(..).chain(self.ghosts.drain(..)) {
            self.flags.0[slot as usize / 64] &= !(1 << (slot % 64));
        }
        self.keys.clear();
        (self.closed, self.crosses_workers) = ([0; 2], false);
    }
}
