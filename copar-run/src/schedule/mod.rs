//! Which states a round signs.
//!
//! The [`frontier`] of sparse rounds follows [`predecessors`], and finds the [`members`] of a block
//! whose clean states move.

pub mod frontier;
pub mod members;
pub mod predecessors;
