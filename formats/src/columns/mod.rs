//! The desorted form of a model's states.
//!
//! A [`chunk`] holds consecutive states in packed columns, and a [`builder`] fills one.
//! [`bits`] is the set with which states are renumbered.

pub mod bits;
pub mod builder;
pub mod chunk;
