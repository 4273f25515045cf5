//! Moves the clean states of a block, where a dirty part is larger and keeps the id.

use super::backlog::Backlog;
use super::members::Members;
use crate::count::message::{Notice, class_of};
use crate::partition::LocalPartition;
use crate::storage::slot_set::Flags;

pub struct Renaming {
    members: Members,
    /// The states that moved into listed blocks in the last round, and are not yet listed.
    pub newcomers: Vec<u32>,
    /// All clear between uses.
    is_dirty: Flags,
}

impl Renaming {
    /// Lists the active states, but for those that last moved to a block of fewer than `least`.
    pub fn new(partition: &LocalPartition, backlog: &Backlog, least: u64, slots: usize) -> Self {
        let mut newcomers = Vec::new();
        partition.active.list(&mut newcomers);
        newcomers.retain(|&state| {
            backlog
                .class(state)
                .is_none_or(|class| class >= class_of(least))
        });
        let mut members = Members::default();
        members.add(&newcomers, &partition.ids);
        Self {
            members,
            newcomers: Vec::new(),
            is_dirty: Flags::new(slots),
        }
    }

    /// Moves the states that are not `dirty` as the `renames` say, and calls `moved` with each and
    /// its size class.
    pub fn apply(
        &mut self,
        renames: &[Notice],
        dirty: &[u32],
        partition: &mut LocalPartition,
        mut moved: impl FnMut(u32, u8),
    ) {
        self.members.add(&self.newcomers, &partition.ids);
        self.newcomers.clear();
        self.members.tidy(&partition.ids);
        if renames.is_empty() {
            return;
        }
        dirty.iter().for_each(|&state| self.is_dirty.raise(state));
        let mut clean = Vec::new();
        for &Notice {
            block,
            value: renamed,
            class,
        } in renames
        {
            self.members.extract(
                block.get(),
                &partition.ids,
                |state| self.is_dirty.get(state),
                &mut clean,
            );
            for &state in &clean {
                moved(state, class);
                partition.ids.set(state, renamed.get());
            }
            if renamed.flag() {
                self.members.add(&clean, &partition.ids);
            }
            clean.clear();
        }
        dirty
            .iter()
            .for_each(|&state| self.is_dirty.0[state as usize / 64] = 0);
    }
}
