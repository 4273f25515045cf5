//! A fixed set of numbers that can say where a member stands among the others.

use std::ops::Range;

use crate::host::cpu::native;

/// A bit set with a running count for each word.
#[derive(Debug, Clone, Default)]
pub struct RankedBits {
    /// A word, and the members before it. One entry keeps both on one cache line.
    words: Vec<(u64, u64)>,
}

impl RankedBits {
    /// The set that has `64 * i + j` where bit `j` of word `i` is set.
    pub fn new(words: impl IntoIterator<Item = u64>) -> Self {
        let mut words: Vec<_> = words.into_iter().chain([0]).map(|word| (word, 0)).collect();
        native(
            #[inline(always)]
            || {
                let mut members = 0;
                for (word, before) in &mut words {
                    *before = members;
                    members += u64::from(word.count_ones());
                }
            },
        );
        Self { words }
    }

    /// The number of members.
    pub fn count(&self) -> u64 {
        self.words.last().map_or(0, |last| last.1)
    }

    /// The words in order. A last one without members follows.
    pub fn words(&self) -> impl Iterator<Item = u64> + '_ {
        self.words.iter().map(|word| word.0)
    }

    /// Whether `number` is a member.
    #[inline]
    pub fn contains(&self, number: u64) -> bool {
        self.words[(number / 64) as usize].0 >> (number % 64) & 1 == 1
    }

    /// How many members are less than `number`.
    #[inline]
    pub fn rank(&self, number: u64) -> u64 {
        let (word, before) = self.words[(number / 64) as usize];
        before + u64::from((word & !(u64::MAX << (number % 64))).count_ones())
    }

    /// The members in `range`, ascending.
    pub fn members(&self, range: Range<u64>) -> impl Iterator<Item = u64> + '_ {
        let words = range.start / 64..range.end.div_ceil(64);
        let members = words.flat_map(|index| {
            ones(self.words[index as usize].0).map(move |bit| index * 64 + u64::from(bit))
        });
        members.filter(move |member| range.contains(member))
    }
}

/// The positions of the set bits, ascending.
#[inline]
pub fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    (0..word.count_ones()).map(move |_| {
        let bit = word.trailing_zeros();
        word &= word - 1;
        bit
    })
}

/// Room for [`spell_ones`].
pub const SPELLED: usize = 64 + 7;

/// Writes `first` plus the position of each set bit, and returns how many those are. No loop
/// depends on the word, whose bits would make its end hard to predict.
#[inline(always)]
pub fn spell_ones(word: u64, first: u32, out: &mut [u32; SPELLED]) -> usize {
    static POSITIONS: [[u8; 8]; 256] = {
        let (mut table, mut index) = ([[0; 8]; 256], 0);
        while index < 256 * 8 {
            let (byte, bit) = (index / 8, index % 8);
            let before = (byte & !(usize::MAX << bit)).count_ones();
            // A later bit overwrites one that is not set.
            table[byte][before as usize] = bit as u8;
            index += 1;
        }
        table
    };
    let mut count = 0;
    for (byte, start) in word.to_le_bytes().into_iter().zip((0..).step_by(8)) {
        let (start, positions) = (first.wrapping_add(start), &POSITIONS[usize::from(byte)]);
        let mut group = [0; 8];
        for index in 0..8 {
            group[index] = start.wrapping_add(positions[index].into());
        }
        out[count % 64..][..8].copy_from_slice(&group);
        count += byte.count_ones() as usize;
    }
    count
}

/// Word `index` of the bit set whose members are `range`.
#[inline]
pub fn word_of_range(range: &Range<u64>, index: u64) -> u64 {
    let below =
        |bound: u64| !u64::MAX.unbounded_shl(bound.saturating_sub(index * 64).min(64) as u32);
    below(range.end) & !below(range.start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_list_the_same_bits() {
        let (mut random, mut out) = (fastrand::Rng::with_seed(1), [0; SPELLED]);
        let words = std::iter::repeat_with(|| random.u64(..) & random.u64(..)).take(1000);
        for word in words.chain([0, 1 << 63, u64::MAX]) {
            let count = spell_ones(word, 5, &mut out);
            assert_eq!(out[..count], Vec::from_iter(ones(word).map(|bit| bit + 5)));
        }
    }
}
