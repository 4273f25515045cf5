//! Workers as threads of one process. Messages change hands without being copied.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Sums, Transport, add};

/// Waking a sleeping thread takes longer than most sparse rounds, so a worker polls this long.
const POLLING: Duration = Duration::from_millis(3);

/// Polls between two offers of the core to other threads.
const SPINS: usize = 100;

/// A message from one worker to another, on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox(Mutex<(Vec<u8>, Sums)>);

/// What the threads of a run share.
pub struct Post {
    workers: usize,
    /// By parity of the exchange, sender and receiver. With two sets one barrier is enough: a
    /// worker that is ahead writes into the set that nobody still reads.
    mailboxes: Vec<Mailbox>,
    barrier: Barrier,
}

/// One thread's access to the [`Post`].
pub struct Endpoint<'a> {
    post: &'a Post,
    rank: usize,
    exchanges: usize,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Post {
    pub fn new(workers: usize) -> Self {
        let spins = if workers <= copar_formats::parallel::cores() {
            SPINS
        } else {
            0
        };
        let mailboxes = std::iter::repeat_with(Mailbox::default)
            .take(2 * workers * workers)
            .collect();
        Self {
            workers,
            mailboxes,
            barrier: Barrier {
                spins,
                ..Barrier::default()
            },
        }
    }

    pub fn endpoint(&self, rank: usize) -> Endpoint<'_> {
        Endpoint {
            post: self,
            rank,
            exchanges: 0,
        }
    }
}

impl Transport for Endpoint<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn workers(&self) -> usize {
        self.post.workers
    }

    fn exchange(&mut self, mail: &mut [Vec<u8>], terms: Sums) -> Sums {
        let Self { post, rank, .. } = *self;
        self.exchanges += 1;
        let mailbox = |from: usize, to: usize| {
            lock(&post.mailboxes[(self.exchanges % 2 * post.workers + from) * post.workers + to].0)
        };
        let peers = || (0..post.workers).filter(|&peer| peer != rank);
        for peer in peers() {
            *mailbox(rank, peer) = (std::mem::take(&mut mail[peer]), terms);
        }
        post.barrier.wait(self.exchanges * post.workers);
        let mut total = terms;
        for peer in peers() {
            let (message, terms) = &mut *mailbox(peer, rank);
            mail[peer] = std::mem::take(message);
            add(&mut total, terms);
        }
        total
    }
}

/// Polls first and sleeps later; `std::sync::Barrier` always sleeps.
#[derive(Default)]
#[repr(align(128))]
struct Barrier {
    arrivals: AtomicUsize,
    sleepers: AtomicUsize,
    spins: usize,
    bed: Mutex<()>,
    alarm: Condvar,
}

impl Barrier {
    /// Arrives, and waits until there have been `arrivals` arrivals in all.
    fn wait(&self, arrivals: usize) {
        if self.arrivals.fetch_add(1, SeqCst) + 1 == arrivals {
            if self.sleepers.load(SeqCst) > 0 {
                let _bed = lock(&self.bed);
                self.alarm.notify_all();
            }
            return;
        }
        let is_open = || self.arrivals.load(SeqCst) >= arrivals;
        let start = Instant::now();
        while start.elapsed() < POLLING {
            for _ in 0..=self.spins {
                if is_open() {
                    return;
                }
                std::hint::spin_loop();
            }
            std::thread::yield_now();
        }
        self.sleepers.fetch_add(1, SeqCst);
        drop(self.alarm.wait_while(lock(&self.bed), |()| !is_open()));
        self.sleepers.fetch_sub(1, SeqCst);
    }
}
