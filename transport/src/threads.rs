//! Workers as threads of one process. Messages change hands without being copied.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use copar_formats::parallel::cores;
use copar_formats::placement::cores_from_here;

use crate::patience::Patience;
use crate::{Sums, Transport, add};

/// A message from one worker to another, on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox {
    /// The last exchange whose message was put here.
    exchange: AtomicUsize,
    contents: Mutex<(Vec<u8>, Sums)>,
}

/// What the threads of a run share.
pub struct Post {
    workers: usize,
    /// By parity of the exchange, sender and receiver. Two sets are enough: a worker gets no more
    /// than one exchange ahead of another.
    mailboxes: Vec<Mailbox>,
    /// A core for each worker, as far as they go.
    homes: Vec<usize>,
    is_crowded: bool,
    sleepers: AtomicUsize,
    bed: Mutex<()>,
    alarm: Condvar,
}

/// One thread's access to the [`Post`].
pub struct Endpoint<'a> {
    post: &'a Post,
    rank: usize,
    exchanges: usize,
    /// This worker's, in the exchange that it began last.
    terms: Sums,
    patience: Patience,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Post {
    pub fn new(workers: usize) -> Self {
        Self {
            workers,
            mailboxes: std::iter::repeat_with(Mailbox::default)
                .take(2 * workers * workers)
                .collect(),
            homes: match workers {
                1 => Vec::new(),
                _ => cores_from_here(),
            },
            is_crowded: workers > 1 && workers > cores(),
            sleepers: AtomicUsize::new(0),
            bed: Mutex::new(()),
            alarm: Condvar::new(),
        }
    }

    /// Call this on the worker's thread.
    pub fn endpoint(&self, rank: usize) -> Endpoint<'_> {
        Endpoint {
            post: self,
            rank,
            exchanges: 0,
            terms: Sums::default(),
            patience: Patience::new(self.homes.get(rank).copied(), self.is_crowded),
        }
    }

    fn sleep_until(&self, has_arrived: impl Fn() -> bool) {
        self.sleepers.fetch_add(1, SeqCst);
        drop(self.alarm.wait_while(lock(&self.bed), |()| !has_arrived()));
        self.sleepers.fetch_sub(1, SeqCst);
    }

    fn wake_sleepers(&self) {
        if self.sleepers.load(SeqCst) > 0 {
            let _bed = lock(&self.bed);
            self.alarm.notify_all();
        }
    }
}

impl Endpoint<'_> {
    fn peers(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.rank).chain(self.rank + 1..self.post.workers)
    }

    fn mailbox(&self, from: usize, to: usize) -> &Mailbox {
        let workers = self.post.workers;
        &self.post.mailboxes[(self.exchanges % 2 * workers + from) * workers + to]
    }

    fn has_heard(&self, peer: usize) -> bool {
        self.mailbox(peer, self.rank).exchange.load(SeqCst) == self.exchanges
    }
}

impl Transport for Endpoint<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn workers(&self) -> usize {
        self.post.workers
    }

    fn shares_memory(&self) -> bool {
        true
    }

    fn begin(&mut self, mail: &mut [Vec<u8>], terms: Sums) {
        self.exchanges += 1;
        self.terms = terms;
        for peer in self.peers() {
            let mailbox = self.mailbox(self.rank, peer);
            *lock(&mailbox.contents) = (std::mem::take(&mut mail[peer]), terms);
            mailbox.exchange.store(self.exchanges, SeqCst);
        }
        self.post.wake_sleepers();
    }

    fn poll(&mut self) -> bool {
        self.peers().all(|peer| self.has_heard(peer))
    }

    fn finish(&mut self, mail: &mut [Vec<u8>]) -> Sums {
        let mut total = self.terms;
        for peer in self.peers() {
            let has_arrived = || self.has_heard(peer);
            (self.patience).wait(has_arrived, || self.post.sleep_until(has_arrived));
            let (message, terms) = &mut *lock(&self.mailbox(peer, self.rank).contents);
            mail[peer] = std::mem::take(message);
            add(&mut total, terms);
        }
        total
    }
}
