//! The moved slots whose predecessors are not yet dirty.
//!
//! A large new block tends to fall apart soon, and each part would make the same predecessors
//! dirty again. So the smallest blocks are followed up first. By the time that a large one is,
//! most of its states have moved on, or their predecessors are alone.
//!
//! Any choice of whole blocks is sound unless weights cancel: a state with an edge into them
//! differs from one without, so the clean states of a block are a part of their own.

use crate::count::message::CLASSES;
use crate::storage::memory;

/// A census counts slots in units of this many.
const UNIT: u64 = 16;

/// The counts in one word of a census.
const LANES: usize = 4;

/// The slots in each class, so rough that adding up those of all workers takes a few words.
pub type Census = [u64; CLASSES / LANES];

/// Slots by the size class of the block that they last moved to.
pub struct Backlog {
    /// By slot: its class plus one, or 0 if it is not held.
    tags: Vec<u8>,
    /// By tag. A slot stays on the lists of its earlier classes.
    lists: [Vec<u32>; CLASSES + 1],
    /// By tag, wrapping.
    counts: [u32; CLASSES + 1],
    /// A bit for each class whose list is not empty.
    used: u32,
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

impl Backlog {
    pub fn new(slots: usize) -> Self {
        Self {
            tags: memory::zeros(slots),
            lists: Default::default(),
            counts: [0; CLASSES + 1],
            used: 0,
        }
    }

    /// Notes that `slot` has moved to a block of `class`.
    #[inline(always)]
    pub fn hold(&mut self, slot: u32, class: u8) {
        let class = class % CLASSES as u8;
        let (earlier, tag) = (
            std::mem::replace(&mut self.tags[slot as usize], class + 1),
            class + 1,
        );
        if earlier != tag {
            self.counts[usize::from(earlier)] = self.counts[usize::from(earlier)].wrapping_sub(1);
            self.counts[usize::from(tag)] += 1;
            self.lists[usize::from(tag)].push(slot);
            self.used |= 1 << class;
        }
    }

    /// The class of a slot that is held.
    #[inline(always)]
    pub fn class(&self, slot: u32) -> u8 {
        self.tags[slot as usize] - 1
    }

    /// A bit for each class that may have slots.
    #[inline]
    pub fn used(&self) -> u32 {
        self.used
    }

    /// The slots in `class`.
    #[inline]
    pub fn count(&self, class: usize) -> u64 {
        self.counts[class + 1].into()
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
            let tag = self.used.trailing_zeros() as usize + 1;
            self.used &= self.used - 1;
            let (list, mut kept) = (&mut self.lists[tag], 0);
            for index in 0..list.len() {
                let (slot, is_current) = (
                    list[index],
                    usize::from(self.tags[list[index] as usize]) == tag,
                );
                self.tags[slot as usize] *= u8::from(!is_current);
                list[kept] = slot;
                kept += usize::from(is_current);
            }
            visit(&list[..kept]);
            list.clear();
            self.counts[tag] = 0;
        }
    }
}
