//! The model types of copar and the files that its stages exchange.
//!
//! A model is a [`functor::Functor`] and a value of it for each state, stored as columns in
//! [`chunk::Chunk`]s. `docs/binary-formats.md` gives the bytes.
//!
//! `model/` has the types, `columns/` their stored form and `files/` the files, all of which are
//! one `container/`. `host/` is what they need of the machine. A [`question`] is what a run is
//! asked.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod columns;
mod container;
mod error;
mod files;
mod host;
mod kind;
pub mod lists;
mod model;
pub mod question;
pub mod sorting;
mod wire;

pub use columns::{bits, builder, chunk, relabel, splitter};
pub use container::{frame, packed};
pub use error::{Cause, Error, Malformed, Result, is_codec_out_of_memory};
pub use files::{assignment, checkpoint, encoding, handover, manifest, partition, shard};
pub use host::{cpu, free_memory, output, parallel, placement, progress, scratch};
pub use model::{functor, initial, schema, sorts, valuation, value};

/// The most states that a model may have: block ids and sizes travel in 40 bits with one flag.
pub const MAX_STATES: u64 = (1 << 39) - 1;
