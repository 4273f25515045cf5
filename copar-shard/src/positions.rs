//! Orders all states by owner first. A state's place in that order is its *position*.

use std::ops::Range;

use copar_formats::assignment::Assignment;
use copar_formats::cpu::native;
use strength_reduce::StrengthReducedU64;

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

    pub fn shards(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn states(&self) -> u64 {
        self.starts[self.shards()]
    }

    /// Replaces states by their positions.
    pub fn place(&self, states: &mut [u64]) {
        let Some((bits, shards)) = self.cycle else {
            return;
        };
        let starts = &self.starts[..];
        native(
            #[inline(always)]
            || {
                let position = |state: u64, (cycle, owner): (u64, u64)| {
                    starts[owner as usize] + (cycle << bits) + (state & !(u64::MAX << bits))
                };
                if shards.get().is_power_of_two() {
                    let (shift, mask) = (bits + shards.get().ilog2(), shards.get() - 1);
                    for state in states {
                        *state = position(*state, (*state >> shift, *state >> bits & mask));
                    }
                } else {
                    for state in states {
                        *state =
                            position(*state, StrengthReducedU64::div_rem(*state >> bits, shards));
                    }
                }
            },
        )
    }

    pub fn owned_by(&self, shard: usize) -> Range<u64> {
        self.starts[shard]..self.starts[shard + 1]
    }

    /// Like [`Self::owner`], and quick if that is the shard after `earlier`.
    pub fn owner_from(&self, earlier: usize, position: u64) -> usize {
        match self.starts.get(earlier + 1..earlier + 3) {
            Some(&[start, end]) if (start..end).contains(&position) => earlier + 1,
            _ => self.owner(position),
        }
    }

    pub fn owner(&self, position: u64) -> usize {
        self.starts.partition_point(|&start| start <= position) - 1
    }
}

#[cfg(test)]
mod tests {
    use copar_formats::MAX_STATES;
    use copar_formats::builder::ChunkBuilder;
    use copar_formats::chunk::Chunk;
    use copar_formats::functor::{Functor, ROOT};
    use copar_formats::splitter::Splitter;

    use super::*;

    #[test]
    fn states_above_32_bits_come_out_of_a_chunk_and_find_their_owners() {
        let (functor, states) = (
            Functor::state(),
            [3, 1 << 32, (5 << 32) + 777, MAX_STATES - 1],
        );
        let mut builder = ChunkBuilder::new(&functor);
        states.iter().for_each(|&state| builder.push(ROOT, state));
        let payload = builder.finish().frame.hollow_out();
        for shards in [1000, 1024] {
            let mut splitter = Splitter::new(&functor);
            splitter.load(vec![
                Chunk::decode(&functor, &payload, 4, MAX_STATES).unwrap(),
            ]);
            splitter.copy(0, 0..4);
            let run_length = 256;
            let positions = Positions::new(Assignment::Cyclic { shards, run_length }, MAX_STATES);
            let targets = splitter.targets().next().unwrap();
            assert_eq!(targets, states);
            positions.place(targets);
            for (state, &position) in states.into_iter().zip(&*targets) {
                let owner = (state / run_length) as usize % shards;
                let before = positions.assignment.owned_before(owner, state);
                assert_eq!(positions.owner(position), owner);
                assert_eq!(position, positions.owned_by(owner).start + before);
            }
        }
    }
}
