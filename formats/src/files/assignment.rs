//! Which shard owns a state. A formula, so that nobody needs a table over all states.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Longer runs cut fewer edges; shorter ones spread a narrow frontier over the workers.
const USUAL_RUN: u64 = 256;

/// A few workers get longer runs, so that one for each makes this many states.
const SHORTEST_CYCLE: u64 = 2048;

/// With this many runs each, the workers' edges even out.
const RUNS_PER_WORKER: u64 = 64;

/// The rule that deals out the states. A shard keeps its states in their global order.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Assignment {
    /// Runs of consecutive states go to the shards in turn.
    Cyclic {
        /// The number of shards.
        shards: usize,
        /// The states in a run: a power of two.
        run_length: u64,
    },
    /// Shard `i` has the states from `bounds[i]` up to `bounds[i + 1]`.
    Contiguous {
        /// From 0 to the number of states.
        bounds: Vec<u64>,
    },
}

impl Assignment {
    /// Short runs of `states` in turn.
    pub fn in_runs(states: u64, shards: usize) -> Self {
        let longest = (states / (shards as u64 * RUNS_PER_WORKER))
            .clamp(1, USUAL_RUN.max(SHORTEST_CYCLE / shards as u64));
        Self::Cyclic {
            shards,
            run_length: 1 << longest.ilog2(),
        }
    }

    /// The number of shards.
    pub fn shards(&self) -> usize {
        match self {
            Self::Cyclic { shards, .. } => *shards,
            Self::Contiguous { bounds } => bounds.len().saturating_sub(1),
        }
    }

    /// Whether this deals out exactly `states` states.
    pub(crate) fn covers(&self, states: u64) -> bool {
        match self {
            Self::Cyclic { run_length, .. } => {
                run_length.is_power_of_two() && *run_length <= 1 << 32
            }
            Self::Contiguous { bounds } => {
                bounds.first() == Some(&0) && bounds.last() == Some(&states) && bounds.is_sorted()
            }
        }
    }

    /// How many of the states before `state` belong to `shard`.
    pub fn owned_before(&self, shard: usize, state: u64) -> u64 {
        match self {
            Self::Cyclic { shards, run_length } => {
                let cycle = run_length * *shards as u64;
                state / cycle * run_length
                    + (state % cycle)
                        .saturating_sub(shard as u64 * run_length)
                        .min(*run_length)
            }
            Self::Contiguous { bounds } => {
                state.clamp(bounds[shard], bounds[shard + 1]) - bounds[shard]
            }
        }
    }

    /// The parts of `states` that belong to `shard`, in order.
    pub fn runs_of(
        &self,
        shard: usize,
        states: Range<u64>,
    ) -> impl Iterator<Item = Range<u64>> + use<> {
        let (first, length, period) = match self {
            Self::Cyclic { shards, run_length } => {
                let cycle = run_length * *shards as u64;
                (
                    states.start / cycle * cycle + shard as u64 * run_length,
                    *run_length,
                    cycle as usize,
                )
            }
            Self::Contiguous { bounds } => {
                (bounds[shard], bounds[shard + 1] - bounds[shard], usize::MAX)
            }
        };
        let runs = (first..states.end)
            .step_by(period)
            .map(move |start| start.max(states.start)..(start + length).min(states.end));
        runs.filter(|run| !run.is_empty())
    }
}
