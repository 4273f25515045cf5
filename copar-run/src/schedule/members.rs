//! The local members of each listed block, for when its clean states must be renamed.

use foldhash::HashMap;

use crate::storage::ids::Ids;

/// A state joins a list when it moves. It stays on its old one until that is read or tidied, so
/// a move costs one append.
#[derive(Default)]
pub struct Members {
    lists: HashMap<u64, Vec<u32>>,
    entries: usize,
    /// With this many entries, tidying is paid for.
    limit: usize,
}

impl Members {
    /// Lists `states` under their `ids`.
    pub fn add(&mut self, states: &[u32], ids: &Ids) {
        for run in states.chunk_by(|&earlier, &later| ids.get(earlier) == ids.get(later)) {
            let list = self.lists.entry(ids.get(run[0])).or_default();
            match run {
                &[state] => list.push(state),
                _ => list.extend_from_slice(run),
            }
        }
        self.entries += states.len();
    }

    /// Takes the members of `block` off its list, but for those that `stay`.
    pub fn extract(
        &mut self,
        block: u64,
        ids: &Ids,
        stay: impl Fn(u32) -> bool,
        taken: &mut Vec<u32>,
    ) {
        let Some(list) = self.lists.get_mut(&block) else {
            return;
        };
        self.entries -= list.len();
        list.retain(|&state| ids.get(state) == block);
        taken.extend(list.extract_if(.., |state| !stay(*state)));
        self.entries += list.len();
    }

    /// Drops the entries of states that have moved on, once there may be many.
    pub fn tidy(&mut self, ids: &Ids) {
        if self.entries > self.limit {
            self.lists.retain(|&block, list| {
                list.retain(|&state| ids.get(state) == block);
                list.shrink_to_fit();
                !list.is_empty()
            });
            self.entries = self.lists.values().map(Vec::len).sum();
            self.limit = self.entries + self.entries / 2 + self.lists.capacity();
        }
    }
}
