//! The files that the stages exchange.
//!
//! `copar-parse` writes an [`encoding`]. `copar-shard` deals it out by an [`assignment`] into
//! [`shard`]s with a [`manifest`]. `copar-run` writes a [`partition`], and on the way
//! [`checkpoint`]s. An encoding may carry a [`handover`] for its quotient.

pub mod assignment;
pub mod checkpoint;
pub mod encoding;
pub mod handover;
pub mod manifest;
pub mod partition;
pub mod shard;
