//! The moved slots whose predecessors are not yet dirty.
//!
//! A large new block tends to fall apart soon, and each part would make the same predecessors
//! dirty again. So the smallest blocks are followed up first. By the time that a large one is,
//! most of its states have moved on, or their predecessors are alone.
//!
//! Any choice of whole blocks is sound unless weights cancel: a state with an edge into them
//! differs from one without, so the clean states of a block are a part of their own.

use crate::count::message::CLASSES;
use crate::storage::array::Array;
use crate::storage::memory;

/// A census counts slots in units of this many.
const UNIT: u64 = 16;

/// The counts in one word of a census.
const LANES: usize = 4;

/// The slots in each class, so rough that adding up those of all workers takes a few words.
pub type Census = [u64; CLASSES / LANES];

/// A list that has grown longer than this gives its memory back. Most are that long only once.
const KEPT_CAPACITY: usize = 1 << 15;

/// How far ahead of its use a tag is prefetched.
const LOOKAHEAD: usize = 32;

/// The bit of a tag that says that its slot is held.
const HELD: u8 = 0x80;

/// Slots by the size class of the block that they last moved to.
pub struct Backlog {
    /// By slot: 0 if it never moved, else its class plus one, and perhaps [`HELD`].
    tags: Array<u8>,
    /// By class. A slot stays on the lists of its earlier classes.
    lists: [Vec<u32>; CLASSES],
    /// By class, this worker's own states that are held. Ghosts count where their states are, so
    /// that the schedule is the same for any shards.
    held: [u64; CLASSES],
    /// A bit for each class whose list is not empty.
    used: u32,
    /// How often a state has moved that had moved before.
    pub repeats: u64,
}

/// What a round follows up.
#[derive(Debug, Clone, Copy)]
pub struct Release {
    /// The last class.
    pub class: u8,
    /// About how many slots that is.
    pub slots: u64,
}

impl Release {
    /// The smallest classes of all workers that fit the `budget`, and at least one. `None` if
    /// nothing is held.
    pub fn of_census(census: Census, budget: u64) -> Option<Self> {
        let count =
            |class: usize| u64::from((census[class / LANES] >> (class % LANES * 16)) as u16) * UNIT;
        // The counts of many workers saturate, and must still exceed a budget.
        let budget = if budget == u64::MAX {
            budget
        } else {
            budget.min(UNIT << 14)
        };
        Self::of_counts((0..CLASSES).map(|class| (class, count(class))), budget)
    }

    /// Like [`Self::of_census`], for ascending classes with their `counts`.
    #[inline]
    pub fn of_counts(counts: impl Iterator<Item = (usize, u64)>, budget: u64) -> Option<Self> {
        let (mut last, mut slots) = (None, 0);
        for (class, count) in counts.filter(|&(_, count)| count > 0) {
            if slots > 0 && slots + count > budget {
                break;
            }
            (last, slots) = (Some(class as u8), slots + count);
        }
        last.map(|class| Self { class, slots })
    }
}

/// Tags `slot` as held in `class` and lists it there. Returns its earlier tag.
#[inline(always)]
fn list(
    slot: u32,
    class: u8,
    tags: &mut [u8],
    lists: &mut [Vec<u32>; CLASSES],
    used: &mut u32,
) -> u8 {
    let class = class % CLASSES as u8;
    let earlier = std::mem::replace(&mut tags[slot as usize], HELD | (class + 1));
    if earlier != HELD | (class + 1) {
        lists[usize::from(class)].push(slot);
        *used |= 1 << class;
    }
    earlier
}

impl Backlog {
    pub fn new(slots: usize) -> Self {
        Self {
            tags: Array::zeros(slots),
            lists: Default::default(),
            held: [0; CLASSES],
            used: 0,
            repeats: 0,
        }
    }

    /// Notes that each of this worker's states has moved to a block of its class.
    #[inline(always)]
    pub fn hold(&mut self, moves: impl Iterator<Item = (u32, u8)>) {
        let (tags, mut repeats, mut used) = (&mut self.tags[..], 0, self.used);
        for (state, class) in moves {
            let earlier = list(state, class, tags, &mut self.lists, &mut used);
            repeats += u64::from(earlier != 0);
            self.held[usize::from(class) % CLASSES] += 1;
            self.held[usize::from(earlier.wrapping_sub(1)) % CLASSES] -= u64::from(earlier > HELD);
        }
        (self.repeats, self.used) = (self.repeats + repeats, used);
    }

    /// Like [`Self::hold`], for ghosts.
    #[inline(always)]
    pub fn hold_ghosts(&mut self, moves: impl Iterator<Item = (u32, u8)>) {
        let (tags, mut used) = (&mut self.tags[..], self.used);
        for (ghost, class) in moves {
            list(ghost, class, tags, &mut self.lists, &mut used);
        }
        self.used = used;
    }

    /// Starts loading what [`Self::hold`] needs.
    #[inline(always)]
    pub fn prefetch(&self, slot: u32) {
        memory::prefetch(&self.tags, slot as usize);
    }

    /// The class of the block that `slot` last moved to.
    #[inline(always)]
    pub fn class(&self, slot: u32) -> Option<u8> {
        (self.tags[slot as usize] & !HELD).checked_sub(1)
    }

    /// A bit for each class that may have slots.
    #[inline]
    pub fn used(&self) -> u32 {
        self.used
    }

    /// This worker's states in `class`.
    #[inline]
    pub fn count(&self, class: usize) -> u64 {
        self.held[class]
    }

    /// Gives back the memory of the slots that have left their lists.
    pub fn shrink(&mut self) {
        for (tag, list) in (1..).zip(&mut self.lists) {
            list.retain(|&slot| self.tags[slot as usize] == HELD | tag);
            list.shrink_to_fit();
        }
    }

    /// This worker's term of the census.
    pub fn census(&self, workers: usize) -> Census {
        let (mut census, most) = (Census::default(), u64::from(u16::MAX) / workers as u64);
        for class in 0..CLASSES {
            census[class / LANES] |=
                self.count(class).div_ceil(UNIT).min(most) << (class % LANES * 16);
        }
        census
    }

    /// Lets go of the classes up to `last`, and calls `visit` with the slots of each.
    #[inline(always)]
    pub fn release(&mut self, last: u8, mut visit: impl FnMut(&[u32])) {
        while self.used.trailing_zeros() <= last.into() {
            let class = self.used.trailing_zeros() as u8;
            self.used &= self.used - 1;
            let (list, tags, mut kept) = (
                &mut self.lists[usize::from(class)][..],
                &mut self.tags[..],
                0,
            );
            for index in 0..list.len() {
                let slot = list[index];
                memory::prefetch(tags, list[(index + LOOKAHEAD).min(list.len() - 1)] as usize);
                let is_current = tags[slot as usize] == HELD | (class + 1);
                tags[slot as usize] ^= u8::from(is_current) * HELD;
                list[kept] = slot;
                kept += usize::from(is_current);
            }
            visit(&list[..kept]);
            self.lists[usize::from(class)].clear();
            self.lists[usize::from(class)].shrink_to(KEPT_CAPACITY);
            self.held[usize::from(class)] = 0;
        }
    }
}
