//! Distributed coalgebraic partition refinement on threads or MPI.
//!
//! Start reading at `round.rs`, which has the four steps of a round. `signature/` is the paper's
//! signature interface, and `transport/` is how workers talk.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod arguments;
mod check;
mod checkpoint;
pub mod cli;
mod count;
mod equivalence;
mod error;
mod finishing;
mod graph;
mod in_sets;
mod launch;
mod loading;
mod options;
mod partition;
mod round;
mod schedule;
mod signature;
mod sizing;
mod stats;
mod storage;
#[cfg(test)]
#[allow(dead_code, reason = "the tests of the whole engine use the rest")]
#[path = "../tests/engine/systems.rs"]
mod systems;
mod update;
#[cfg(test)]
mod wide_ids;
mod worker;

pub use arguments::{EquivalenceArguments, NarrowingArguments};
pub use copar_transport::{MAX_THREADS, mpi_version};
pub use error::Error;
pub use launch::{Launcher, Rank, run, run_whole};
pub use options::{Algorithm, Checkpointing, Options, Tuning};
pub use sizing::estimate::estimate_memory;
pub use sizing::floor::floor;
pub use stats::{Seconds, Stats, WorkerStats};
