//! The model types of copar and the files that its stages exchange.
//!
//! A model is a [`functor::Functor`] and a value of it for each state, stored as columns in
//! [`chunk::Chunk`]s. `docs/binary-formats.md` gives the bytes.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

pub mod assignment;
pub mod bits;
pub mod builder;
pub mod checkpoint;
pub mod chunk;
pub mod cpu;
pub mod encoding;
mod error;
pub mod frame;
pub mod functor;
pub mod manifest;
pub mod output;
pub mod packed;
pub mod parallel;
pub mod partition;
pub mod progress;
pub mod schema;
pub mod shard;
pub mod sorts;
mod unnamed;
pub mod value;
mod wire;

pub use error::{Cause, Error, Malformed, Result};

/// The most states that a model may have: block ids and sizes travel in 40 bits with one flag.
pub const MAX_STATES: u64 = (1 << 39) - 1;
