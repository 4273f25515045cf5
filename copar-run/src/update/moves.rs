//! UPD in a sparse round: a ghost waits in the backlog just as its state does.

use bytemuck::{Pod, Zeroable};
use copar_transport::records;

use crate::in_sets::InSets;
use crate::schedule::backlog::Backlog;
use crate::storage::ids::{Ids, U40};

/// A ghost has a new block.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Move {
    /// The receiver's slot.
    slot: u32,
    block: U40,
    class: u8,
}

/// Puts about `limit` moves of the states in `words` in the `mail`, and returns the rest.
pub fn send<'a>(
    in_sets: &InSets,
    words: &'a [(u32, u64)],
    limit: usize,
    ids: &Ids,
    backlog: &Backlog,
    mail: &mut [Vec<u8>],
) -> &'a [(u32, u64)] {
    in_sets.send_records(
        words,
        limit,
        mail,
        #[inline(always)]
        |state, slot| Move {
            slot,
            block: U40::new(ids.get(state)),
            class: backlog.class(state).unwrap_or(0),
        },
    )
}

/// Takes in the moves of a `message`.
#[inline]
pub fn receive(message: &[u8], ids: &mut Ids, backlog: &mut Backlog) {
    for moves in records::<Move>(message).chunks(256) {
        moves.iter().for_each(|moved| backlog.prefetch(moved.slot));
        ids.set_all(moves.iter().map(|moved| (moved.slot, moved.block.get())));
        backlog.hold_ghosts(moves.iter().map(|moved| (moved.slot, moved.class)));
    }
}
