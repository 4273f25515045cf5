//! How workers talk: one collective operation, on threads or on MPI.

#[cfg(feature = "mpi")]
pub mod mpi;
pub mod threads;

use std::time::{Duration, Instant};

use crate::Error;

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

/// A worker's end of a transport. It counts the traffic and makes a failure everybody's.
pub struct Link<'a> {
    transport: &'a mut dyn Transport,
    /// Before an exchange what goes to each worker, after it what came from each.
    pub mail: Vec<Vec<u8>>,
    /// The bytes sent to other workers.
    pub bytes_sent: u64,
    /// The time in exchanges, waiting included.
    pub time: Duration,
}

impl<'a> Link<'a> {
    pub fn new(transport: &'a mut dyn Transport) -> Self {
        Self {
            mail: vec![Vec::new(); transport.workers()],
            transport,
            bytes_sent: 0,
            time: Duration::ZERO,
        }
    }

    pub fn rank(&self) -> usize {
        self.transport.rank()
    }

    pub fn workers(&self) -> usize {
        self.mail.len()
    }

    /// Empties the mail for the next exchange.
    pub fn clear(&mut self) {
        self.mail.iter_mut().for_each(Vec::clear);
    }

    /// Sends `bytes` to every worker in the next exchange.
    pub fn broadcast(&mut self, bytes: &[u8]) {
        self.mail
            .iter_mut()
            .for_each(|mail| mail.extend_from_slice(bytes));
    }

    /// Exchanges the mail and totals `terms`, or learns that another worker has failed.
    pub fn exchange<const N: usize>(&mut self, terms: [u64; N]) -> Result<[u64; N], Error> {
        const { assert!(N < SUMS, "the last sum counts failures") };
        let mut sums = [0; SUMS];
        sums[..N].copy_from_slice(&terms);
        let sums = self.timed_exchange(sums);
        if sums[SUMS - 1] > 0 {
            self.is_first_to_fail(false);
            return Err(Error::Elsewhere);
        }
        Ok(std::array::from_fn(|index| sums[index]))
    }

    /// Ends the run for all, by joining their next exchange. Of several workers that fail, the
    /// first keeps its error, so that the user gets one message.
    pub fn fail(&mut self, error: Error) -> Error {
        if matches!(error, Error::Elsewhere) {
            return error;
        }
        self.clear();
        self.timed_exchange(std::array::from_fn(|index| u64::from(index == SUMS - 1)));
        if self.is_first_to_fail(true) {
            error
        } else {
            Error::Elsewhere
        }
    }

    fn is_first_to_fail(&mut self, failed: bool) -> bool {
        self.clear();
        self.broadcast(&[u8::from(failed)]);
        self.timed_exchange([0; SUMS]);
        self.mail.iter().position(|mail| mail[..] == [1]) == Some(self.rank())
    }

    fn timed_exchange(&mut self, terms: Sums) -> Sums {
        let start = Instant::now();
        let all: usize = self.mail.iter().map(Vec::len).sum();
        self.bytes_sent += (all - self.mail[self.rank()].len()) as u64;
        let sums = self.transport.exchange(&mut self.mail, terms);
        self.time += start.elapsed();
        sums
    }
}
