//! Labelled transition systems in memory, for the algorithms that follow steps one by one.
//!
//! A model is first made to [`fit`], which turns an [`automaton`] into a transition system. Then it
//! is [`load`]ed into [`rows`]. What an algorithm builds goes back to an encoding by [`write`].

mod automaton;
pub mod fit;
pub mod load;
pub mod rows;
pub mod system;
pub mod write;
