//! From the [`source`] of the shards to a worker's memory.
//!
//! A [`setting`] has the manifest, the keys of the hash and the worker's [`share`] of the model,
//! whose [`edges`] can be listed for any functor. [`asking`] makes that share the model that the
//! run is asked about.

pub mod asking;
pub mod edges;
pub mod setting;
pub mod share;
pub mod source;
