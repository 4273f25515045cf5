//! Numbers the states that a shard reads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use copar_formats::assignment::Assignment;
use copar_formats::bits::{RankedBits, word_of_range};
use copar_formats::frame::Entry;
use copar_formats::manifest::MAX_SLOTS;
use copar_formats::parallel::map_in_order;
use copar_formats::{Error, Result};
use strength_reduce::StrengthReducedU64;

use crate::Job;

/// Orders all states by owner first. A state's place in that order is its *position*.
pub(crate) struct Positions {
    pub assignment: Assignment,
    /// Each shard's first position, and the number of states.
    starts: Vec<u64>,
    /// The bits of a run's length and the number of shards, unless positions are state numbers.
    cycle: Option<(u32, StrengthReducedU64)>,
}

impl Positions {
    pub fn new(assignment: Assignment, states: u64) -> Self {
        let mut starts = vec![0];
        for shard in 0..assignment.shards() {
            starts.push(starts[shard] + assignment.owned_before(shard, states));
        }
        let cycle = match assignment {
            Assignment::Cyclic { shards, run_length } if shards > 1 => {
                Some((run_length.ilog2(), StrengthReducedU64::new(shards as u64)))
            }
            _ => None,
        };
        Self {
            assignment,
            starts,
            cycle,
        }
    }

    #[inline]
    pub fn of(&self, state: u64) -> u64 {
        let Some((bits, shards)) = self.cycle else {
            return state;
        };
        let (cycle, owner) = StrengthReducedU64::div_rem(state >> bits, shards);
        self.starts[owner as usize] + (cycle << bits) + (state & !(u64::MAX << bits))
    }

    pub fn owned_by(&self, shard: usize) -> Range<u64> {
        self.starts[shard]..self.starts[shard + 1]
    }

    /// The rows of a chunk that belong to `shard`.
    pub fn rows_of(&self, shard: usize, chunk: &Entry) -> impl Iterator<Item = Range<usize>> {
        let first = chunk.first;
        let runs = self.assignment.runs_of(shard, first..first + chunk.items());
        runs.map(move |run| (run.start - first) as usize..(run.end - first) as usize)
    }
}

/// The positions that a shard owns or reads. The rank of a position is its slot.
pub(crate) struct SlotMap {
    pub shard: usize,
    pub positions: RankedBits,
}

impl SlotMap {
    /// Finds the slots of `shards` in one pass.
    pub fn find_all(job: &Job, shards: Range<usize>) -> Result<Vec<Self>> {
        let Job {
            model, positions, ..
        } = job;
        let marks: Vec<_> = shards
            .clone()
            .map(|shard| with_range_set(model.states(), positions.owned_by(shard)))
            .collect();
        let mark_targets = |(): &mut (), entry: &Entry| {
            // A lone shard has no ghosts to find.
            if positions.assignment.shards() > 1 {
                let chunk = model.chunk(entry)?;
                for (shard, words) in shards.clone().zip(&marks) {
                    for rows in positions.rows_of(shard, entry) {
                        chunk.for_each_target(model.functor(), rows, |target| {
                            mark(words, positions.of(target))
                        });
                    }
                }
            }
            job.progress.advance(entry.items());
            Ok(())
        };
        map_in_order(job.threads, model.chunks().iter(), || (), mark_targets, Ok)?;
        let rank = |(shard, words): (usize, Vec<AtomicU64>)| {
            let positions = RankedBits::new(words.into_iter().map(AtomicU64::into_inner));
            if positions.count() > MAX_SLOTS {
                let why = format!(
                    "shard {shard} would have more than {MAX_SLOTS} states and ghosts; use more workers"
                );
                return Err(Error::unusable(model.frames().path(), why));
            }
            Ok(Self { shard, positions })
        };
        shards.zip(marks).map(rank).collect()
    }

    /// Replaces states by their slots, and returns how many of them are ghosts.
    #[inline(always)]
    pub fn renumber(&self, targets: &mut [u64], positions: &Positions) -> u64 {
        let (owned, mut ghosts) = (positions.owned_by(self.shard), 0);
        for target in targets {
            let position = positions.of(*target);
            ghosts += u64::from(position.wrapping_sub(owned.start) >= owned.end - owned.start);
            *target = self.positions.rank(position);
        }
        ghosts
    }
}

#[inline]
fn mark(words: &[AtomicU64], position: u64) {
    let (word, bit) = (&words[(position / 64) as usize], 1 << (position % 64));
    // Most targets are marked already, and a load is far cheaper than a locked write.
    if word.load(Relaxed) & bit == 0 {
        word.fetch_or(bit, Relaxed);
    }
}

fn with_range_set(bits: u64, range: Range<u64>) -> Vec<AtomicU64> {
    (0..bits.div_ceil(64))
        .map(|index| AtomicU64::new(word_of_range(&range, index)))
        .collect()
}
