//! Ends a search before it outgrows the memory or the user's patience.

use std::sync::OnceLock;

use copar_formats::free_memory;

use crate::{MAX_STATES, Search, TooLarge};

/// The most states that a search may find.
pub struct Limits {
    by_user: u64,
    by_memory: OnceLock<u64>,
    words: usize,
}

impl Limits {
    /// Those of `search`, and of the memory that is free.
    pub fn new(search: &Search) -> Self {
        Self {
            by_user: search.max_states.min(MAX_STATES),
            by_memory: OnceLock::new(),
            words: search.words,
        }
    }

    /// Fails if `found` states are too many.
    pub fn check(&self, found: u64) -> Result<(), TooLarge> {
        // A state has up to three slots with a number each, and its place in the sorted list.
        let bytes = (3 * (8 * self.words + 4) + 8 * self.words) as u64;
        let fitting = || (free_memory::on_host().min(free_memory::address_space())) / bytes;
        if found > self.by_user {
            let limit = self.by_user;
            return Err(TooLarge::States { limit });
        }
        // Asking the system takes longer than exploring a small model does.
        match found * bytes > 1 << 20 && found > *self.by_memory.get_or_init(fitting) {
            true => Err(TooLarge::Memory { found }),
            false => Ok(()),
        }
    }
}
