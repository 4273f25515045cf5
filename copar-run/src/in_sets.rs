//! Sends new block ids to the workers that read them: the paper's UPD.

use copar_formats::bits::RankedBits;

use crate::ids::{Ids, U40};
use crate::message::{Update, put};
use crate::share::Share;
use crate::slot_set::Flags;

/// Walks all in-sets and sends the states that are `wanted`. Right when most states move.
pub fn send_where(share: &Share, ids: &Ids, wanted: impl Fn(u32) -> bool, mail: &mut [Vec<u8>]) {
    for in_set in &share.in_sets {
        let message = &mut mail[in_set.worker];
        for (slot, state) in (in_set.first_ghost..).zip(in_set.states.iter()) {
            let state = in_set.base + state as u32;
            let before = message.len();
            // Taking a record back is cheaper than a branch that goes either way.
            put(
                message,
                Update {
                    slot,
                    block: U40::new(ids.get(state)),
                },
            );
            message.truncate(before + usize::from(wanted(state)) * size_of::<Update>());
        }
    }
}

/// A copy of a state at some worker.
#[derive(Clone, Copy, Default)]
#[repr(C, packed)]
struct Ghost {
    worker: u16,
    slot: u32,
}

/// The in-sets by state, for when few states move.
pub struct Readers {
    /// The states that have ghosts.
    read: RankedBits,
    /// By rank in `read`, where a state's ghosts start.
    starts: Vec<usize>,
    ghosts: Vec<Ghost>,
}

impl Readers {
    /// The readers of the `active` states. The others never move again.
    pub fn new(share: &Share, active: &Flags) -> Self {
        let entries = || {
            let entries = share.in_sets.iter().flat_map(|in_set| {
                let ghost = |slot| Ghost {
                    worker: in_set.worker as u16,
                    slot,
                };
                in_set
                    .states
                    .iter()
                    .map(|state| in_set.base + state as u32)
                    .zip((in_set.first_ghost..).map(ghost))
            });
            entries.filter(|&(state, _)| active.get(state))
        };
        let mut read = Flags::new(share.slots);
        entries().for_each(|(state, _)| read.raise(state));
        let read = RankedBits::new(read.0);
        let mut starts = vec![0; read.count() as usize + 1];
        entries().for_each(|(state, _)| starts[read.rank(state.into()) as usize] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut ghosts = vec![Ghost::default(); total];
        entries().for_each(|(state, ghost)| {
            let start = &mut starts[read.rank(state.into()) as usize];
            *start -= 1;
            ghosts[*start] = ghost;
        });
        Self {
            read,
            starts,
            ghosts,
        }
    }

    /// Sends the ids of the states that have `moved`.
    pub fn send(&self, moved: &[u32], ids: &Ids, mail: &mut [Vec<u8>]) {
        for &state in moved
            .iter()
            .filter(|&&state| self.read.contains(state.into()))
        {
            let rank = self.read.rank(state.into()) as usize;
            for ghost in &self.ghosts[self.starts[rank]..self.starts[rank + 1]] {
                put(
                    &mut mail[usize::from(ghost.worker)],
                    Update {
                        slot: ghost.slot,
                        block: U40::new(ids.get(state)),
                    },
                );
            }
        }
    }
}
