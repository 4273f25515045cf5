//! Inductive signatures (Blom and van de Pol; Martens and Laveaux).
//!
//! sig(s) = { (a, π t) | s –a→ t is not inert or t is clean } ∪ { (τ, sig t) | s –τ→ t is inert },
//! unless an inert successor t has sig(s) ⊆ sig(t) ∪ {(τ, sig t)}. Then sig(s) = sig(t). So no
//! signature is longer than an out-degree. Without silent edges this is strong bisimilarity.

use std::hint::select_unpredictable as select;

use copar_formats::cpu::native;
use copar_transport::{Link, put};

use super::sets::Sets;
use crate::Error;
use crate::equivalence::stepwise::{Blocks, Dirty, Signer};
use crate::graph::indexed::{Along, Edge, Graph, SILENT};
use crate::graph::messages::{exchange_any, take};
use crate::signature::Digest;
use crate::storage::ids::Ids;
use crate::storage::memory::{prefetch, scratch};

/// How many nodes pass between the steps of prefetching.
const AHEAD: usize = 6;

pub struct InductiveSigner<'a> {
    graph: &'a Graph,
    sets: Sets,
    members: Vec<u64>,
    /// The nodes whose successors have the keys that they need.
    ready: Vec<u32>,
    is_ordered: bool,
}

impl<'a> InductiveSigner<'a> {
    /// `labels` is a bound on those of `graph`. On a lone worker, the silent edges that can be
    /// inert must lead to earlier nodes.
    pub fn new(graph: &'a Graph, labels: u64, seed: Digest, link: &Link) -> Result<Self, Error> {
        Ok(Self {
            graph,
            sets: Sets::new(graph.layout.numbers.total(), labels, seed)?,
            members: Vec::new(),
            ready: Vec::new(),
            is_ordered: link.workers() == 1,
        })
    }

    /// Signs the ready nodes and all that get ready, here or elsewhere. A node waits for its dirty
    /// inert successors, or `along` all edges for every successor.
    fn sign_in_order(
        &mut self,
        along: Along,
        blocks: &Blocks,
        dirty: &mut Dirty,
        link: &mut Link,
    ) -> Result<(), Error> {
        let mut wave = Vec::new();
        loop {
            link.clear();
            while let Some(node) = self.next_ready(&mut wave, along, &blocks.ids, dirty) {
                let key = self.key::<false>(node, along, &blocks.ids, dirty);
                self.pass_on(node, key, along, &blocks.ids, dirty);
                for reader in self.graph.readers(node, along) {
                    let message = &mut link.mail[usize::from(reader.worker)];
                    put(message, reader.slot);
                    self.sets.send(key, reader.worker, &dirty.keys, message);
                }
                if along == Along::All && !blocks.finished.get(node) {
                    dirty.nodes.push(node);
                }
            }
            if !dirty.crosses_workers || !exchange_any(link)? {
                self.sets.clear();
                return Ok(());
            }
            for mut message in link.mail.iter().map(Vec::as_slice) {
                while !message.is_empty() {
                    let ghost = take(&mut message);
                    let key = (self.sets).receive(&mut message, &mut dirty.keys, &mut self.members);
                    self.pass_on(ghost, key, along, &blocks.ids, dirty);
                }
            }
        }
    }

    /// Signs the dirty nodes of a lone worker, which come successors first.
    #[inline(always)]
    fn sweep(&mut self, ids: &Ids, dirty: &mut Dirty) {
        for index in 0..dirty.nodes.len() {
            let ahead = |steps: usize| dirty.nodes.get(index + steps).copied();
            self.prefetch(ahead(2 * AHEAD), ahead(AHEAD), ids, dirty);
            let node = dirty.nodes[index];
            dirty.key_of[node as usize] = self.key::<true>(node, Along::Silent, ids, dirty);
        }
    }

    /// Takes the ready nodes a `wave` at a time and in order, so that their data can be prefetched.
    #[inline]
    fn next_ready(
        &mut self,
        wave: &mut Vec<u32>,
        along: Along,
        ids: &Ids,
        dirty: &Dirty,
    ) -> Option<u32> {
        if wave.is_empty() {
            std::mem::swap(wave, &mut self.ready);
            wave.sort_unstable();
        }
        let ahead = |steps| wave.len().checked_sub(steps).map(|index| wave[index]);
        self.prefetch(ahead(2 * AHEAD), ahead(AHEAD), ids, dirty);
        if let Some(node) = ahead(AHEAD) {
            prefetch(self.graph.predecessors(node, along), 0);
        }
        wave.pop()
    }

    /// Starts loading the edges of a node that is `far` ahead, and the targets of one that is `near`.
    #[inline(always)]
    fn prefetch(&self, far: Option<u32>, near: Option<u32>, ids: &Ids, dirty: &Dirty) {
        let (Some(far), Some(near)) = (far, near) else {
            return;
        };
        let edges = self.graph.successors.places(far);
        prefetch(&self.graph.successors.items, edges.start as usize);
        prefetch(&self.graph.successors.items, edges.end as usize);
        // A fixed number, since the end of a loop over all would be mispredicted.
        let first = self.graph.successors.places(near).start as usize;
        if let Some(edges) = self.graph.successors.items[first..].first_chunk::<6>() {
            for edge in edges {
                prefetch(ids.from(0).low, edge.target as usize);
                prefetch(&dirty.key_of, edge.target as usize);
            }
        }
    }

    /// A lone worker `IS_SWEEPING` if it has numbered each key after those in its set.
    #[inline(always)]
    fn key<const IS_SWEEPING: bool>(
        &mut self,
        node: u32,
        along: Along,
        ids: &Ids,
        dirty: &mut Dirty,
    ) -> u32 {
        let Self { sets, members, .. } = self;
        let block = ids.get(node);
        // Only the inert successor of the highest rank can have all the others in its set.
        let (mut highest, mut top) = (0, 0);
        let edges = self.graph.successors.get(node);
        let members = scratch(members, edges.len());
        let (ids, key_of) = (ids.from(0), &dirty.key_of[..]);
        // Whether an edge is inert cannot be predicted, so nothing here branches on it.
        for (member, &Edge { label, target }) in members.iter_mut().zip(edges) {
            let (target_block, key) = (ids.get(target as usize), key_of[target as usize]);
            let is_inert = (label == SILENT) & (target_block == block);
            let has_key = (along == Along::All) | (is_inert & dirty.flags.get(target));
            let rank = match IS_SWEEPING {
                true => select(has_key, key + 1, 0),
                false => select(has_key, sets.rank(select(has_key, key, 0)), 0),
            };
            highest = rank.max(highest);
            top = top.max(u64::from(select(is_inert, rank, 0)) << 32 | u64::from(key));
            let plain = sets.with_block(label, target_block);
            *member = select(has_key, sets.with_key(label, key), plain);
        }
        if top >> 32 > 0 && sets.covers(top as u32, members) {
            return top as u32;
        }
        sets.add(block, members, highest + 1, &mut dirty.keys)
    }

    /// Gives `slot` its `key`, and finds the nodes that waited only for that.
    #[inline]
    fn pass_on(&mut self, slot: u32, key: u32, along: Along, ids: &Ids, dirty: &mut Dirty) {
        dirty.key_of[slot as usize] = key;
        let block = ids.get(slot);
        for &node in self.graph.predecessors(slot, along) {
            if along == Along::All || ids.get(node) == block {
                let awaited = &mut dirty.inert_edges[node as usize];
                *awaited -= 1;
                if *awaited == 0 {
                    self.ready.push(node);
                }
            }
        }
    }
}

impl Signer for InductiveSigner<'_> {
    fn inert_edges(&self) -> Along {
        Along::Silent
    }

    fn is_ordered(&self) -> bool {
        self.is_ordered
    }

    /// A node that reaches no cycle is equivalent only to others that reach none, and its class
    /// follows from those of its successors. Rounds would find one layer of them at a time.
    fn settle(&mut self, blocks: &Blocks, dirty: &mut Dirty, link: &mut Link) -> Result<(), Error> {
        for (node, awaited) in (0..).zip(&mut dirty.inert_edges) {
            *awaited = self.graph.successors.get(node).len() as u32;
            self.ready.extend((*awaited == 0).then_some(node));
        }
        dirty.crosses_workers = true;
        self.sign_in_order(Along::All, blocks, dirty, link)?;
        dirty.inert_edges.fill(0);
        Ok(())
    }

    fn sign(&mut self, blocks: &Blocks, dirty: &mut Dirty, link: &mut Link) -> Result<(), Error> {
        if self.is_ordered {
            native(
                #[inline(always)]
                || self.sweep(&blocks.ids, dirty),
            );
            self.sets.clear();
            return Ok(());
        }
        let is_ready = |&&node: &&u32| dirty.inert_edges[node as usize] == 0;
        self.ready.extend(dirty.nodes.iter().filter(is_ready));
        self.sign_in_order(Along::Silent, blocks, dirty, link)
    }
}
