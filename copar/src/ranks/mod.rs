//! Builds a quotient on ranks, none of which holds the block of every state.
//!
//! The ranks take the frames of the encoding and of the result in `turns`. Each learns the `blocks`
//! of just the states that its frames mention, and the first rank puts the `quotient` together.

mod blocks;
mod quotient;
mod turns;

pub use quotient::draft;
pub use turns::{Abandoned, Ranks};
