//! Which states a round signs.
//!
//! The [`plan`] says when rounds stop sweeping all states. From then on moved states wait in a
//! [`backlog`], and the [`frontier`] follows their [`predecessors`], of which the heavy ones are
//! left [`parking`]. [`renaming`] keeps the moves few, with the [`members`] of each block. A
//! [`takeover`] ends the sharing of narrow rounds between ranks.

pub mod backlog;
pub mod frontier;
pub mod members;
pub mod parking;
pub mod plan;
pub mod predecessors;
pub mod renaming;
pub mod takeover;
