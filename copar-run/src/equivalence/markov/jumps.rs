//! The signatures of a DTMC under weak bisimilarity.
//!
//! A state with a step out of its block signs where that jump leads: sig(s)(B) = P(s, B) / (1 −
//! P(s, π s)) for B ≠ π s. A state with a reward signs all of P(s, ·), since its steps count. Any
//! other takes the one key that it reaches inside its block, or *mixed* for several, or *trapped*.

use copar_transport::Link;

use crate::Error;
use crate::equivalence::stepwise::{Blocks, Dirty, Signer};
use crate::graph::indexed::{Along, Graph};
use crate::graph::messages::{exchange_any, take};
use crate::signature::{Digest, Field, Keys};
use crate::storage::ids::Ids;
use crate::storage::slot_set::Flags;

/// Stands for the key of a state that has reached none so far.
const UNKNOWN: u32 = u32::MAX;

/// The keys that are no distribution.
#[derive(Clone, Copy)]
enum Special {
    Trapped,
    Mixed,
    /// That of the clean states of the block.
    Clean,
}

pub struct JumpSigner<'a> {
    graph: &'a Graph,
    /// By label.
    weights: Vec<[u64; 2]>,
    rewarded: Flags,
    /// The states that sign a distribution. Blocks only shrink, so a state stays one.
    jumping: Flags,
    keys: Keys,
    fields: [Field; 2],
    /// The slots whose new keys their predecessors have not seen.
    changed: Vec<u32>,
}

impl<'a> JumpSigner<'a> {
    pub fn new(graph: &'a Graph, weights: Vec<[u64; 2]>, rewarded: Flags, keys: Keys) -> Self {
        Self {
            graph,
            weights,
            jumping: rewarded.clone(),
            rewarded,
            keys,
            fields: keys.fields(),
            changed: Vec::new(),
        }
    }

    fn special(&self, block: u64, kind: Special, dirty: &mut Dirty) -> u32 {
        let digest = self.keys.seed.absorb_word(block).absorb_word(kind as u64);
        dirty.keys.add(digest.finish())
    }

    /// Gives the dirty states the keys that their own steps show.
    fn sign_steps(&mut self, ids: &Ids, dirty: &mut Dirty) -> Result<(), Error> {
        let (fields, mut jumpers) = (self.fields, Vec::new());
        // In each field, Σ weight × hash of the block and Σ weight.
        let mut fractions = [Vec::new(), Vec::new()];
        for index in 0..dirty.nodes.len() {
            let (state, mut sums) = (dirty.nodes[index], [[0; 2]; 2]);
            let (block, is_rewarded) = (ids.get(state), self.rewarded.get(state));
            let (mut jumps, mut reaches_clean) = (false, false);
            for edge in self.graph.successors.get(state) {
                let target = ids.get(edge.target);
                if target == block && !is_rewarded {
                    reaches_clean |= !dirty.flags.get(edge.target);
                    continue;
                }
                jumps = true;
                let Digest(left, right) = self.keys.seed.absorb_word(target).finish();
                for (lane, hash) in [left, right].into_iter().enumerate() {
                    let (weight, [hashed, total]) =
                        (self.weights[edge.label as usize][lane], sums[lane]);
                    sums[lane] = [
                        fields[lane].add_product(hashed, weight, hash),
                        fields[lane].add_product(total, weight, 1),
                    ];
                }
            }
            dirty.key_of[state as usize] = UNKNOWN;
            if jumps {
                self.jumping.raise(state);
                jumpers.push(state);
                for (lane, field) in fields.iter().enumerate() {
                    fractions[lane].push(sums[lane].map(|sum| field.difference(sum, 0)).into());
                }
            } else if reaches_clean {
                dirty.key_of[state as usize] = self.special(block, Special::Clean, dirty);
                self.changed.push(state);
            }
        }
        let divide = |lane: usize| fields[lane].divide_all(&mut fractions[lane].iter().copied());
        let (left, right) = divide(0).zip(divide(1)).ok_or(Error::UnluckySeed)?;
        for ((&state, left), right) in jumpers.iter().zip(left).zip(right) {
            let digest = (self.keys.seed.absorb_word(ids.get(state))).absorb(Digest(left, right));
            dirty.key_of[state as usize] = dirty.keys.add(digest.finish());
        }
        self.changed.extend(jumpers);
        Ok(())
    }

    /// Passes the changed keys back to the states that do not jump. Each changes twice at most.
    fn pass_back(&mut self, ids: &Ids, dirty: &mut Dirty, link: &mut Link) {
        link.clear();
        while let Some(slot) = self.changed.pop() {
            let (block, key) = (ids.get(slot), dirty.key_of[slot as usize]);
            let digest = bytemuck::bytes_of(&dirty.keys.digests[key as usize]);
            self.graph.tell(slot, Along::All, digest, &mut link.mail);
            for &state in self.graph.predecessors(slot, Along::All) {
                if self.jumping.get(state) || ids.get(state) != block {
                    continue;
                }
                let old = dirty.key_of[state as usize];
                let new = match old == UNKNOWN || old == key {
                    true => key,
                    false => self.special(block, Special::Mixed, dirty),
                };
                if new != old {
                    dirty.key_of[state as usize] = new;
                    self.changed.push(state);
                }
            }
        }
    }
}

impl Signer for JumpSigner<'_> {
    fn inert_edges(&self) -> Along {
        Along::All
    }

    fn passes(&self, state: u32) -> bool {
        !self.jumping.get(state)
    }

    /// Its steps into the block that it left have become jumps.
    fn signs_moved(&self) -> bool {
        true
    }

    fn sign(&mut self, blocks: &Blocks, dirty: &mut Dirty, link: &mut Link) -> Result<(), Error> {
        self.sign_steps(&blocks.ids, dirty)?;
        self.pass_back(&blocks.ids, dirty, link);
        while dirty.crosses_workers && exchange_any(link)? {
            for mut message in link.mail.iter().map(Vec::as_slice) {
                while !message.is_empty() {
                    let ghost: u32 = take(&mut message);
                    dirty.key_of[ghost as usize] = dirty.keys.add(take(&mut message));
                    self.changed.push(ghost);
                }
            }
            self.pass_back(&blocks.ids, dirty, link);
        }
        for index in 0..dirty.nodes.len() {
            let state = dirty.nodes[index];
            if dirty.key_of[state as usize] == UNKNOWN {
                let key = self.special(blocks.ids.get(state), Special::Trapped, dirty);
                dirty.key_of[state as usize] = key;
            }
        }
        Ok(())
    }
}
