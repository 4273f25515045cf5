//! Computes the signatures of a batch of dirty states.

use copar_formats::functor::Functor;

use crate::ids::{Ids, U40};
use crate::memory;
use crate::message::Count;
use crate::share::{Piece, Share};
use crate::signature::{self, Context, Digest, Keys, Rows, Signature};
use crate::slot_set::Flags;

/// How many states are signed at a time.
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
    counts: Vec<Count>,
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
            counts: Vec::new(),
        }
    }

    /// A count for each of `states`, in order. `heavy` is given in sparse rounds.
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
    ) -> &mut [Count] {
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
        self.counts.clear();
        self.counts.extend(
            counted[before..]
                .iter()
                .zip(&self.digests)
                .map(|(&state, digest)| {
                    let (block, is_light) =
                        (ids.get(state), heavy.is_none_or(|heavy| !heavy.get(state)));
                    // With the block mixed in, equal signatures of different blocks part ways in a table.
                    Count {
                        signature: digest.absorb_word(block),
                        block: U40::new(block),
                        states: U40::flagged(1, is_light),
                    }
                }),
        );
        &mut self.counts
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
