//! Ends a search before it outgrows the memory or the user's patience.

use std::sync::OnceLock;

use copar_formats::free_memory;

use crate::{MAX_STATES, Search, TooLarge};

/// The most states that a search may find.
pub struct Limits {
    by_user: u64,
    by_memory: OnceLock<u64>,
    words: usize,
    /// The processes that share the memory of this host.
    neighbours: u64,
}

impl Limits {
    /// Those of `search`, and of the memory that is free.
    pub fn new(search: &Search) -> Self {
        Self::among(search, 1)
    }

    pub(crate) fn among(search: &Search, neighbours: u64) -> Self {
        Self {
            by_user: search.max_states,
            by_memory: OnceLock::new(),
            words: search.words,
            neighbours,
        }
    }

    /// Fails if `found` states are too many.
    pub fn check(&self, found: u64) -> Result<(), TooLarge> {
        self.check_share(found, found)
    }

    /// The same, where this process has its `own` part of them.
    pub(crate) fn check_share(&self, own: u64, found: u64) -> Result<(), TooLarge> {
        // A state has up to three slots with a number each, and its place in the sorted list.
        let bytes = (3 * (8 * self.words + 4) + 8 * self.words) as u64;
        let free = || (free_memory::on_host() / self.neighbours).min(free_memory::address_space());
        for (count, limit) in [(found, self.by_user), (own, MAX_STATES)] {
            if count > limit {
                return Err(TooLarge::States { limit });
            }
        }
        // Asking the system takes longer than exploring a small model does.
        match own * bytes > 1 << 20 && own * bytes > *self.by_memory.get_or_init(free) {
            true => Err(TooLarge::Memory { found }),
            false => Ok(()),
        }
    }
}
