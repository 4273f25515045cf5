//! Distributed coalgebraic partition refinement on threads or MPI.
//!
//! Start reading at `equivalence/strong.rs`, which is the paper's loop, and `round/`, its steps.
//! `signature/` is the paper's signature interface, `count/` and `update/` are its COUNT and UPD,
//! and `in_sets/` says where updates go. `schedule/` picks the states that a round signs, and
//! `acyclic/` those that need no round.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod acyclic;
mod arguments;
mod check;
mod checkpoint;
pub mod cli;
mod count;
mod equivalence;
mod error;
mod finishing;
mod gathering;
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

pub use arguments::{AbstractionArguments, EquivalenceArguments, NarrowingArguments};
pub use copar_transport::{MAX_THREADS, mpi_version};
pub use error::Error;
pub use launch::{Rank, run, run_unsharded, run_whole};
pub use options::{Algorithm, Checkpointing, Options, Tuning};
pub use sizing::estimate::{Estimate, estimate_memory};
pub use sizing::floor::floor;
pub use stats::{Seconds, Stats, WorkerStats};
