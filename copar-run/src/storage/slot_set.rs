//! Sets of a worker's slots.

use copar_formats::bits::{ones, word_of_range};

/// A plain bit for each slot.
#[derive(Clone, Default)]
pub struct Flags(pub Vec<u64>);

impl Flags {
    pub fn new(slots: usize) -> Self {
        Self(vec![0; slots.div_ceil(64)])
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> bool {
        self.0[slot as usize / 64] >> (slot % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn raise(&mut self, slot: u32) {
        self.0[slot as usize / 64] |= 1 << (slot % 64);
    }

    pub fn raise_all(&mut self, slots: std::ops::Range<u32>) {
        let slots = u64::from(slots.start)..u64::from(slots.end);
        for index in slots.start / 64..slots.end.div_ceil(64) {
            self.0[index as usize] |= word_of_range(&slots, index);
        }
    }

    /// Appends the raised slots in order.
    pub fn list(&self, slots: &mut Vec<u32>) {
        self.0
            .iter()
            .enumerate()
            .for_each(|(index, &word)| list_word(index, word, slots));
    }
}

/// Appends the slots in word `index`.
#[inline(always)]
pub fn list_word(index: usize, word: u64, slots: &mut Vec<u32>) {
    let first = index as u32 * 64;
    if word == u64::MAX {
        slots.extend(first..=first + 63);
    } else {
        slots.extend(ones(word).map(|bit| first + bit));
    }
}

/// A set that is emptied in order, in time proportional to its members: each level has a bit for
/// each word of the one below.
pub struct SlotSet([Flags; 3]);

impl SlotSet {
    pub fn new(slots: usize) -> Self {
        Self([slots, slots.div_ceil(64), slots.div_ceil(64 * 64)].map(Flags::new))
    }

    #[inline(always)]
    pub fn insert(&mut self, slot: u32) {
        self.insert_word(slot as usize / 64, 1 << (slot % 64));
    }

    #[inline(always)]
    pub fn insert_word(&mut self, index: usize, word: u64) {
        let [bottom, middle, top] = &mut self.0;
        middle.raise(index as u32);
        top.raise(index as u32 / 64);
        bottom.0[index] |= word;
    }

    /// Empties the set into `words`: the index and the bits of each word with members, in order.
    pub fn take_words(&mut self, words: &mut Vec<(u32, u64)>) {
        words.clear();
        self.drain(|index, word| words.extend((word != 0).then_some((index as u32, word))));
    }

    /// Empties the set, and calls `visit` with the index and the bits of each used word in order.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, u64)) {
        let [bottom, middle, top] = &mut self.0;
        let take = |level: &mut Flags, index: usize| {
            ones(std::mem::take(&mut level.0[index])).map(move |bit| index * 64 + bit as usize)
        };
        for outer in 0..top.0.len() {
            for inner in take(top, outer) {
                take(middle, inner)
                    .for_each(|index| visit(index, std::mem::take(&mut bottom.0[index])));
            }
        }
    }
}
