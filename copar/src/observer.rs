//! How a caller follows a long call, and ends it.

use std::fmt;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use copar_formats::progress::Progress;

/// Hears of a call's progress and notes, and may cancel it. Any of the call's threads may call it.
///
/// An [`AtomicBool`] is an observer that cancels once it is true.
pub trait Observer: Send + Sync {
    /// A phase begins. It has `total` steps, if that is known.
    fn begin(&self, _phase: &str, _total: Option<u64>) {}

    /// The phase got `steps` further.
    fn advance(&self, _steps: u64) {}

    /// The search that is under way has found this many states that it has yet to expand.
    fn waiting(&self, _states: u64) {}

    /// Something that the user should know, in one line.
    fn note(&self, _text: &str) {}

    /// Asked at every step. Once it is true the call fails, and leaves no output behind.
    ///
    /// A program that is built with `panic = "abort"` is asked only at the start of a call.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for AtomicBool {
    fn is_cancelled(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// An observer, or none, as a part of the options.
#[derive(Default)]
pub struct Observed(pub AssertUnwindSafe<Option<Arc<dyn Observer>>>);

impl Clone for Observed {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(self.0.clone()))
    }
}

impl fmt::Debug for Observed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.0.as_ref().map_or("None", |_| "Some(..)"))
    }
}

/// Passes the stages' progress on to the observer of one call.
///
/// It cancels by unwinding. So every loop that reports progress can be cancelled, and none can
/// take the request for a fault of the input and try again.
pub struct Relay<'a> {
    observer: &'a dyn Observer,
    has_cancelled: AtomicBool,
}

impl<'a> Relay<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self {
            observer,
            has_cancelled: AtomicBool::new(false),
        }
    }

    pub fn has_cancelled(&self) -> bool {
        self.has_cancelled.load(Ordering::Relaxed)
    }

    fn heed(&self) {
        if cfg!(panic = "unwind")
            && (self.has_cancelled() || self.observer.is_cancelled())
            && !std::thread::panicking()
        {
            self.has_cancelled.store(true, Ordering::Relaxed);
            resume_unwind(Box::new("cancelled"));
        }
    }
}

impl Progress for Relay<'_> {
    fn begin(&self, phase: &str, total: Option<u64>) {
        self.observer.begin(phase, total);
        self.heed();
    }

    fn advance(&self, steps: u64) {
        self.observer.advance(steps);
        self.heed();
    }

    fn waiting(&self, states: u64) {
        self.observer.waiting(states);
    }

    fn note(&self, text: &str) {
        self.observer.note(text);
    }
}
