//! Sets of a worker's slots.

use std::ops::Range;

use copar_formats::bits::{SPELLED, ones, spell_ones, word_of_range};
use copar_formats::cpu::native;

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

    #[inline(always)]
    pub fn lower(&mut self, slot: u32) {
        self.0[slot as usize / 64] &= !(1 << (slot % 64));
    }

    pub fn raise_all(&mut self, slots: Range<u32>) {
        let slots = u64::from(slots.start)..u64::from(slots.end);
        for index in slots.start / 64..slots.end.div_ceil(64) {
            self.0[index as usize] |= word_of_range(&slots, index);
        }
    }

    /// The runs of raised slots among `slots`, cut to at most `longest`.
    pub fn runs(&self, mut slots: Range<u32>, longest: u32) -> impl Iterator<Item = Range<u32>> {
        std::iter::from_fn(move || {
            let start = self.first(slots.clone(), 0);
            slots.start = self.first(
                start..slots.end.min(start.saturating_add(longest)),
                u64::MAX,
            );
            (start < slots.end).then_some(start..slots.start)
        })
    }

    /// The first of `slots` whose bit is not that of `skipped`, or their end.
    fn first(&self, slots: Range<u32>, skipped: u64) -> u32 {
        let mut slot = u64::from(slots.start);
        while slot < slots.end.into() {
            match (self.0[slot as usize / 64] ^ skipped) >> (slot % 64) {
                0 => slot = (slot | 63) + 1,
                word => return slots.end.min(slot as u32 + word.trailing_zeros()),
            }
        }
        slots.end
    }

    /// Appends the raised slots in order.
    pub fn list(&self, slots: &mut Vec<u32>) {
        native(
            #[inline(always)]
            || {
                for (index, &word) in self.0.iter().enumerate() {
                    list_word(index, word, slots);
                }
            },
        );
    }
}

/// Appends the slots in word `index`.
#[inline(always)]
pub fn list_word(index: usize, word: u64, slots: &mut Vec<u32>) {
    let first = index as u32 * 64;
    let (count, length) = (word.count_ones() as usize, slots.len());
    // A loop over the bits would mispredict its end, so too many are written and then dropped.
    if count <= 4 {
        let (mut few, mut rest) = ([0; 4], word);
        for slot in &mut few {
            *slot = first.wrapping_add(rest.trailing_zeros());
            rest &= rest.wrapping_sub(1);
        }
        slots.extend_from_slice(&few);
        slots.truncate(length + count);
    } else {
        let mut all = [0; SPELLED];
        spell_ones(word, first, &mut all);
        slots.extend_from_slice(&all[..count]);
    }
}

/// Appends ascending states as words with their indices. Where a word ends is not predictable, so
/// nothing branches on it.
#[inline]
pub fn append_words(states: impl ExactSizeIterator<Item = u32>, words: &mut Vec<(u32, u64)>) {
    let before = words.len();
    words.resize(before + states.len(), (0, 0));
    let (added, mut count, mut last) = (&mut words[before..], 0, (u32::MAX, 0));
    for state in states {
        let is_same = state / 64 == last.0;
        last = (
            state / 64,
            (last.1 * u64::from(is_same)) | 1 << (state % 64),
        );
        count += usize::from(!is_same);
        added[count - 1] = last;
    }
    words.truncate(before + count);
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

    /// Inserts many slots. Neighbours share their words on the upper levels, and writing those
    /// each time would make every slot wait for the last.
    #[inline(always)]
    pub fn insert_all(&mut self, slots: &[u32]) {
        let [bottom, middle, top] = &mut self.0;
        let (bottom, mut opened) = (&mut bottom.0[..], [0; 256]);
        for slots in slots.chunks(opened.len()) {
            let mut count = 0;
            for &slot in slots {
                let word = &mut bottom[slot as usize / 64];
                opened[count % 256] = slot / 64;
                count += usize::from(*word == 0);
                *word |= 1 << (slot % 64);
            }
            for &index in &opened[..count] {
                middle.raise(index);
                top.raise(index / 64);
            }
        }
    }

    #[inline(always)]
    pub fn insert_word(&mut self, index: usize, word: u64) {
        let [bottom, middle, top] = &mut self.0;
        middle.raise(index as u32);
        top.raise(index as u32 / 64);
        bottom.0[index] |= word;
    }

    /// Empties the set onto the end of `slots`, in order.
    pub fn take_list(&mut self, slots: &mut Vec<u32>) {
        native(
            #[inline(always)]
            || {
                self.drain(
                    #[inline(always)]
                    |index, word| list_word(index, word, slots),
                )
            },
        );
    }

    /// Empties the set into `words`: the index and the bits of each word with members, in order.
    pub fn take_words(&mut self, words: &mut Vec<(u32, u64)>) {
        words.clear();
        self.drain(|index, word| words.extend((word != 0).then_some((index as u32, word))));
    }

    #[inline(always)]
    pub fn remove_word(&mut self, index: usize, word: u64) {
        self.0[0].0[index] &= !word;
    }

    /// Empties the set, and calls `visit` with the index and the bits of each used word in order.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, u64)) {
        let [bottom, middle, top] = &mut self.0;
        for outer in 0..top.0.len() {
            for bit in ones(std::mem::take(&mut top.0[outer])) {
                let inner = outer * 64 + bit as usize;
                for bit in ones(std::mem::take(&mut middle.0[inner])) {
                    let index = inner * 64 + bit as usize;
                    visit(index, std::mem::take(&mut bottom.0[index]));
                }
            }
        }
    }
}
