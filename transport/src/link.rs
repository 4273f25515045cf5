//! A worker's end of a transport.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use crate::{SUMS, Sums, Transport};

/// The longest that an idle worker sleeps between two looks.
const LONGEST_NAP: Duration = Duration::from_millis(2);

const LATENCY_PROBES: usize = 4;

/// Another worker has failed, and reports why.
#[derive(Debug, Clone, Copy)]
pub struct Elsewhere;

/// Why a worker stops early.
#[derive(Debug)]
pub enum Stop<E = copar_formats::Error> {
    /// It met this error.
    Failed(E),
    /// It panicked with this payload.
    Panicked(Box<dyn Any + Send>),
    /// Another worker has failed, and reports why.
    Elsewhere,
}

impl<E> Stop<E> {
    /// The same with another type of error.
    pub fn convert<F: From<E>>(self) -> Stop<F> {
        match self {
            Self::Failed(error) => Stop::Failed(error.into()),
            Self::Panicked(payload) => Stop::Panicked(payload),
            Self::Elsewhere => Stop::Elsewhere,
        }
    }
}

impl<E> From<Elsewhere> for Stop<E> {
    fn from(_: Elsewhere) -> Self {
        Self::Elsewhere
    }
}

impl<E: From<copar_formats::Error>> From<copar_formats::Error> for Stop<E> {
    fn from(error: copar_formats::Error) -> Self {
        Self::Failed(error.into())
    }
}

/// A worker's end of a transport. It counts the traffic and makes a failure everybody's.
pub struct Link<'a> {
    transport: &'a mut dyn Transport,
    /// Before an exchange what goes to each worker, after it what came from each.
    pub mail: Vec<Vec<u8>>,
    /// The bytes sent to other workers.
    pub bytes_sent: u64,
    /// The messages to other workers that were not empty.
    pub messages: u64,
    /// The exchanges, which are as many for every worker.
    pub exchanges: u64,
    /// The time in exchanges, waiting included.
    pub time: Duration,
    /// Whether an exchange is begun and not finished.
    is_open: bool,
}

impl<'a> Link<'a> {
    /// A link with empty mail.
    pub fn new(transport: &'a mut dyn Transport) -> Self {
        Self {
            mail: vec![Vec::new(); transport.workers()],
            transport,
            bytes_sent: 0,
            messages: 0,
            exchanges: 0,
            time: Duration::ZERO,
            is_open: false,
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

    /// Whether all workers are threads of this process.
    pub fn shares_memory(&self) -> bool {
        self.transport.shares_memory()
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
        self.begin(terms);
        self.finish()
    }

    /// The first half of [`Self::exchange`], which sends and does not wait. The mail must be left
    /// alone until [`Self::finish`], but for this worker's own.
    pub fn begin<const N: usize>(&mut self, terms: [u64; N]) {
        const { assert!(N < SUMS, "the last sum counts failures") };
        let mut sums = [0; SUMS];
        sums[..N].copy_from_slice(&terms);
        self.send(sums);
    }

    /// Moves a begun exchange along, and says whether finishing it would hardly wait. MPI moves a
    /// long message only during calls at both ends, so call this now and then while computing.
    pub fn poll(&mut self) -> bool {
        !self.is_open || self.transport.poll()
    }

    /// The second half of [`Self::exchange`].
    pub fn finish<const N: usize>(&mut self) -> Result<[u64; N], Elsewhere> {
        let sums = self.receive();
        if sums[SUMS - 1] > 0 {
            self.is_first_to_fail(false);
            return Err(Elsewhere);
        }
        Ok(std::array::from_fn(|index| sums[index]))
    }

    /// An exchange in which some wait long for others. They leave their cores to those.
    pub fn exchange_idly<const N: usize>(
        &mut self,
        terms: [u64; N],
    ) -> Result<[u64; N], Elsewhere> {
        self.begin(terms);
        self.finish_idly()
    }

    /// The second half of [`Self::exchange_idly`].
    pub fn finish_idly<const N: usize>(&mut self) -> Result<[u64; N], Elsewhere> {
        let start = Instant::now();
        while !self.poll() {
            match start.elapsed() {
                waited if waited < LONGEST_NAP => std::thread::yield_now(),
                waited => std::thread::sleep((waited / 64).min(LONGEST_NAP)),
            }
        }
        self.time += start.elapsed();
        self.finish()
    }

    /// What an exchange costs at least. All workers get the same figure.
    pub fn latency(&mut self) -> Result<Duration, Elsewhere> {
        let mut least = Duration::MAX;
        for _ in 0..LATENCY_PROBES {
            let start = Instant::now();
            // A worker that comes late finds its mail waiting, so one exchange alone may look free.
            for _ in 0..2 {
                self.clear();
                self.exchange([])?;
            }
            least = least.min(start.elapsed() / 2);
        }
        self.clear();
        let [total] = self.exchange([least.as_nanos() as u64])?;
        Ok(Duration::from_nanos(total / self.workers() as u64))
    }

    /// Ends the run for all, by joining their next exchange. Returns whether this is the first of
    /// the workers that fail, which alone reports, so that the user gets one message.
    pub fn fail(&mut self) -> bool {
        let has_failed_elsewhere = self.is_open && self.receive()[SUMS - 1] > 0;
        if !has_failed_elsewhere {
            self.clear();
            self.send(std::array::from_fn(|index| u64::from(index == SUMS - 1)));
            self.receive();
        }
        self.is_first_to_fail(true)
    }

    /// Runs `work`, which all workers do, and which must end with an exchange. If one fails or
    /// panics all stop, and all but one with [`Stop::Elsewhere`].
    pub fn together<T, E>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Stop<E>>,
    ) -> Result<T, Stop<E>> {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self)));
        match outcome.unwrap_or_else(|payload| Err(Stop::Panicked(payload))) {
            Err(Stop::Failed(_) | Stop::Panicked(_)) if !self.fail() => Err(Stop::Elsewhere),
            outcome => outcome,
        }
    }

    fn is_first_to_fail(&mut self, failed: bool) -> bool {
        self.clear();
        if failed {
            self.broadcast(&[1]);
        }
        self.send([0; SUMS]);
        self.receive();
        self.mail.iter().position(|mail| !mail.is_empty()) == Some(self.rank())
    }

    fn send(&mut self, terms: Sums) {
        assert!(!self.is_open, "an exchange begins before the last is over");
        let (start, rank) = (Instant::now(), self.rank());
        for message in self.mail[..rank].iter().chain(&self.mail[rank + 1..]) {
            self.bytes_sent += message.len() as u64;
            self.messages += u64::from(!message.is_empty());
        }
        self.exchanges += 1;
        self.transport.begin(&mut self.mail, terms);
        self.is_open = true;
        self.time += start.elapsed();
    }

    fn receive(&mut self) -> Sums {
        assert!(self.is_open, "no exchange has begun");
        let start = Instant::now();
        let sums = self.transport.finish(&mut self.mail);
        self.is_open = false;
        self.time += start.elapsed();
        sums
    }
}
