//! Puts what threads finish back in order.
//!
//! It does not know the types of the results, so that all callers share one compiled copy.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

/// Hands a result on, and returns whether the work goes on.
pub type Delivery<'a> = Box<dyn FnOnce() -> bool + Send + 'a>;

pub struct Queue<'a> {
    line: Mutex<Line<'a>>,
    moved: Condvar,
    /// With this many results waiting, a thread starts nothing new.
    most: usize,
}

#[derive(Default)]
struct Line<'a> {
    next: usize,
    /// The results from `next` on.
    waiting: VecDeque<Option<Delivery<'a>>>,
    /// How many of those are there.
    finished: usize,
    stopped: bool,
}

pub struct StopOnPanic<'q, 'a>(&'q Queue<'a>);

impl<'a> Queue<'a> {
    pub fn new(threads: usize) -> Self {
        Self {
            line: Mutex::default(),
            moved: Condvar::new(),
            most: 2 * threads.max(1),
        }
    }

    /// Runs `delivery` once all before `index` have run, here or on the thread of the last of them.
    /// Waits for room, and returns whether the work goes on.
    pub fn deliver(&self, index: usize, delivery: Delivery<'a>) -> bool {
        let Ok(mut line) = self.line.lock() else {
            return false;
        };
        let place = index - line.next;
        while line.waiting.len() <= place {
            line.waiting.push_back(None);
        }
        line.waiting[place] = Some(delivery);
        line.finished += 1;
        while !line.stopped
            && let Some(delivery) = line.waiting.front_mut().and_then(Option::take)
        {
            line.waiting.pop_front();
            (line.next, line.finished) = (line.next + 1, line.finished - 1);
            line.stopped = !delivery();
        }
        self.moved.notify_all();
        let is_full = |line: &mut Line| !line.stopped && line.finished >= self.most;
        (self.moved.wait_while(line, is_full)).is_ok_and(|line| !line.stopped)
    }

    /// While a thread holds this, its panic ends the others' waiting.
    pub fn stop_on_panic(&self) -> StopOnPanic<'_, 'a> {
        StopOnPanic(self)
    }
}

impl Drop for StopOnPanic<'_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let Queue { line, moved, .. } = self.0;
            line.lock().unwrap_or_else(PoisonError::into_inner).stopped = true;
            moved.notify_all();
        }
    }
}
