//! The verdicts on a batch of dirty states, of which neighbours often share one.

use super::message::Verdict;
use super::signer::BATCH;

pub struct Verdicts {
    /// A block's id, and the flags above it.
    distinct: [u64; BATCH],
    /// For each state, where its verdict is.
    pub index_of: [u8; BATCH],
    /// The flags that any has.
    pub flags: u8,
}

/// A state with its verdict.
#[derive(Clone, Copy, Default)]
pub struct Judged {
    pub state: u32,
    verdict: u64,
}

const FLAGS_SHIFT: u32 = 56;

impl Judged {
    #[inline(always)]
    pub fn block(self) -> u64 {
        self.verdict & !(u64::MAX << FLAGS_SHIFT)
    }

    #[inline(always)]
    pub fn has(self, flag: u8) -> bool {
        (self.verdict >> FLAGS_SHIFT) as u8 & flag != 0
    }

    #[inline(always)]
    pub fn class(self) -> u8 {
        (self.verdict >> FLAGS_SHIFT) as u8 >> Verdict::CLASS_SHIFT
    }
}

impl Default for Verdicts {
    fn default() -> Self {
        Self {
            distinct: [0; BATCH],
            index_of: [0; BATCH],
            flags: 0,
        }
    }
}

impl Verdicts {
    #[inline(always)]
    pub fn fill(&mut self, distinct: impl Iterator<Item = Verdict>) {
        let mut flags = 0;
        for (word, verdict) in self.distinct.iter_mut().zip(distinct) {
            *word = verdict.block.bits() | u64::from(verdict.flags) << FLAGS_SHIFT;
            flags |= verdict.flags;
        }
        self.flags = flags;
    }

    #[inline(always)]
    pub fn of(&self, states: &[u32]) -> impl Iterator<Item = Judged> {
        states
            .iter()
            .zip(&self.index_of)
            .map(|(&state, &index)| Judged {
                state,
                verdict: self.distinct[usize::from(index)],
            })
    }
}
