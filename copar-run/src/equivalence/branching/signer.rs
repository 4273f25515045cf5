//! Inductive signatures (Blom and van de Pol; Martens and Laveaux).
//!
//! sig(s) = { (a, π t) | s –a→ t is not inert or t is clean } ∪ { (τ, sig t) | s –τ→ t is inert },
//! unless an inert successor t has sig(s) ⊆ sig(t) ∪ {(τ, sig t)}. Then sig(s) = sig(t). So no
//! signature is longer than an out-degree. Without silent edges this is strong bisimilarity.

use copar_transport::{Link, put};

use super::sets::Sets;
use crate::Error;
use crate::equivalence::stepwise::{Blocks, Dirty, Signer};
use crate::graph::indexed::{Along, Edge, Graph, SILENT};
use crate::graph::messages::{exchange_any, take};
use crate::signature::Digest;
use crate::storage::ids::Ids;

pub struct InductiveSigner<'a> {
    graph: &'a Graph,
    sets: Sets,
    members: Vec<u64>,
    /// The nodes whose successors have the keys that they need.
    ready: Vec<u32>,
}

impl<'a> InductiveSigner<'a> {
    /// `labels` is a bound on those of `graph`.
    pub fn new(graph: &'a Graph, labels: u64, seed: Digest) -> Result<Self, Error> {
        Ok(Self {
            graph,
            sets: Sets::new(graph.layout.numbers.total(), labels, seed)?,
            members: Vec::new(),
            ready: Vec::new(),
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
        self.ready.reverse();
        loop {
            link.clear();
            while let Some(node) = self.ready.pop() {
                let key = self.key(node, along, &blocks.ids, dirty);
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

    #[inline]
    fn key(&mut self, node: u32, along: Along, ids: &Ids, dirty: &mut Dirty) -> u32 {
        let Self { sets, members, .. } = self;
        let block = ids.get(node);
        // Only the inert successor of the highest rank can have all the others in its set.
        let (mut highest, mut top) = (0, (0, 0));
        members.clear();
        for &Edge { label, target } in self.graph.successors.get(node) {
            let target_block = ids.get(target);
            let is_inert = label == SILENT && target_block == block;
            if along == Along::All || (is_inert && dirty.flags.get(target)) {
                let key = dirty.key_of[target as usize];
                highest = sets.rank(key).max(highest);
                top = top.max((u32::from(is_inert) * sets.rank(key), key));
                members.push(sets.with_key(label, key));
            } else {
                members.push(sets.with_block(label, target_block));
            }
        }
        if let (1.., key) = top {
            let (step, set) = (sets.with_key(SILENT, key), sets.get(key));
            if (members.iter()).all(|member| *member == step || set.binary_search(member).is_ok()) {
                return key;
            }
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
        let is_ready = |&&node: &&u32| dirty.inert_edges[node as usize] == 0;
        self.ready.extend(dirty.nodes.iter().filter(is_ready));
        self.sign_in_order(Along::Silent, blocks, dirty, link)
    }
}
