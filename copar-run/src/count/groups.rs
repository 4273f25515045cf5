//! Merges counts that agree in block and signature.

use super::message::Count;
use crate::signature::Digest;
use crate::storage::array::Array;
use crate::storage::ids::U40;
use crate::storage::memory;

const MIN_BITS: u32 = 4;

/// The distinct counts in order of arrival, with a hash table over them.
///
/// An entry of the table is 0, or a group's number plus one in the low bits and more of its hash
/// in the bits that this leaves, which saves most looks at other groups.
#[derive(Default)]
pub struct Groups {
    pub counts: Vec<Count>,
    table: Array<u32>,
    /// The entries in use less one: a power of two less one.
    mask: u32,
}

impl Groups {
    /// Forgets all groups, in time proportional to the number `expected` next. Room for `most`
    /// costs no memory until it is used.
    pub fn reset(&mut self, expected: usize, most: usize) {
        self.counts.clear();
        memory::reserve(&mut self.counts, most);
        self.resize((expected * 8).div_ceil(5).next_power_of_two());
    }

    fn resize(&mut self, entries: usize) {
        let entries = entries.clamp(1 << MIN_BITS, 1 << u32::BITS);
        if self.table.len() < entries {
            self.table = Array::default();
            self.table = Array::zeros(entries);
        } else {
            self.table[..entries].fill(0);
        }
        self.mask = (entries - 1) as u32;
    }

    #[inline(always)]
    fn hash(&self, Digest(hash, _): Digest) -> (usize, u32) {
        (
            (hash as u32 & self.mask) as usize,
            (hash >> 32) as u32 & !self.mask,
        )
    }

    /// Starts loading the entry that `signature` will need.
    #[inline(always)]
    pub fn prefetch(&self, signature: Digest) {
        memory::prefetch(&self.table, self.hash(signature).0);
    }

    /// Whether the table and the groups are few enough to stay in the cache.
    #[inline(always)]
    pub fn is_cached(&self) -> bool {
        self.mask < 1 << 16
    }

    /// Starts loading the group that `signature` will probably join, once its entry has arrived.
    #[inline(always)]
    pub fn prefetch_group(&self, signature: Digest) {
        let (position, tag) = self.hash(signature);
        let number = self.table[position] ^ tag;
        memory::prefetch(
            &self.counts,
            if number <= self.mask {
                number as usize
            } else {
                0
            }
            .wrapping_sub(1),
        );
    }

    /// Adds `count` to its group, and returns the group's number.
    #[inline(always)]
    pub fn add(&mut self, count: &Count) -> u32 {
        match self.find(count.signature, |group| group.block == count.block) {
            Ok(number) => {
                self.counts[number as usize].states.add(count.states);
                number
            }
            Err((position, tag)) => self.open(position, tag, count),
        }
    }

    /// The block that first came with `signature`, which may be this `block`.
    #[inline(always)]
    pub fn first_block(&mut self, signature: Digest, block: U40) -> U40 {
        match self.find(signature, |_| true) {
            Ok(number) => self.counts[number as usize].block,
            Err((position, tag)) => {
                let states = U40::default();
                self.open(
                    position,
                    tag,
                    &Count {
                        signature,
                        block,
                        states,
                    },
                );
                block
            }
        }
    }

    /// The number of a group with `signature` that `fits`, or else a free entry and the tag for it.
    #[inline(always)]
    fn find(&self, signature: Digest, fits: impl Fn(&Count) -> bool) -> Result<u32, (usize, u32)> {
        let (mut position, tag) = self.hash(signature);
        loop {
            let entry = self.table[position];
            if entry == 0 {
                return Err((position, tag));
            }
            if entry & !self.mask == tag {
                let number = (entry & self.mask) - 1;
                let group = &self.counts[number as usize];
                if { group.signature } == signature && fits(group) {
                    return Ok(number);
                }
            }
            position = (position + 1) & self.mask as usize;
        }
    }

    #[inline(always)]
    fn open(&mut self, position: usize, tag: u32, count: &Count) -> u32 {
        self.counts.push(*count);
        self.table[position] = tag | self.counts.len() as u32;
        if self.counts.len() > self.mask as usize / 8 * 5 {
            self.grow();
        }
        self.counts.len() as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        assert!(
            self.mask < u32::MAX,
            "a counter has more groups than 32 bits can number; use more workers"
        );
        self.resize((self.mask as usize + 1) * if self.is_cached() { 4 } else { 2 });
        for (number, count) in (1..).zip(&self.counts) {
            let (mut position, tag) = self.hash(count.signature);
            while self.table[position] != 0 {
                position = (position + 1) & self.mask as usize;
            }
            self.table[position] = tag | number;
        }
    }
}
