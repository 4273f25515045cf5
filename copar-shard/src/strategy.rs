//! Which states go to which worker.

use clap::ValueEnum;
use copar_formats::Result;
use copar_formats::assignment::Assignment;
use copar_formats::encoding::Encoding;
use copar_formats::sorts;

/// Longer runs cut fewer edges; shorter ones spread a narrow frontier over the workers.
const LONGEST_RUN: u64 = 256;

/// With this many runs each, the workers' edges even out.
const RUNS_PER_WORKER: u64 = 64;

/// How the states are dealt out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Strategy {
    /// Short runs of states in turn: a small cut, and every worker gets a part of every frontier
    #[default]
    BlockCyclic,
    /// One range of states each, with equal numbers of edges: the smallest cut
    Contiguous,
    /// Single states in turn, as in the paper: the evenest work, and the largest cut
    RoundRobin,
}

impl Strategy {
    pub(crate) fn assign(self, model: &Encoding, shards: usize) -> Result<Assignment> {
        Ok(match self {
            Self::BlockCyclic => {
                let longest =
                    (model.states() / (shards as u64 * RUNS_PER_WORKER)).clamp(1, LONGEST_RUN);
                Assignment::Cyclic {
                    shards,
                    run_length: 1 << longest.ilog2(),
                }
            }
            Self::RoundRobin => Assignment::Cyclic {
                shards,
                run_length: 1,
            },
            Self::Contiguous => Assignment::Contiguous {
                bounds: balanced_bounds(model, shards)?,
            },
        })
    }
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(
            self.to_possible_value()
                .expect("no strategy is skipped")
                .get_name(),
        )
    }
}

/// A state weighs its edges and one more, so that states without edges spread too.
fn balanced_bounds(model: &Encoding, shards: usize) -> Result<Vec<u64>> {
    let total =
        u128::from(sorts::targets(model.functor(), model.rows())) + u128::from(model.states());
    let mut bounds = vec![0];
    let mut weight = 0;
    for entry in model.chunks() {
        let chunk = model.chunk(entry)?;
        for row in 0..chunk.states() {
            while bounds.len() < shards && weight * shards as u128 >= total * bounds.len() as u128 {
                bounds.push(entry.first + row as u64);
            }
            weight += chunk.count_targets(model.functor(), row..row + 1) as u128 + 1;
        }
    }
    bounds.resize(shards + 1, model.states());
    Ok(bounds)
}
