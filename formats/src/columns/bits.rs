//! A fixed set of numbers that can say where a member stands among the others.

use std::ops::Range;

/// A bit set with a running count for each word.
#[derive(Debug, Clone, Default)]
pub struct RankedBits {
    /// A word, and the members before it. One entry keeps both on one cache line.
    words: Vec<(u64, u64)>,
}

impl RankedBits {
    /// The set that has `64 * i + j` where bit `j` of word `i` is set.
    pub fn new(words: impl IntoIterator<Item = u64>) -> Self {
        let mut before = 0;
        let count = |word: u64| {
            before += u64::from(word.count_ones());
            (word, before - u64::from(word.count_ones()))
        };
        Self {
            words: words.into_iter().chain([0]).map(count).collect(),
        }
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

/// Word `index` of the bit set whose members are `range`.
pub fn word_of_range(range: &Range<u64>, index: u64) -> u64 {
    let below =
        |bound: u64| !u64::MAX.unbounded_shl(bound.saturating_sub(index * 64).min(64) as u32);
    below(range.end) & !below(range.start)
}
