//! Work on several threads: above all a map over a stream that keeps the order and bounds the memory.

use std::collections::VecDeque;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};

use super::placement;

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

struct Outlet<U, E, C> {
    consume: C,
    next: usize,
    /// The results from `next` on.
    waiting: VecDeque<Option<Result<U, E>>>,
    /// How many of those are there.
    finished: usize,
    stopped: bool,
    error: Option<E>,
}

/// Runs `map` on each item on `threads` threads, and gives the results to `consume` in order.
///
/// Each thread has its own `scratch()`. At most three items a thread are alive at once. The error
/// is that of the earliest item, so it does not depend on timing.
pub fn map_in_order<T: Send, U: Send, S, E: Send>(
    threads: usize,
    items: impl Iterator<Item = T> + Send,
    scratch: impl Fn() -> S + Sync,
    map: impl Fn(&mut S, T) -> Result<U, E> + Sync,
    consume: impl FnMut(U) -> Result<(), E> + Send,
) -> Result<(), E> {
    let mut items = items.fuse();
    // One item is not worth a thread.
    let first = [items.next(), items.next()];
    let threads = if first[1].is_some() { threads } else { 1 };
    let inlet = Mutex::new(first.into_iter().flatten().chain(items).enumerate());
    let outlet = Mutex::new(Outlet {
        consume,
        next: 0,
        waiting: VecDeque::new(),
        finished: 0,
        stopped: false,
        error: None,
    });
    let moved = Condvar::new();
    let work = || {
        let _wake_others = OnPanic(|| {
            outlet
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .stopped = true;
            moved.notify_all();
        });
        let mut scratch = scratch();
        while let Some((index, item)) = inlet.lock().ok().and_then(|mut items| items.next()) {
            let result = map(&mut scratch, item);
            let Ok(mut outlet) = outlet.lock() else {
                return;
            };
            outlet.deliver(index, result);
            moved.notify_all();
            let outlet = moved.wait_while(outlet, |outlet| {
                !outlet.stopped && outlet.finished >= 2 * threads.max(1)
            });
            if !outlet.is_ok_and(|outlet| !outlet.stopped) {
                return;
            }
        }
    };
    on_threads(threads, &work);
    outlet
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .error
        .map_or(Ok(()), Err)
}

/// Calls `work` with each of `count` files, of which most time is spent waiting for the disk. A disk
/// serves many requests at once, and one flush serves all that wait for it.
pub fn for_each_file(
    count: usize,
    work: &(dyn Fn(usize) -> crate::Result<()> + Sync),
) -> crate::Result<()> {
    const FILES_PER_THREAD: usize = 32;
    const MOST_THREADS: usize = 16;
    let (next, outcome) = (AtomicUsize::new(0), Mutex::new(Ok(())));
    on_threads((count / FILES_PER_THREAD).min(MOST_THREADS), &|| {
        let mut files = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        if let Err(error) = (files.by_ref().take_while(|&file| file < count)).try_for_each(work) {
            *outcome.lock().unwrap_or_else(PoisonError::into_inner) = Err(error);
        }
    });
    outcome.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Not generic, or each caller would compile the threads' machinery again.
fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
    if threads <= 1 {
        return work();
    }
    let cores = placement::cores_from_here();
    std::thread::scope(|scope| {
        let spawn = |index: usize| {
            let core = cores.get(index).copied();
            let thread = std::thread::Builder::new().spawn_scoped(scope, move || {
                core.into_iter().for_each(placement::move_to);
                work()
            });
            // Fewer threads do the same work where the system grants no more.
            thread.ok()
        };
        let others: Vec<_> = (1..threads).filter_map(spawn).collect();
        // A thread that is queued behind this one must run to move away.
        std::thread::yield_now();
        work();
        for other in others {
            // The scope would print a panic of its own, also for a caller that cancels.
            other.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    });
}

impl<U, E, C: FnMut(U) -> Result<(), E>> Outlet<U, E, C> {
    fn deliver(&mut self, index: usize, result: Result<U, E>) {
        let place = index - self.next;
        while self.waiting.len() <= place {
            self.waiting.push_back(None);
        }
        self.waiting[place] = Some(result);
        self.finished += 1;
        while !self.stopped
            && let Some(result) = self.waiting.front_mut().and_then(Option::take)
        {
            self.waiting.pop_front();
            (self.next, self.finished) = (self.next + 1, self.finished - 1);
            self.error = result.and_then(&mut self.consume).err();
            self.stopped = self.error.is_some();
        }
    }
}

struct OnPanic<F: Fn()>(F);

impl<F: Fn()> Drop for OnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0();
        }
    }
}
