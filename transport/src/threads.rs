//! Workers as threads of one process. Messages change hands without being copied.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Sums, Transport, add};

/// Waking a sleeping thread takes longer than most sparse rounds, so a worker polls this long.
const POLLING: Duration = Duration::from_millis(3);

/// An offer of the core that takes this long was taken by another program.
const LOST_TURN: Duration = Duration::from_micros(500);

/// For so many waits after that, a worker hardly polls. The system runs a thread that wakes at
/// once, but one that yields only when the other program's turn is over.
const WARY_WAITS: u32 = 256;

/// Polls between two offers of the core to other threads, if each worker has a core.
const SPINS: usize = 200;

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
    spins: usize,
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
    /// How many more waits go straight to sleep.
    wary: Cell<u32>,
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
            spins: if workers == 1 || workers <= copar_formats::parallel::cores() {
                SPINS
            } else {
                1
            },
            sleepers: AtomicUsize::new(0),
            bed: Mutex::new(()),
            alarm: Condvar::new(),
        }
    }

    pub fn endpoint(&self, rank: usize) -> Endpoint<'_> {
        Endpoint {
            post: self,
            rank,
            exchanges: 0,
            terms: Sums::default(),
            wary: Cell::new(0),
        }
    }

    /// Polls first and sleeps later.
    fn wait_until(&self, wary: &Cell<u32>, has_arrived: impl Fn() -> bool) {
        let mut start = None;
        loop {
            for _ in 0..self.spins {
                if has_arrived() {
                    return;
                }
                std::hint::spin_loop();
            }
            let now = Instant::now();
            if wary.get() > 0 || now - *start.get_or_insert(now) > POLLING {
                wary.set(wary.get().saturating_sub(1));
                break;
            }
            std::thread::yield_now();
            if self.spins == SPINS && now.elapsed() > LOST_TURN {
                wary.set(WARY_WAITS);
            }
        }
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
            self.post.wait_until(&self.wary, || self.has_heard(peer));
            let (message, terms) = &mut *lock(&self.mailbox(peer, self.rank).contents);
            mail[peer] = std::mem::take(message);
            add(&mut total, terms);
        }
        total
    }
}
