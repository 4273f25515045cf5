//! How the workers of a stage talk: one collective operation, on threads or on MPI.
//!
//! A stage is written against a [`Link`], and runs on any [`Transport`].
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod link;
#[cfg(feature = "mpi")]
pub mod mpi;
mod placement;
mod record;
mod team;
mod threads;

pub use link::{Elsewhere, Link};
pub use record::{put, records};
pub use team::{MAX_THREADS, on_threads};

/// How many numbers an exchange adds up beside its messages.
const SUMS: usize = 7;

/// Numbers that an exchange adds up over all workers, wrapping.
pub type Sums = [u64; SUMS];

/// Connects the workers of a run.
pub trait Transport {
    /// This worker's number.
    fn rank(&self) -> usize;

    /// The number of workers.
    fn workers(&self) -> usize;

    /// Sends `mail[w]` to each worker `w`, this one too, and replaces it by what `w` sent here.
    ///
    /// Every worker makes the same number of calls, and the k-th calls meet: none returns before
    /// all have begun. Each returns the total of everybody's `terms`.
    fn exchange(&mut self, mail: &mut [Vec<u8>], terms: Sums) -> Sums;
}

fn add(total: &mut Sums, terms: &Sums) {
    total
        .iter_mut()
        .zip(terms)
        .for_each(|(total, term)| *total = total.wrapping_add(*term));
}
