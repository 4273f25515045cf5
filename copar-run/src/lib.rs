//! Distributed coalgebraic partition refinement on threads or MPI.
//!
//! Start reading at `round.rs`, which has the four steps of a round. `signature/` is the paper's
//! signature interface, and `transport/` is how workers talk.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod blocks;
mod checkpoint;
mod counter;
mod counting;
mod edges;
mod error;
mod estimate;
mod floor;
mod frontier;
mod groups;
mod ids;
mod in_sets;
mod launch;
mod members;
mod memory;
mod message;
mod numbering;
mod options;
mod outputs;
mod partition;
mod placement;
mod predecessors;
mod refine;
mod roles;
mod round;
mod share;
mod signature;
mod signer;
mod slot_set;
mod stats;
mod transport;
mod worker;

pub use error::Error;
pub use estimate::estimate_memory;
#[doc(hidden)]
pub use floor::floor;
pub use launch::{Launcher, MAX_THREADS, Rank, mpi_version, run};
pub use options::{Algorithm, Checkpointing, Options, Tuning};
pub use stats::{Seconds, Stats, WorkerStats};
