//! MRMC's files, and Storm's explicit format, which descends from them. Both are read only.
//!
//! A `.tra` has a line for each transition, and [`files`] finds the labels and rewards beside it.
//! [`headers`] reads what precedes the lines of each file, [`lines`] a single line, and [`states`]
//! builds a batch of states from all files. [`reader`] joins these.

mod files;
mod headers;
mod lines;
mod reader;
mod states;

pub use reader::{read_mrmc, read_storm};

/// Whose form the files have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Dialect {
    /// The type heads the transitions, and nothing is counted.
    Storm,
    /// Two counts head the transitions, and the type is not given.
    Mrmc,
}

impl Dialect {
    /// The number that the files give to the first state.
    fn first_state(self) -> u64 {
        match self {
            Self::Storm => 0,
            Self::Mrmc => 1,
        }
    }
}
