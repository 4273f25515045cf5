//! A worker's end of a transport.

use std::time::{Duration, Instant};

use crate::{SUMS, Sums, Transport};

/// Another worker has failed, and reports why.
#[derive(Debug, Clone, Copy)]
pub struct Elsewhere;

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
    /// A link with empty mail.
    pub fn new(transport: &'a mut dyn Transport) -> Self {
        Self {
            mail: vec![Vec::new(); transport.workers()],
            transport,
            bytes_sent: 0,
            time: Duration::ZERO,
        }
    }

    /// This worker's number.
    pub fn rank(&self) -> usize {
        self.transport.rank()
    }

    /// The number of workers.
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
    pub fn exchange<const N: usize>(&mut self, terms: [u64; N]) -> Result<[u64; N], Elsewhere> {
        const { assert!(N < SUMS, "the last sum counts failures") };
        let mut sums = [0; SUMS];
        sums[..N].copy_from_slice(&terms);
        let sums = self.timed_exchange(sums);
        if sums[SUMS - 1] > 0 {
            self.is_first_to_fail(false);
            return Err(Elsewhere);
        }
        Ok(std::array::from_fn(|index| sums[index]))
    }

    /// Ends the run for all, by joining their next exchange. Returns whether this is the first of
    /// the workers that fail, which alone reports, so that the user gets one message.
    pub fn fail(&mut self) -> bool {
        self.clear();
        self.timed_exchange(std::array::from_fn(|index| u64::from(index == SUMS - 1)));
        self.is_first_to_fail(true)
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
