//! Numbers the states that a shard reads.

use std::ops::Range;

use copar_formats::Result;
use copar_formats::bits::{RankedBits, ones, word_of_range};
use copar_formats::cpu::native;

/// The positions that a shard owns or reads. The rank of a position is its slot.
///
/// A bit for each state of the model would make a small shard cost as much as a large one. So a
/// level of bits has a word only for each bit that is set in the level above.
pub(crate) struct SlotMap {
    /// The top level first.
    upper: Vec<RankedBits>,
    bottom: RankedBits,
}

/// Shows the visitor all targets of a shard as positions, some at a time.
pub(crate) type Targets<'a> = dyn FnMut(&mut dyn FnMut(&[u64])) -> Result<()> + 'a;

impl SlotMap {
    /// From a bit for each position of the model.
    pub fn dense(words: impl Iterator<Item = u64>) -> Self {
        Self {
            upper: Vec::new(),
            bottom: RankedBits::new(words),
        }
    }

    /// Goes over the `edges` targets once for each level. Time and memory go by the shard's size.
    pub fn find(states: u64, owned: Range<u64>, edges: u64, targets: &mut Targets) -> Result<Self> {
        let size = edges + (owned.end - owned.start) + 1;
        let mut shift = 0;
        while states >> shift > size.saturating_mul(64) {
            shift += 6;
        }
        let mut upper = Vec::new();
        let mut words = (states >> shift) / 64 + 1;
        loop {
            let index = |position: u64| index_below(&upper, position >> shift);
            let own = match owned.is_empty() {
                true => 0..0,
                false => index(owned.start)..index(owned.end - 1) + 1,
            };
            let mut marks = vec![0; words as usize];
            for word in own.start / 64..own.end.div_ceil(64) {
                marks[word as usize] = word_of_range(&own, word);
            }
            targets(&mut |positions| {
                native(
                    #[inline(always)]
                    || {
                        let marks = &mut marks[..];
                        let mut mark = |bit: u64| marks[(bit / 64) as usize] |= 1 << (bit % 64);
                        match upper.is_empty() {
                            true => positions.iter().for_each(|it| mark(it >> shift)),
                            false => positions.iter().for_each(|&it| mark(index(it))),
                        }
                    },
                )
            })?;
            let bottom = RankedBits::new(marks);
            if shift == 0 {
                return Ok(Self { upper, bottom });
            }
            (words, shift) = (bottom.count(), shift - 6);
            upper.push(bottom);
        }
    }

    pub fn count(&self) -> u64 {
        self.bottom.count()
    }

    /// Replaces positions, which must have slots, by those.
    #[inline(always)]
    pub fn renumber(&self, positions: &mut [u64]) {
        if !self.upper.is_empty() {
            for position in &mut *positions {
                *position = index_below(&self.upper, *position);
            }
        }
        for index in positions {
            *index = self.bottom.rank(*index);
        }
    }

    /// The positions in the order of their slots: words of 64, each after its first position.
    #[inline(always)]
    pub fn for_each_word(&self, mut visit: impl FnMut(u64, u64)) {
        // For each word of a level, what its members have in front of their last six bits.
        let mut prefixes: Option<Vec<u64>> = None;
        for level in &self.upper {
            let mut members = Vec::with_capacity(level.count() as usize);
            for (first, word) in words_of(level, prefixes.as_deref()) {
                members.extend(ones(word).map(|bit| first + u64::from(bit)));
            }
            prefixes = Some(members);
        }
        for (first, word) in words_of(&self.bottom, prefixes.as_deref()) {
            visit(first, word);
        }
    }
}

/// The bit of `number` in the level below `levels`, which have its prefixes.
#[inline(always)]
fn index_below(levels: &[RankedBits], number: u64) -> u64 {
    let mut shift = 6 * levels.len();
    let mut index = number >> shift;
    for level in levels {
        shift -= 6;
        index = level.rank(index) * 64 + (number >> shift & 63);
    }
    index
}

fn words_of(level: &RankedBits, prefixes: Option<&[u64]>) -> impl Iterator<Item = (u64, u64)> {
    let words = level.words().enumerate().filter(|&(_, word)| word != 0);
    words.map(move |(index, word)| {
        let prefix = prefixes.map_or(index as u64, |prefixes| prefixes[index]);
        (prefix * 64, word)
    })
}

#[cfg(test)]
mod tests {
    use copar_formats::MAX_STATES;

    use super::*;

    #[test]
    fn a_small_shard_of_the_largest_model_gets_its_slots_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let owned = (1 << 32) - 70..(1 << 32) + 70;
        let mut read: Vec<_> = (0..500).map(|_| random.u64(..MAX_STATES)).collect();
        read.extend([
            0,
            MAX_STATES - 1,
            read[0],
            read[1] ^ 1,
            owned.start,
            owned.end,
        ]);
        let mut targets = |visit: &mut dyn FnMut(&[u64])| {
            read.chunks(7).for_each(visit);
            Ok(())
        };
        let slots = SlotMap::find(MAX_STATES, owned.clone(), 506, &mut targets).unwrap();
        read.extend(owned);
        read.sort_unstable();
        read.dedup();
        let mut listed = Vec::new();
        slots.for_each_word(|first, word| {
            listed.extend(ones(word).map(|bit| first + u64::from(bit)))
        });
        assert_eq!(listed, read);
        slots.renumber(&mut read);
        assert!(read.into_iter().eq(0..slots.count()));
    }
}
