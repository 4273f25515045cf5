//! The paper's COUNT: signatures go to counters, which split the blocks.
//!
//! The [`signer`] turns dirty states into counts, the [`message`]s of this step. [`ballots`] merges
//! them into [`groups`], sends them and remembers where each state's verdict will be. A [`counter`]
//! knows the [`sizes`] of its blocks and judges. All counters split a [`large`] block together.
//! Their [`verdicts`] come back to the states.

pub mod ballots;
pub mod counter;
pub mod groups;
pub mod large;
pub mod message;
pub mod signer;
pub mod sizes;
pub mod verdicts;
