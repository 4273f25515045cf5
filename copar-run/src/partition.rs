//! What a worker knows of the partition.

use crate::loading::share::Share;
use crate::storage::ids::Ids;
use crate::storage::slot_set::Flags;

pub struct LocalPartition {
    /// The block of each state and ghost.
    pub ids: Ids,
    /// The states that are not known to be alone in their block.
    pub active: Flags,
}

impl LocalPartition {
    /// One block of all `states`.
    pub fn new(share: &Share, states: u64) -> Self {
        Self {
            ids: Ids::new(share.slots, states),
            active: share.own_states(),
        }
    }
}

/// Where the rounds ended.
pub struct Refined {
    /// Otherwise the ranks gave up, for the first to [go on alone](crate::gathering).
    pub is_stable: bool,
    pub partition: LocalPartition,
    pub blocks: u64,
    pub rounds: u64,
    /// This worker's.
    pub signatures: u64,
}
