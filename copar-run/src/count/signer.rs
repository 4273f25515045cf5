//! Computes the signatures of a batch of dirty states.

use bytemuck::Zeroable;
use copar_formats::cpu::native;
use copar_formats::functor::Functor;

use super::message::Count;
use crate::loading::share::{Piece, Share};
use crate::signature;
use crate::signature::{Context, Digest, Keys, Rows, Signature};
use crate::storage::ids::{Ids, U40};
use crate::storage::memory;
use crate::storage::slot_set::Flags;

/// How many states are signed at a time. A byte can index them.
pub const BATCH: usize = 256;

/// What a round tells states apart by.
#[derive(Clone, Copy)]
pub enum Basis<'a> {
    /// Their values, while all states are in one block.
    Outputs,
    /// The blocks that a checkpoint has for them.
    Saved(&'a Ids),
    /// The blocks of their successors.
    Successors,
    /// Their whole values, as in the paper.
    Everything,
}

pub struct Signer {
    seed: Digest,
    whole: Box<dyn Signature>,
    without_outputs: Box<dyn Signature>,
    /// Each state's last signature, kept only where weights can cancel.
    remembered: Vec<Digest>,
    rows: Vec<u32>,
    digests: Vec<Digest>,
    counts: [Count; BATCH],
    run_starts: [u16; BATCH + 1],
    run_of: [u8; BATCH],
}

/// The counts for a batch of states.
pub struct Signed<'a> {
    pub counts: &'a mut [Count],
    /// For each state that is counted, the index of its count.
    pub count_of: &'a [u8],
}

impl Signer {
    pub fn new(functor: &Functor, keys: &Keys, share: &Share) -> Self {
        let may_cancel = share.pieces.iter().any(|piece| piece.tables.may_cancel);
        Self {
            seed: keys.seed,
            whole: signature::whole(functor, keys),
            without_outputs: signature::without_outputs(functor, keys),
            remembered: memory::zeros(if may_cancel { share.slots } else { 0 }),
            rows: Vec::new(),
            digests: Vec::new(),
            counts: [Count::zeroed(); BATCH],
            run_starts: [0; BATCH + 1],
            run_of: [0; BATCH],
        }
    }

    /// Counts at most [`BATCH`] `states`. `heavy` is given in sparse rounds.
    ///
    /// In those, a state whose weights cancelled may have the signature that it had, which is
    /// that of the clean states of its block. It is clean too, and left out. The states that are
    /// counted are appended to `counted`.
    #[inline]
    pub fn sign(
        &mut self,
        piece: &Piece,
        states: &[u32],
        ids: &Ids,
        basis: Basis,
        heavy: Option<&Flags>,
        counted: &mut Vec<u32>,
    ) -> Signed<'_> {
        self.hash(piece, states, ids, basis);
        let before = counted.len();
        if self.remembered.is_empty() {
            counted.extend_from_slice(states);
        } else {
            let mut states = states.iter();
            self.digests.retain(|&digest| {
                let state = *states.next().expect("a state for each digest");
                let has_changed = std::mem::replace(&mut self.remembered[state as usize], digest)
                    != digest
                    || heavy.is_none();
                counted.extend(has_changed.then_some(state));
                has_changed
            });
        }
        let counted = &counted[before..];
        let runs = native(
            #[inline(always)]
            || self.find_runs(counted, ids),
        );
        native(
            #[inline(always)]
            || self.count_runs(runs, counted, ids, heavy),
        );
        Signed {
            counts: &mut self.counts[..runs],
            count_of: &self.run_of[..counted.len()],
        }
    }

    /// Neighbours often agree in block and signature, and one count serves a run of them.
    /// Returns the number of runs.
    #[inline(always)]
    fn find_runs(&mut self, states: &[u32], ids: &Ids) -> usize {
        let (mut runs, mut last_digest, mut last_block) = (0, Digest::default(), u64::MAX);
        for (index, (&state, &digest)) in states.iter().zip(&self.digests).take(BATCH).enumerate() {
            let block = ids.get(state);
            self.run_starts[runs] = index as u16;
            runs += usize::from((digest != last_digest) | (block != last_block));
            self.run_of[index] = (runs - 1) as u8;
            (last_digest, last_block) = (digest, block);
        }
        self.run_starts[runs] = states.len() as u16;
        runs
    }

    #[inline(always)]
    fn count_runs(&mut self, runs: usize, states: &[u32], ids: &Ids, heavy: Option<&Flags>) {
        for (count, bounds) in self
            .counts
            .iter_mut()
            .zip(self.run_starts[..=runs].windows(2))
        {
            let (start, end) = (usize::from(bounds[0]), usize::from(bounds[1]));
            let block = ids.get(states[start]);
            let is_light =
                heavy.is_none_or(|heavy| states[start..end].iter().any(|&state| !heavy.get(state)));
            *count = Count {
                // With the block mixed in, equal signatures of two blocks part ways in a table.
                signature: self.digests[start].absorb_word(block),
                block: U40::new(block),
                states: U40::flagged((end - start) as u64, is_light),
            };
        }
    }

    fn hash(&mut self, piece: &Piece, states: &[u32], ids: &Ids, basis: Basis) {
        self.digests.clear();
        self.digests.resize(states.len(), self.seed);
        let (signature, blocks) = match basis {
            Basis::Outputs => (&mut self.whole, None),
            Basis::Successors => (
                &mut self.without_outputs,
                Some(ids.from(piece.base as usize)),
            ),
            Basis::Everything => (&mut self.whole, Some(ids.from(piece.base as usize))),
            Basis::Saved(saved) => {
                return self
                    .digests
                    .iter_mut()
                    .zip(states)
                    .for_each(|(digest, &state)| *digest = digest.absorb_word(saved.get(state)));
            }
        };
        self.rows.clear();
        self.rows
            .extend(states.iter().map(|state| state - piece.states.start));
        signature.absorb(
            &Context {
                chunk: &piece.chunk,
                tables: &piece.tables,
                blocks,
            },
            Rows::of(&self.rows),
            &mut self.digests,
        );
    }
}
