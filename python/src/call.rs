//! One call into the library: its options, its progress and notes, Ctrl-C, and its error.

use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// How often a call takes the interpreter's lock, to look for signals and to report progress.
const INTERVAL: Duration = Duration::from_millis(50);

/// Parsed flags.
#[pyclass(frozen, module = "copar._native")]
pub struct Options(copar::Options);

#[pymethods]
impl Options {
    #[new]
    fn new(py: Python, flags: Vec<OsString>) -> PyResult<Self> {
        let options = copar::Options::from_flags(flags);
        options.map(Self).map_err(|error| raise(py, &error))
    }
}

/// Options, and the functions that hear of a call.
#[pyclass(frozen, module = "copar._native")]
pub struct Call {
    options: Py<Options>,
    on_note: Py<PyAny>,
    on_progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Call {
    #[new]
    fn new(options: Py<Options>, on_note: Py<PyAny>, on_progress: Option<Py<PyAny>>) -> Self {
        Self {
            options,
            on_note,
            on_progress,
        }
    }
}

impl Call {
    /// Does `work` without the interpreter's lock, and then passes its notes on.
    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&copar::Options) -> Result<T, copar::Error> + Send,
    ) -> PyResult<T> {
        let (mut work, mut outcome) = (Some(work), None);
        let ended = self.watch(py, &mut |options| {
            outcome = work.take().map(|work| work(options));
        });
        ended?;
        let outcome = outcome.expect("the work has run");
        outcome.map_err(|error| raise(py, &error))
    }

    /// Apart from [`Self::run`], so that it is compiled once.
    fn watch(&self, py: Python, work: &mut (dyn FnMut(&copar::Options) + Send)) -> PyResult<()> {
        let watcher = Arc::new(Watcher {
            caller: thread::current().id(),
            on_progress: self.on_progress.as_ref().map(|hook| hook.clone_ref(py)),
            done: AtomicU64::new(0),
            is_stopped: AtomicBool::new(false),
            seen: Mutex::new(Seen {
                phase: String::new(),
                total: None,
                notes: Vec::new(),
                polled: Instant::now(),
                exception: None,
            }),
        });
        let options = self.options.get().0.clone().observer(watcher.clone());
        let ended = py.detach(|| catch_unwind(AssertUnwindSafe(|| work(&options))));
        let (notes, exception) = {
            let mut seen = watcher.seen();
            (std::mem::take(&mut seen.notes), seen.exception.take())
        };
        exception.map_or(Ok(()), Err)?;
        for note in notes {
            self.on_note.call1(py, (note,))?;
        }
        ended.map_err(|_already_printed| refuse(py, "copar panicked, which is a bug in copar"))
    }
}

/// Any thread of the library tells it of progress. Only the caller's thread runs Python, since
/// only the main thread gets signals.
struct Watcher {
    caller: ThreadId,
    on_progress: Option<Py<PyAny>>,
    done: AtomicU64,
    is_stopped: AtomicBool,
    seen: Mutex<Seen>,
}

struct Seen {
    phase: String,
    total: Option<u64>,
    notes: Vec<String>,
    polled: Instant,
    /// What a signal's handler or the progress function raised.
    exception: Option<PyErr>,
}

impl Watcher {
    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn poll(&self, is_news: bool) {
        if self.is_stopped.load(Relaxed) || thread::current().id() != self.caller {
            return;
        }
        let report = {
            let seen = self.seen();
            if !is_news && seen.polled.elapsed() < INTERVAL {
                return;
            }
            (seen.phase.clone(), self.done.load(Relaxed), seen.total)
        };
        // An interpreter that is shutting down gives its lock to no other thread.
        let outcome = Python::try_attach(|py| {
            py.check_signals()?;
            let hook = self.on_progress.as_ref();
            hook.map_or(Ok(()), |hook| hook.call1(py, report).map(drop))
        });
        let mut seen = self.seen();
        seen.polled = Instant::now();
        if let Some(Err(exception)) = outcome {
            seen.exception = Some(exception);
            self.is_stopped.store(true, Relaxed);
        }
    }
}

impl copar::Observer for Watcher {
    fn begin(&self, phase: &str, total: Option<u64>) {
        {
            let mut seen = self.seen();
            (seen.phase, seen.total) = (phase.to_owned(), total);
        }
        self.done.store(0, Relaxed);
        self.poll(self.on_progress.is_some());
    }

    fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Relaxed);
        self.poll(false);
    }

    fn note(&self, text: &str) {
        self.seen().notes.push(text.to_owned());
    }

    fn is_cancelled(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}

/// A `copar.Error` with the fields of `error`.
pub fn raise(py: Python, error: &copar::Error) -> PyErr {
    let (line, column) = error.position().unzip();
    let (message, path) = (error.to_string(), error.path());
    let fields = (message, error.reason(), path, line, column, error.offset());
    let made = error_class(py).and_then(|class| class.call1(fields));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// A `copar.Error` that has only a cause.
pub fn refuse(py: Python, cause: &str) -> PyErr {
    let made = error_class(py).and_then(|class| class.call1((cause,)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

fn error_class(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    py.import("copar._errors")?.getattr("Error")
}
