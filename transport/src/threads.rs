//! Workers as threads of one process. Messages change hands without being copied.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Sums, Transport, add};

/// Waking a sleeping thread takes longer than most sparse rounds, so a worker polls this long.
const POLLING: Duration = Duration::from_millis(3);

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
        }
    }

    /// Polls first and sleeps later.
    fn wait_until(&self, has_arrived: impl Fn() -> bool) {
        let mut start = None;
        loop {
            for _ in 0..self.spins {
                if has_arrived() {
                    return;
                }
                std::hint::spin_loop();
            }
            if start.get_or_insert_with(Instant::now).elapsed() > POLLING {
                break;
            }
            std::thread::yield_now();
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

impl Transport for Endpoint<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn workers(&self) -> usize {
        self.post.workers
    }

    fn exchange(&mut self, mail: &mut [Vec<u8>], terms: Sums) -> Sums {
        self.exchanges += 1;
        let Self {
            post,
            rank,
            exchanges,
        } = *self;
        let mailbox = |from: usize, to: usize| {
            &post.mailboxes[(exchanges % 2 * post.workers + from) * post.workers + to]
        };
        let peers = || (0..post.workers).filter(|&peer| peer != rank);
        for peer in peers() {
            let mailbox = mailbox(rank, peer);
            *lock(&mailbox.contents) = (std::mem::take(&mut mail[peer]), terms);
            mailbox.exchange.store(exchanges, SeqCst);
        }
        post.wake_sleepers();
        let mut total = terms;
        for peer in peers() {
            let mailbox = mailbox(peer, rank);
            post.wait_until(|| mailbox.exchange.load(SeqCst) == exchanges);
            let (message, terms) = &mut *lock(&mailbox.contents);
            mail[peer] = std::mem::take(message);
            add(&mut total, terms);
        }
        total
    }
}
