//! A hash set of states, with linear probing.

use std::io;

use copar_formats::cpu::{prefetch, prefetch_address};
use memmap2::MmapMut;

/// Set in the first word of a slot that holds a state.
const OCCUPIED: u64 = 1 << 63;

const SMALLEST_PAGE: usize = 1 << 12;

const FIRST_SLOTS: usize = 1 << 9;

/// How many states ahead a slot is fetched into the cache.
pub const LOOKAHEAD: usize = 24;

/// The high bits choose a slot, and the low bits choose among several tables.
#[inline(always)]
pub fn hash(state: &[u64]) -> u64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mix = |value: u64| {
        let product = u128::from(value) * u128::from(ODD);
        product as u64 ^ (product >> 64) as u64
    };
    mix(state.iter().fold(0, |hash, &word| mix(hash ^ word)))
}

/// Zeroed memory, on huge pages where the system grants them. They spare most page faults, and the
/// TLB misses of random access.
pub fn zeroed(bytes: usize) -> io::Result<MmapMut> {
    let memory = MmapMut::map_anon(bytes.max(size_of::<u64>()))?;
    // A refusal costs only time.
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    Ok(memory)
}

#[derive(Debug)]
pub struct Table {
    memory: MmapMut,
    words: usize,
    /// A power of two.
    pub slots: usize,
    pub len: usize,
    /// Whether some thread is making a larger table for these states.
    is_growing: bool,
}

/// Where a table's slots were when a thread last had it. They may have moved since, which makes a
/// prefetch useless but does no harm.
#[derive(Clone, Copy)]
pub struct Whereabouts {
    cells: *const u64,
    slots: usize,
}

impl Whereabouts {
    #[inline(always)]
    pub fn prefetch(self, state: &[u64]) {
        prefetch_address(
            self.cells
                .wrapping_add(home(self.slots, hash(state)) * state.len()),
        );
    }
}

/// The slot that has `state`, or else the empty one where it belongs.
#[inline(always)]
fn probe(cells: &[u64], slots: usize, state: &[u64], hash: u64) -> (usize, bool) {
    let mut slot = home(slots, hash);
    loop {
        let stored = &cells[slot * state.len()..][..state.len()];
        let mut rest = stored[1..].iter().zip(&state[1..]);
        if stored[0] == state[0] | OCCUPIED && rest.all(|(stored, word)| stored == word) {
            return (slot, true);
        }
        if stored[0] == 0 {
            return (slot, false);
        }
        slot = (slot + 1) & (slots - 1);
    }
}

#[inline(always)]
pub fn home(slots: usize, hash: u64) -> usize {
    (hash >> (slots.leading_zeros() + 1)) as usize
}

impl Table {
    pub fn new(words: usize) -> io::Result<Self> {
        Self::with_slots(words, FIRST_SLOTS)
    }

    /// A table that takes this many `states` without growing.
    pub fn with_room(words: usize, states: usize) -> io::Result<Self> {
        Self::with_slots(words, (states / 2 * 3).next_power_of_two().max(FIRST_SLOTS))
    }

    pub fn with_slots(words: usize, slots: usize) -> io::Result<Self> {
        let mut memory = zeroed(slots * words * size_of::<u64>())?;
        // A page that is read first is shared, and replacing it later interrupts every other thread.
        memory
            .iter_mut()
            .step_by(SMALLEST_PAGE)
            .for_each(|byte| *std::hint::black_box(byte) = 0);
        Ok(Self {
            memory,
            words,
            slots,
            len: 0,
            is_growing: false,
        })
    }

    #[inline(always)]
    fn cells(&self) -> &[u64] {
        bytemuck::cast_slice(&self.memory)
    }

    pub fn whereabouts(&self) -> Whereabouts {
        Whereabouts {
            cells: self.cells().as_ptr(),
            slots: self.slots,
        }
    }

    /// Adds `states`, and calls `added` with each that is new.
    #[inline]
    pub fn insert_all(&mut self, states: &[u64], mut added: impl FnMut(&[u64])) -> io::Result<()> {
        let words = self.words;
        let mut rest = states;
        while !rest.is_empty() {
            // A table that is about to be replaced may get fuller than others.
            let eighths = if self.is_growing { 7 } else { 6 };
            let room = self.slots / 8 * eighths - self.len;
            if room == 0 {
                self.move_into(Self::with_slots(words, self.slots * 2)?)?;
                continue;
            }
            let now;
            (now, rest) = rest.split_at(rest.len().min(room * words));
            crate::with_constant_width!(words, self.insert_fitting(words, now, &mut added));
        }
        Ok(())
    }

    #[inline(always)]
    fn insert_fitting(&mut self, words: usize, states: &[u64], added: &mut impl FnMut(&[u64])) {
        let (slots, cells) = (self.slots, bytemuck::cast_slice_mut(&mut self.memory));
        let mut ahead = states.chunks_exact(words);
        for state in ahead.by_ref().take(LOOKAHEAD) {
            prefetch(cells, home(slots, hash(state)) * words);
        }
        for state in states.chunks_exact(words) {
            if let Some(later) = ahead.next() {
                prefetch(cells, home(slots, hash(later)) * words);
            }
            if let (slot, false) = probe(cells, slots, state, hash(state)) {
                cells[slot * words..][..words].copy_from_slice(state);
                cells[slot * words] |= OCCUPIED;
                self.len += 1;
                added(state);
            }
        }
    }

    /// The slots of the table that should replace this one, if it is nearly full and nobody has
    /// been told so. The system takes long to provide memory, so a caller asks for it without a lock.
    pub fn claim_growth(&mut self) -> Option<usize> {
        let is_due = self.len > self.slots / 16 * 11 && !self.is_growing;
        self.is_growing |= is_due;
        is_due.then_some(self.slots * 2)
    }

    /// Moves the states into an empty table, if that is larger.
    #[cold]
    pub fn move_into(&mut self, mut larger: Self) -> io::Result<()> {
        if larger.slots <= self.slots {
            return Ok(());
        }
        let mut states = Vec::new();
        for first in (0..self.slots).step_by(FIRST_SLOTS) {
            states.resize((FIRST_SLOTS + 1) * self.words, 0);
            let length = self.copy_states(first..first + FIRST_SLOTS, &mut states);
            larger.insert_all(&states[..length], ignore)?;
        }
        *self = larger;
        Ok(())
    }

    /// Copies the states in `slots` to the start of `out`, and returns the words that they take.
    pub fn copy_states(&self, slots: std::ops::Range<usize>, out: &mut [u64]) -> usize {
        let (words, mut length) = (self.words, 0);
        crate::with_constant_width!(words, {
            for stored in self.cells()[slots.start * words..slots.end * words].chunks_exact(words) {
                // Whether a slot is empty cannot be predicted, so each is copied.
                let Some(state) = out.get_mut(length..length + words) else {
                    break;
                };
                state.copy_from_slice(stored);
                state[0] &= !OCCUPIED;
                length += words * usize::from(stored[0] != 0);
            }
        });
        length
    }

    #[inline(always)]
    pub fn prefetch(&self, slot: usize) {
        prefetch(self.cells(), slot * self.words);
    }

    #[inline(always)]
    pub fn slot_of(&self, state: &[u64], hash: u64) -> Option<usize> {
        let (slot, is_there) = probe(self.cells(), self.slots, state, hash);
        is_there.then_some(slot)
    }
}

fn ignore(_: &[u64]) {}
