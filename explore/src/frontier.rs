//! Lets threads share the states that wait to be expanded, and tells when none is left.
//!
//! Each thread keeps the states that it found, and gives some away only while another has none. So
//! a narrow search stays on one thread, and no thread ever waits for one that the system has paused.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

#[derive(Default)]
struct Shared {
    /// Lists of states that no thread has taken yet.
    offered: Vec<Vec<u64>>,
    /// The threads that have states of their own.
    busy: usize,
    idle: usize,
}

#[derive(Default)]
pub struct Frontier {
    shared: Mutex<Shared>,
    changed: Condvar,
    is_wanted: AtomicBool,
    is_closed: AtomicBool,
}

impl Frontier {
    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether some thread waits for states.
    pub fn is_wanted(&self) -> bool {
        self.is_wanted.load(Relaxed)
    }

    pub fn offer(&self, states: Vec<u64>) {
        let mut shared = self.lock();
        shared.offered.push(states);
        (self.is_wanted).store(shared.idle > shared.offered.len(), Relaxed);
        drop(shared);
        self.changed.notify_one();
    }

    /// Waits for states. There are none once all threads are idle. A thread that got some calls
    /// [`Self::rest`] when it has expanded them and all that it found.
    pub fn take(&self) -> Option<Vec<u64>> {
        let mut shared = self.lock();
        shared.idle += 1;
        while shared.offered.is_empty() && shared.busy > 0 && !self.is_closed() {
            self.is_wanted.store(true, Relaxed);
            shared = (self.changed.wait(shared)).unwrap_or_else(PoisonError::into_inner);
        }
        shared.idle -= 1;
        let states = shared.offered.pop().filter(|_| !self.is_closed())?;
        shared.busy += 1;
        Some(states)
    }

    pub fn rest(&self) {
        self.lock().busy -= 1;
    }

    /// Ends the search for all threads.
    pub fn close(&self) {
        let _shared = self.lock();
        self.is_closed.store(true, Relaxed);
        self.changed.notify_all();
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }
}

/// Closes the frontier when a thread leaves the search, be it finished, failed or cancelled.
pub struct CloseOnExit<'a>(pub &'a Frontier);

impl Drop for CloseOnExit<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}
