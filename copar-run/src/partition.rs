//! What a worker knows of the partition.

use crate::count::message::Verdict;
use crate::loading::share::Share;
use crate::storage::ids::Ids;
use crate::storage::slot_set::Flags;

pub struct LocalPartition {
    /// The block of each state and ghost.
    pub ids: Ids,
    /// The states that are not known to be alone in their block.
    pub active: Flags,
    /// The states whose block was listed when they were last judged.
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
    pub fn apply(&mut self, word: usize, flags: &WordFlags) {
        self.active.0[word] &= !flags.alone;
        self.listed.0[word] = self.listed.0[word] & !flags.judged | flags.listed;
    }
}

/// The verdicts on the dirty states in one word of 64 slots, a bit for each state.
#[derive(Default)]
pub struct WordFlags {
    pub judged: u64,
    pub moved: u64,
    pub alone: u64,
    pub listed: u64,
    pub patient: u64,
}

impl WordFlags {
    #[inline(always)]
    pub fn add(&mut self, state: u32, verdict: Verdict) {
        let bit = |flag| u64::from(verdict.has(flag)) << (state % 64);
        self.judged |= 1 << (state % 64);
        self.moved |= bit(Verdict::MOVED);
        self.alone |= bit(Verdict::ALONE);
        self.listed |= bit(Verdict::LISTED);
        self.patient |= bit(Verdict::PATIENT);
    }
}
