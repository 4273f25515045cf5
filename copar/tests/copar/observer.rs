//! Progress, notes and cancelling.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use copar::{Error, Model, Observer, Options};

use crate::sandbox::Sandbox;

/// Cancels at its `limit`-th step.
#[derive(Default)]
struct Log {
    limit: usize,
    steps: AtomicUsize,
    lines: Mutex<Vec<String>>,
    threads: Mutex<HashSet<ThreadId>>,
}

impl Observer for Log {
    fn begin(&self, phase: &str, _: Option<u64>) {
        self.lines.lock().unwrap().push(phase.into());
        self.advance(0);
    }

    fn advance(&self, _: u64) {
        self.threads.lock().unwrap().insert(thread::current().id());
        self.steps.fetch_add(1, Relaxed);
    }

    fn note(&self, text: &str) {
        self.lines.lock().unwrap().push(format!("note: {text}"));
    }

    fn is_cancelled(&self) -> bool {
        self.steps.load(Relaxed) >= self.limit
    }
}

const CHAIN: &str = "R^X\na: {b: 0.3333333333}\nb: {c: 1/3}\nc: {d: 1/3}\nd: {}\ne: {}\n";

fn whole_job(sandbox: &Sandbox, limit: usize, workers: usize) -> (Result<(), Error>, Arc<Log>) {
    let log = Arc::new(Log {
        limit,
        ..Log::default()
    });
    let options = Options::default().workers(workers).observer(log.clone());
    let job = || {
        let model = Model::from_text(CHAIN, &options)?;
        model.explain(0, 1, &options)?;
        let minimized = model.minimize(&options)?;
        minimized.check(&options)?;
        minimized
            .quotient(&options)?
            .write(sandbox.path("q.drn"), &options)
    };
    (job(), log)
}

#[test]
fn an_observer_hears_of_phases_and_notes_on_the_callers_thread() {
    let (outcome, log) = whole_job(&Sandbox::new(), usize::MAX, 0);
    outcome.unwrap();
    let lines = log.lines.lock().unwrap();
    for start in [
        "note: recovered 1 rounded",
        "refining",
        "checking",
        "building the quotient",
    ] {
        assert!(
            lines.iter().any(|line| line.starts_with(start)),
            "{lines:?}"
        );
    }
    assert!(
        log.threads
            .lock()
            .unwrap()
            .iter()
            .eq([&thread::current().id()])
    );
}

#[test]
fn a_call_can_be_cancelled_at_every_step_and_leaves_nothing() {
    for workers in [1, 3] {
        let steps = whole_job(&Sandbox::new(), usize::MAX, workers)
            .1
            .steps
            .load(Relaxed);
        assert!(steps > 20);
        for limit in 0..=steps {
            let sandbox = Sandbox::new();
            let (outcome, log) = whole_job(&sandbox, limit, workers);
            assert!(outcome.unwrap_err().is_cancelled(), "at step {limit}");
            assert_eq!(log.steps.load(Relaxed), limit);
            assert_eq!(sandbox.list(""), ["tmp"]);
        }
    }
}

#[test]
fn a_flag_cancels_once_it_is_raised() {
    let flag = Arc::new(AtomicBool::new(false));
    let options = Options::default().observer(flag.clone());
    let model = Model::from_text(CHAIN, &options).unwrap();
    flag.store(true, Relaxed);
    assert!(model.minimize(&options).unwrap_err().is_cancelled());
}
