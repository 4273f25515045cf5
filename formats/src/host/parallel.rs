//! Work on several threads: above all a map over a stream that keeps the order and bounds the memory.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::placement;
use super::queue::Queue;

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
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
    mut consume: impl FnMut(U) -> Result<(), E> + Send,
) -> Result<(), E> {
    let mut items = items.fuse();
    // One item is not worth a thread.
    let mut first = [items.next(), items.next()];
    let threads = if first[1].is_some() { threads } else { 1 };
    let (mut taken, mut error) = (0, None);
    let inlet: &mut (dyn FnMut() -> Option<(usize, T)> + Send) = &mut || {
        let item = first
            .get_mut(taken)
            .map_or_else(|| items.next(), Option::take)?;
        taken += 1;
        Some((taken - 1, item))
    };
    let outlet: &mut (dyn FnMut(Result<U, E>) -> bool + Send) = &mut |result| {
        error = result.and_then(&mut consume).err();
        error.is_none()
    };
    let (inlet, outlet, queue) = (Mutex::new(inlet), Mutex::new(outlet), Queue::new(threads));
    on_threads(threads, &|| {
        let (_stops_others, mut scratch) = (queue.stop_on_panic(), scratch());
        while let Some((index, item)) = inlet.lock().ok().and_then(|mut next| next()) {
            let (result, outlet) = (map(&mut scratch, item), &outlet);
            let delivery = move || outlet.lock().is_ok_and(|mut consume| consume(result));
            if !queue.deliver(index, Box::new(delivery)) {
                return;
            }
        }
    });
    drop(queue);
    error.map_or(Ok(()), Err)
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

/// Runs `work` on each of `threads` threads, or on fewer where the system grants no more.
pub fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn every_file_has_one_turn_and_a_failure_is_reported() {
        let turns: Vec<_> = (0..1000).map(|_| AtomicUsize::new(0)).collect();
        let count = |file: usize| {
            turns[file].fetch_add(1, Relaxed);
            Ok(())
        };
        for_each_file(turns.len(), &count).unwrap();
        assert!(turns.iter().all(|turns| turns.load(Relaxed) == 1));
        let fail = |file| match file {
            777 => Err(Error::unusable("f".as_ref(), "full")),
            _ => Ok(()),
        };
        assert_eq!(
            for_each_file(1000, &fail).unwrap_err().to_string(),
            "f: full"
        );
    }
}
