//! Computes the signatures of a batch of dirty states.

use bytemuck::Zeroable;
use copar_formats::cpu::native;
use copar_formats::functor::Functor;

use super::message::Count;
use crate::loading::piece::Piece;
use crate::loading::share::Share;
use crate::signature;
use crate::signature::{Context, Digest, Keys, Rows, Signature};
use crate::storage::array::Array;
use crate::storage::ids::{Ids, U40};
use crate::storage::slot_set::Flags;

/// How many states are signed at a time. A byte can index them.
pub const BATCH: usize = 256;

/// What a round tells states apart by.
#[derive(Clone, Copy)]
pub enum Basis<'a> {
    /// Their values, while all states are in one block.
    Outputs,
    /// The parts of those that are quick to tell apart.
    Outline,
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
    outline: Box<dyn Signature>,
    without_outputs: Box<dyn Signature>,
    /// Each state's last signature, kept only where weights can cancel.
    remembered: Array<Digest>,
    rows: Vec<u32>,
    digests: Vec<Digest>,
    blocks: [u64; BATCH],
    counts: [Count; BATCH],
    run_starts: [u16; BATCH + 1],
    run_of: [u8; BATCH],
}

/// The counts for a batch of states.
pub struct Signed<'a> {
    pub counts: &'a mut [Count],
    /// For each state that is counted, the index of its count, ascending.
    pub count_of: &'a [u8],
}

impl Signer {
    pub fn new(functor: &Functor, keys: &Keys, share: &Share) -> Self {
        let may_cancel = share.pieces.iter().any(|piece| piece.tables.may_cancel);
        Self {
            remembered: Array::zeros(if may_cancel { share.slots } else { 0 }),
            ..Self::forgetful(functor, keys)
        }
    }

    /// One that never [remembers](Self::remembers).
    pub fn forgetful(functor: &Functor, keys: &Keys) -> Self {
        Self {
            seed: keys.seed,
            whole: signature::whole(functor, keys),
            outline: signature::outline(functor, keys),
            without_outputs: signature::without_outputs(functor, keys),
            remembered: Array::default(),
            rows: Vec::new(),
            digests: Vec::new(),
            blocks: [0; BATCH],
            counts: [Count::zeroed(); BATCH],
            run_starts: [0; BATCH + 1],
            run_of: [0; BATCH],
        }
    }

    /// Whether [`Self::sign`] may leave states out.
    pub fn remembers(&self) -> bool {
        !self.remembered.is_empty()
    }

    /// Counts at most [`BATCH`] `states`. `heavy` is given in sparse rounds.
    ///
    /// In those, a state whose weights cancelled may have the signature that it had, which is
    /// that of the clean states of its block. It is clean too, and left out. If the signer
    /// [remembers](Self::remembers), the states that are counted are appended to `counted`.
    pub fn sign(
        &mut self,
        piece: &Piece,
        states: &[u32],
        ids: &Ids,
        basis: Basis,
        heavy: Option<&Flags>,
        counted: &mut Vec<u32>,
    ) -> Signed<'_> {
        if heavy.is_some() {
            states.iter().for_each(|&state| ids.prefetch(state));
        }
        self.hash(piece, states, ids, basis);
        let states = match self.remembers() {
            true => self.keep_changed(states, heavy.is_none(), counted),
            false => states,
        };
        let runs = native(
            #[inline(always)]
            || self.count_runs(states, ids),
        );
        if let Some(heavy) = heavy.filter(|heavy| !heavy.0.is_empty()) {
            for (count, bounds) in self
                .counts
                .iter_mut()
                .zip(self.run_starts[..=runs].windows(2))
            {
                let run = &states[bounds[0].into()..bounds[1].into()];
                count.states =
                    U40::flagged(run.len() as u64, run.iter().any(|&state| !heavy.get(state)));
            }
        }
        Signed {
            counts: &mut self.counts[..runs],
            count_of: &self.run_of[..states.len()],
        }
    }

    /// The signatures of the whole values of `states`.
    pub fn whole(&mut self, piece: &Piece, states: &[u32], ids: &Ids) -> &[Digest] {
        self.hash(piece, states, ids, Basis::Everything);
        &self.digests
    }

    /// Remembers the digests, drops the unchanged ones unless it `keeps_all`, and returns the
    /// states of the others.
    fn keep_changed<'a>(
        &mut self,
        states: &[u32],
        keeps_all: bool,
        counted: &'a mut Vec<u32>,
    ) -> &'a [u32] {
        let (before, mut states) = (counted.len(), states.iter());
        self.digests.retain(|&digest| {
            let state = *states.next().expect("a state for each digest");
            let is_kept = std::mem::replace(&mut self.remembered[state as usize], digest) != digest
                || keeps_all;
            counted.extend(is_kept.then_some(state));
            is_kept
        });
        &counted[before..]
    }

    /// Neighbours often agree in block and signature, and one count serves a run of them.
    /// Returns the number of runs.
    #[inline(always)]
    fn count_runs(&mut self, states: &[u32], ids: &Ids) -> usize {
        let (ids, states) = (ids.from(0), &states[..states.len().min(BATCH)]);
        let (blocks, digests) = (
            &mut self.blocks[..states.len()],
            &self.digests[..states.len()],
        );
        ids.get_all(states, blocks);
        let (mut runs, mut last_digest, mut last_block) = (0, Digest::default(), u64::MAX);
        for (index, (&block, &digest)) in blocks.iter().zip(digests).enumerate() {
            self.run_starts[runs % BATCH] = index as u16;
            runs += usize::from((digest != last_digest) | (block != last_block));
            self.run_of[index] = (runs - 1) as u8;
            (last_digest, last_block) = (digest, block);
        }
        self.run_starts[runs] = states.len() as u16;
        for (count, bounds) in self
            .counts
            .iter_mut()
            .zip(self.run_starts[..=runs].windows(2))
        {
            let start = usize::from(bounds[0]);
            *count = Count {
                // With the block mixed in, equal signatures of two blocks part ways in a table.
                signature: digests[start].absorb_word(blocks[start]),
                block: U40::new(blocks[start]),
                states: U40::flagged((bounds[1] - bounds[0]).into(), true),
            };
        }
        runs
    }

    fn hash(&mut self, piece: &Piece, states: &[u32], ids: &Ids, basis: Basis) {
        self.digests.clear();
        self.digests.resize(states.len(), self.seed);
        let (signature, blocks) = match basis {
            Basis::Outputs => (&mut self.whole, None),
            Basis::Outline => (&mut self.outline, None),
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
