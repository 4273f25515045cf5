//! From the [`source`] of the shards to a worker's memory.
//!
//! A [`setting`] has the manifest, the keys of the hash and the worker's [`share`] of the model,
//! in [`piece`]s whose [`edges`] can be listed for any functor. A few threads can have a model in
//! [`common`] instead. [`asking`] makes a share the model that the run is asked about.

pub mod asking;
pub mod common;
pub mod edges;
pub mod piece;
pub mod setting;
pub mod share;
pub mod source;
