//! A run that is stopped or killed resumes to the same bytes.

use std::fs;
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use copar_formats::checkpoint::open_checkpoint;
use copar_formats::progress::{Progress, Silent};
use copar_run::{Checkpointing, Error, Options};
use fastrand::Rng;

use crate::job::{BINARY, Job, finish, signal, tiny_tuning, wait_until};
use crate::systems::System;

/// Options that save after the first round and, with `stop`, end there.
fn saving(job: &Job, stop: bool) -> Options {
    let checkpoint = Checkpointing {
        directory: job.path("saved"),
        interval: Duration::MAX,
        stop: Arc::new(stop.into()),
    };
    Options {
        checkpoint: Some(checkpoint),
        ..job.options()
    }
}

fn stop_after_a_round(job: &Job) -> Error {
    copar_run::run(&job.path("shards"), &saving(job, true), 2, &Silent).unwrap_err()
}

/// The newest generation of the first shard's part.
pub fn generation(job: &Job) -> Option<u64> {
    let parts =
        ["a", "b"].map(|turn| open_checkpoint(&job.path(&format!("saved/shard-0-{turn}.cpk"))));
    parts
        .into_iter()
        .flatten()
        .map(|(_, content)| content.stamp.generation)
        .max()
}

/// Waits until a run has saved two more checkpoints, and then a random while.
pub fn wait_for_progress(job: &Job, random: &mut Rng) {
    let target = generation(job).unwrap_or(0) + 2;
    wait_until(|| generation(job).is_some_and(|generation| generation >= target));
    std::thread::sleep(Duration::from_micros(random.u64(..5000)));
}

/// Raises the stop flag when its countdown of rounds ends.
struct StopAfter(Arc<AtomicBool>, AtomicI64);

impl Progress for StopAfter {
    fn advance(&self, _: u64) {
        self.0.store(self.1.fetch_sub(1, Relaxed) <= 1, Relaxed);
    }
}

#[test]
fn a_run_stopped_after_any_round_resumes_on_any_number_of_threads() {
    let mut stops = 0;
    for seed in 0..25 {
        let random = &mut Rng::with_seed(seed);
        let system = System::random(random);
        let job = Job::new(&system, random.usize(1..4));
        loop {
            let options = Options {
                tuning: tiny_tuning(random),
                ..saving(&job, false)
            };
            let stop = StopAfter(
                options.checkpoint.as_ref().unwrap().stop.clone(),
                random.i64(2..8).into(),
            );
            match copar_run::run(&job.path("shards"), &options, random.usize(1..4), &stop) {
                Err(Error::Stopped { .. }) => stops += 1,
                outcome => break drop(outcome.unwrap()),
            }
        }
        assert_eq!(job.blocks(), system.blocks(), "seed {seed}");
        assert_eq!(fs::read_dir(job.path("saved")).unwrap().count(), 0);
    }
    assert!(stops > 25, "{stops}");
}

#[test]
fn a_run_killed_at_random_moments_resumes_to_the_same_bytes() {
    let job = Job::new(&System::hubs(20_000), 2);
    job.run(&job.options(), 1);
    let expected = job.take_result();
    let random = &mut Rng::with_seed(1);
    for kind in [
        libc::SIGKILL,
        libc::SIGTERM,
        libc::SIGKILL,
        libc::SIGKILL,
        libc::SIGKILL,
        libc::SIGKILL,
    ] {
        let child = job.start(
            Command::new(BINARY),
            &["--checkpoint", "saved", "--checkpoint-interval", "0"],
        );
        wait_for_progress(&job, random);
        (0..50).for_each(|_| signal(child.id(), kind));
        let (status, said) = finish(child);
        assert_eq!(status, (kind == libc::SIGTERM).then_some(2), "{said}");
        assert_eq!(
            said.contains("the same command resumes from saved"),
            kind == libc::SIGTERM,
            "{said}"
        );
        assert!(!job.path("result.cpr").exists());
    }
    let (status, said) = finish(job.start(
        Command::new(BINARY),
        &["--checkpoint", "saved", "--threads", "1"],
    ));
    assert!(
        status == Some(0) && said.contains("resuming after round"),
        "{said}"
    );
    assert_eq!(job.take_result(), expected);
}

#[test]
fn parts_of_different_runs_or_with_damage_are_not_a_checkpoint() {
    let system = System::hubs(30);
    let (job, other) = (Job::new(&system, 2), Job::new(&system, 2));
    let fresh = job.run(&job.options(), 2);
    assert!(matches!(
        stop_after_a_round(&other),
        Error::Stopped { rounds: 1, .. }
    ));
    let foreign = fs::read(other.path("saved/shard-1-a.cpk")).unwrap();
    for replacement in [&foreign[..], &foreign[..40]] {
        stop_after_a_round(&job);
        fs::write(job.path("saved/shard-1-a.cpk"), replacement).unwrap();
        let notes = Notes::default();
        let stats = copar_run::run(&job.path("shards"), &saving(&job, false), 2, &notes).unwrap();
        assert!(notes.0.lock().unwrap().contains("has no whole checkpoint"));
        assert_eq!(
            (stats.signatures, job.blocks()),
            (fresh.signatures, system.blocks())
        );
    }
}

#[derive(Default)]
struct Notes(Mutex<String>);

impl Progress for Notes {
    fn note(&self, text: &str) {
        self.0.lock().unwrap().push_str(text);
    }
}

#[test]
fn a_checkpoint_of_other_shards_is_refused_and_kept() {
    let (job, other) = (
        Job::new(&System::hubs(30), 2),
        Job::new(&System::hubs(31), 2),
    );
    stop_after_a_round(&other);
    fs::rename(other.path("saved"), job.path("saved")).unwrap();
    assert!(
        stop_after_a_round(&job)
            .to_string()
            .contains("this checkpoint is of other shards")
    );
    assert_eq!(fs::read_dir(job.path("saved")).unwrap().count(), 2);
}
