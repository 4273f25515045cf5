//! Why a run ends without a result.

use std::path::PathBuf;

/// Why a run ends without a result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A shard, a checkpoint or an output is at fault.
    #[error(transparent)]
    File(#[from] copar_formats::Error),
    /// The run was asked to stop, and has saved.
    #[error("stopped on request after round {rounds}; the same command resumes from {}", directory.display())]
    Stopped {
        /// Where the checkpoint is.
        directory: PathBuf,
        /// The rounds done.
        rounds: u64,
    },
    /// The hash function cannot represent a weight: about once in 10^17 denominators.
    #[error(
        "a weight's denominator is a multiple of a prime that this run drew; give copar-run another --seed"
    )]
    UnluckySeed,
    /// The check found two states in one block that differ. Every worker gets this error.
    #[error("not stable: the states with the numbers {} and {} share a block, but they differ even when each successor is replaced by its block; nothing was written; run again with another --seed", states[0], states[1])]
    Unstable {
        /// Their numbers, counted from 0 in the order of the model.
        states: [u64; 2],
    },
    /// The workers could not be started as asked.
    #[error("{0}")]
    Start(String),
    /// A tolerance does not fit the model or the equivalence.
    #[error("{0}")]
    Tolerance(String),
    /// A bug in copar.
    #[error("worker {0} panicked, which is a bug in copar; nothing was written")]
    Panicked(usize),
    /// Another rank has the error, and reports it.
    #[error("another worker failed")]
    Elsewhere,
}

impl From<copar_transport::Elsewhere> for Error {
    fn from(_: copar_transport::Elsewhere) -> Self {
        Self::Elsewhere
    }
}
