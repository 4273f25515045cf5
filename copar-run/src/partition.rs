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
        let mut active = Flags::new(share.slots);
        share
            .shards
            .iter()
            .for_each(|shard| active.raise_all(shard.states.clone()));
        Self {
            ids: Ids::new(share.slots, states),
            active,
        }
    }
}
