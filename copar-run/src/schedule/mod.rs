//! Which states a round signs.
//!
//! The [`plan`] says when rounds stop sweeping all states. From then on moved states wait in a
//! [`backlog`], and the [`frontier`] follows their [`predecessors`]. [`renaming`] keeps the moves
//! few, with the [`members`] of each block.

pub mod backlog;
pub mod frontier;
pub mod members;
pub mod plan;
pub mod predecessors;
pub mod renaming;
