//! Which states a round signs.
//!
//! The [`plan`] says when rounds stop sweeping all states of their [`scope`]. From then on moved
//! states wait in a [`backlog`], and the [`frontier`] follows their [`predecessors`], of which the
//! heavy ones are left [`parking`]. [`renaming`] keeps the moves few, with the [`members`] of each
//! block. The [`pace`] says which rounds are too narrow to share, and a [`takeover`] ends the
//! sharing of those between ranks.

pub mod backlog;
pub mod frontier;
pub mod members;
pub mod pace;
pub mod parking;
pub mod plan;
pub mod predecessors;
pub mod renaming;
pub mod scope;
pub mod takeover;
