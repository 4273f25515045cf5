//! Finds the reachable states of a system that is given by initial states and a successor function.
//!
//! A state is a fixed number of 64-bit words, into which a [`Packing`] puts the client's variables.
//! [`explore`] visits the states on many threads and in no particular order. It then sorts them, so
//! that a state's number depends on the system alone. It keeps no transitions: the client goes
//! through the [`StateSpace`] once more, and asks it for the numbers of the successors.
//! [`explore_on_ranks`] gives the same numbers where no process can hold all states.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod frontier;
mod limits;
mod packing;
mod ranks;
mod search;
mod space;
mod table;
mod trace;

use copar_formats::progress::Progress;

pub use limits::Limits;
pub use packing::{Field, Packing};
pub use ranks::{Abandoned, Peers, RankFailure, Share, WORDS_PER_EXCHANGE, explore_on_ranks};
pub use search::explore;
pub use space::StateSpace;
pub use trace::first_fault;

/// The most states that one process explores, since it keeps their numbers in 32 bits.
pub const MAX_STATES: u64 = u32::MAX as u64;

/// Where a search starts, and what it may use.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// The words of a state, at least one. The highest bit of a state's first word must be 0.
    pub words: usize,
    /// The initial states, end to end.
    pub initial: &'a [u64],
    /// The search fails if there are more states than this, or than [`MAX_STATES`] in one process.
    pub max_states: u64,
    /// The threads to use.
    pub threads: usize,
    /// Hears of the states that are found and of those that wait.
    pub progress: &'a dyn Progress,
}

/// Why a search did not finish.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Failure<E> {
    /// The successor function failed. This is its first fault in breadth-first order, so it does
    /// not depend on the threads.
    Fault {
        /// What the successor function returned.
        cause: E,
        /// A shortest path from an initial state to the state at fault, end to end.
        path: Vec<u64>,
    },
    /// The system is too large.
    TooLarge(TooLarge),
}

/// The limit that a search reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum TooLarge {
    /// There are more states than [`Search::max_states`].
    #[error("the model has more than {limit} states")]
    States {
        /// The most that were allowed.
        limit: u64,
    },
    /// The states do not fit into the memory that is free.
    #[error("out of memory after finding {found} states")]
    Memory {
        /// The states so far.
        found: u64,
    },
}

impl<E> From<TooLarge> for Failure<E> {
    fn from(limit: TooLarge) -> Self {
        Self::TooLarge(limit)
    }
}

/// Evaluates `$body` with `$words` as a constant where states have one or two words, which turns
/// the loops over a state's words into straight code.
#[macro_export]
macro_rules! with_constant_width {
    ($words:ident, $body:expr) => {
        match $words {
            1 => {
                let $words = 1;
                $body
            }
            2 => {
                let $words = 2;
                $body
            }
            _ => $body,
        }
    };
}
