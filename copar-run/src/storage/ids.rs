//! Block ids: 40 bits in messages, and in arrays 32 unless the model needs more.

use bytemuck::{Pod, Zeroable};

use super::array::Array;
use super::memory;

/// An unsigned integer in five unaligned bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C, packed)]
pub struct U40 {
    low: u32,
    high: u8,
}

impl U40 {
    /// The highest bit. Ids and sizes stay below it, so it can carry a flag.
    pub const FLAG: u64 = 1 << 39;

    #[inline(always)]
    pub fn new(number: u64) -> Self {
        Self {
            low: number as u32,
            high: (number >> 32) as u8,
        }
    }

    #[inline(always)]
    pub fn flagged(number: u64, flag: bool) -> Self {
        Self::new(number | (u64::from(flag) * Self::FLAG))
    }

    /// The number with its flag.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        u64::from(self.low) | u64::from(self.high) << 32
    }

    /// The number without its flag.
    #[inline(always)]
    pub fn get(self) -> u64 {
        self.bits() & !Self::FLAG
    }

    #[inline(always)]
    pub fn flag(self) -> bool {
        self.high >= 0x80
    }

    #[inline(always)]
    pub fn raise_flag(&mut self) {
        self.high |= 0x80;
    }

    /// Adds the number of `other`, and takes on its flag.
    #[inline(always)]
    pub fn add(&mut self, other: Self) {
        let (low, carries) = self.low.overflowing_add(other.low);
        self.low = low;
        self.high = (self.high + (other.high & 0x7F) + u8::from(carries)) | (other.high & 0x80);
    }
}

/// The block id of each slot, 0 at first.
pub struct Ids {
    low: Array<u32>,
    /// Empty if every id fits 32 bits.
    high: Array<u8>,
}

/// The ids from some slot on.
#[derive(Clone, Copy)]
pub struct IdSlice<'a> {
    pub low: &'a [u32],
    /// Empty if every id fits 32 bits.
    pub high: &'a [u8],
}

impl Ids {
    /// Ids for `slots` slots, each less than `bound`.
    pub fn new(slots: usize, bound: u64) -> Self {
        Self {
            low: Array::zeros(slots),
            high: Array::zeros(if bound > 1 << 32 { slots } else { 0 }),
        }
    }

    #[inline(always)]
    pub fn from(&self, slot: usize) -> IdSlice<'_> {
        IdSlice {
            low: &self.low[slot..],
            high: self.high.get(slot..).unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> u64 {
        IdSlice {
            low: &self.low,
            high: &self.high,
        }
        .get(slot as usize)
    }

    /// Starts loading the id of `slot`.
    #[inline(always)]
    pub fn prefetch(&self, slot: u32) {
        memory::prefetch(&self.low, slot as usize);
    }

    #[inline(always)]
    pub fn set(&mut self, slot: u32, id: u64) {
        self.low[slot as usize] = id as u32;
        if let Some(high) = self.high.get_mut(slot as usize) {
            *high = (id >> 32) as u8;
        }
    }

    /// Like [`Self::set`], for slots with their ids.
    #[inline(always)]
    pub fn set_all(&mut self, ids: impl Iterator<Item = (u32, u64)> + Clone) {
        let (low, high) = (&mut self.low[..], &mut self.high[..]);
        (ids.clone()).for_each(|(slot, id)| low[slot as usize] = id as u32);
        if !high.is_empty() {
            ids.for_each(|(slot, id)| high[slot as usize] = (id >> 32) as u8);
        }
    }
}

impl IdSlice<'_> {
    /// Fills `ids` with those of `slots`.
    #[inline(always)]
    pub fn get_all(self, slots: &[u32], ids: &mut [u64]) {
        (ids.iter_mut().zip(slots)).for_each(|(id, &slot)| *id = self.low[slot as usize].into());
        if !self.high.is_empty() {
            (ids.iter_mut().zip(slots)).for_each(|(id, &slot)| *id = self.get(slot as usize));
        }
    }

    #[inline(always)]
    pub fn get(self, slot: usize) -> u64 {
        let low = u64::from(self.low[slot]);
        if self.high.is_empty() {
            low
        } else {
            low | u64::from(self.high[slot]) << 32
        }
    }
}

#[cfg(test)]
mod tests {
    use copar_formats::MAX_STATES;

    use super::*;

    #[test]
    fn ids_of_the_largest_model_keep_all_their_bits() {
        let mut ids = Ids::new(3, MAX_STATES);
        ids.set(2, MAX_STATES - 1);
        assert_eq!(
            [ids.get(1), ids.get(2), ids.from(1).get(1)],
            [0, MAX_STATES - 1, MAX_STATES - 1]
        );
        for flag in [false, true] {
            let sent = U40::flagged(MAX_STATES, flag);
            assert_eq!((sent.get(), sent.flag()), (MAX_STATES, flag));
        }
    }
}
