//! What a worker knows of the partition.

use crate::ids::Ids;
use crate::message::Verdict;
use crate::share::Share;
use crate::slot_set::Flags;

pub struct LocalPartition {
    /// The block of each state and ghost.
    pub ids: Ids,
    /// The states that are not known to be alone in their block.
    pub active: Flags,
    /// After a sweep, the states of listed blocks.
    pub listed: Flags,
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
            listed: Flags::new(share.slots),
        }
    }

    #[inline(always)]
    pub fn apply(&mut self, state: u32, verdict: Verdict) {
        self.ids.set(state, verdict.block.get());
        self.active.set(state, !verdict.has(Verdict::ALONE));
    }
}
