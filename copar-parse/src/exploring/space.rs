//! The numbered states of a model: all of them in one process, or a range of them on each rank.

use std::ops::Range;

use copar_explore::{Abandoned, Peers, Share, StateSpace, WORDS_PER_EXCHANGE};

/// The successors of several states are numbered at once, so that their cache misses overlap.
const BATCH_WORDS: usize = 1 << 11;

pub enum Space<'c> {
    Whole(StateSpace),
    Shared(Share, &'c dyn Peers),
}

impl Space<'_> {
    #[inline]
    fn here(&self) -> (&StateSpace, usize) {
        match self {
            Self::Whole(space) => (space, 0),
            Self::Shared(share, _) => (&share.own, share.first as usize),
        }
    }

    /// The numbers of the states that this process has.
    pub fn own(&self) -> Range<usize> {
        let (space, first) = self.here();
        first..first + space.len()
    }

    /// The states and the edges of the whole model.
    pub fn size(&self) -> (u64, u64) {
        match self {
            Self::Whole(space) => (space.len() as u64, space.edges()),
            Self::Shared(share, _) => (share.states, share.edges),
        }
    }

    /// Some of its own states, end to end.
    #[inline]
    pub fn states(&self, numbers: Range<usize>) -> &[u64] {
        let (space, first) = self.here();
        space.states(numbers.start - first..numbers.end - first)
    }

    /// About how many words of states [`Self::number_all`] should be given.
    pub fn batch_words(&self) -> usize {
        match self {
            Self::Whole(_) => BATCH_WORDS,
            Self::Shared(..) => WORDS_PER_EXCHANGE,
        }
    }

    /// Appends the numbers of any `states`. On ranks, this takes two exchanges.
    pub fn number_all(&self, states: &[u64], numbers: &mut Vec<u64>) -> Result<(), Abandoned> {
        match self {
            Self::Whole(space) => space.number_all(states, numbers),
            Self::Shared(share, peers) => share.number_all(*peers, states, numbers)?,
        }
        Ok(())
    }

    /// The numbers of those of `states` that this process has, ascending.
    pub fn own_numbers(&self, states: &[u64], words: usize) -> Vec<u64> {
        let is_own = |state: &&[u64]| match self {
            Self::Whole(_) => true,
            Self::Shared(share, peers) => share.owner(state) == peers.rank(),
        };
        let own: Vec<_> = states
            .chunks_exact(words)
            .filter(is_own)
            .flatten()
            .copied()
            .collect();
        let ((space, first), mut numbers) = (self.here(), Vec::<u64>::new());
        space.number_all(&own, &mut numbers);
        numbers
            .iter_mut()
            .for_each(|number| *number += first as u64);
        numbers.sort_unstable();
        numbers
    }
}
