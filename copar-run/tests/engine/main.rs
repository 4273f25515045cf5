//! Tests of the engine on systems built in place. The `copar` crate tests it on random functors.

mod checkpoints;
mod failures;
mod job;
mod outputs;
#[cfg(feature = "mpi")]
mod ranks;
mod refinement;
mod systems;
