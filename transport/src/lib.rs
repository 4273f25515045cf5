//! How the workers of a stage talk: one collective operation, on threads or on MPI.
//!
//! A stage is written against a [`Link`], and runs on any [`Transport`]: the threads of
//! [`on_threads`], or the ranks that a [`Launcher`] started.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod alone;
mod launcher;
mod lend;
mod link;
#[cfg(feature = "mpi")]
mod mpi;
mod patience;
mod record;
mod team;
mod threads;

pub use alone::Alone;
pub use launcher::{Launcher, PIECE, mpi_version};
pub use link::{Elsewhere, Link, Stop};
#[cfg(feature = "mpi")]
pub use mpi::allows_threads;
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

    /// Whether all workers are threads of this process.
    fn shares_memory(&self) -> bool {
        self.workers() == 1
    }

    /// Begins to send `mail[w]` to each other worker `w`, and does not wait.
    ///
    /// Every worker makes the same number of exchanges, and finishes one before it begins the next.
    fn begin(&mut self, mail: &mut [Vec<u8>], terms: Sums);

    /// Moves the exchange along, and says whether finishing it would hardly wait.
    fn poll(&mut self) -> bool;

    /// Waits until all have begun the exchange, and replaces `mail[w]` by what each other worker
    /// `w` sent here. Returns the total of everybody's terms.
    fn finish(&mut self, mail: &mut [Vec<u8>]) -> Sums;
}

fn add(total: &mut Sums, terms: &Sums) {
    total
        .iter_mut()
        .zip(terms)
        .for_each(|(total, term)| *total = total.wrapping_add(*term));
}
