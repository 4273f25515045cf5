//! The desorted form of a model's states.
//!
//! A [`chunk`] holds consecutive states in packed columns, and a [`builder`] fills one.
//! [`relabel`] changes its labels, a [`splitter`] makes small ones of it, and [`bits`] is the set
//! with which states are renumbered.

pub mod bits;
pub mod builder;
pub mod chunk;
pub mod relabel;
pub mod splitter;
