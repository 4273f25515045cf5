//! A system's shards in a temporary directory, and ways to run them.

use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use copar_formats::encoding::Encoding;
use copar_formats::partition::Partition;
use copar_formats::progress::Silent;
use copar_run::{Options, Stats, Tuning};
use copar_shard::Strategy;
use tempfile::TempDir;

use crate::systems::System;

pub const BINARY: &str = env!("CARGO_BIN_EXE_copar-run");

/// Far more than any job here needs: it only keeps a hang from stalling the suite.
const PATIENCE: Duration = Duration::from_secs(240);

pub struct Job(TempDir);

impl Job {
    pub fn new(system: &System, workers: usize) -> Self {
        Self::with_strategy(system, workers, Strategy::default())
    }

    pub fn with_strategy(system: &System, workers: usize, strategy: Strategy) -> Self {
        let job = Self(TempDir::new().unwrap());
        let model = system.encode(&job.path("model.cpe"), system.states.len() / 5 + 1);
        copar_shard::shard(
            &model,
            &job.path("shards"),
            &copar_shard::Options {
                workers,
                strategy,
                threads: 1,
            },
            &Silent,
        )
        .unwrap();
        job
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn options(&self) -> Options {
        Options {
            result: Some(self.path("result.cpr")),
            ..Options::default()
        }
    }

    pub fn run(&self, options: &Options, threads: usize) -> Stats {
        copar_run::run(&self.path("shards"), options, threads, &Silent).unwrap()
    }

    /// Refines the model without its shards.
    pub fn run_unsharded(&self, options: &Options, threads: usize) -> Option<Stats> {
        let model = Encoding::open(&self.path("model.cpe")).unwrap();
        copar_run::run_unsharded(&model, options, threads, &Silent).map(Result::unwrap)
    }

    pub fn blocks(&self) -> Vec<u64> {
        Partition::open(&self.path("result.cpr"))
            .unwrap()
            .to_vec()
            .unwrap()
    }

    /// Reads the result and removes it, so that the next run must make it anew.
    pub fn take_result(&self) -> Vec<u8> {
        let bytes = std::fs::read(self.path("result.cpr")).unwrap();
        std::fs::remove_file(self.path("result.cpr")).unwrap();
        bytes
    }

    /// Starts `command` in the job's directory, with the shards and the result as arguments.
    pub fn start(&self, mut command: Command, arguments: &[&str]) -> Child {
        command
            .current_dir(self.0.path())
            .args(["shards", "-o", "result.cpr"])
            .args(arguments);
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// The names in the job's directory, hidden ones too.
    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "the job hangs");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// The exit status and the standard error of `child`.
pub fn finish(child: Child) -> (Option<i32>, String) {
    let id = child.id();
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(child.wait_with_output().unwrap()));
    let Ok(Output { status, stderr, .. }) = receiver.recv_timeout(PATIENCE) else {
        signal(id, libc::SIGTERM);
        panic!("the job hangs");
    };
    (status.code(), String::from_utf8_lossy(&stderr).into_owned())
}

pub fn signal(process: u32, signal: i32) {
    // SAFETY: `kill` takes no pointers.
    assert_eq!(unsafe { libc::kill(process as i32, signal) }, 0);
}

/// Thresholds at which systems of a few hundred states reach every path.
pub fn tiny_tuning(random: &mut fastrand::Rng) -> Tuning {
    Tuning {
        min_large_block: random.u64(2..20),
        min_listed_block: random.u64(2..8),
        heavy_edges: random.usize(2..8),
        instalment: random.usize(1..100),
        sweep_ratio: random.u64(..4),
        wasteful_sweeps: random.u32(1..3),
        listed_edges: random.u64(..8),
        released: random.u64(..40),
        careless_passes: random.u64(..3) / 2,
        solo: random.usize(..3) * random.usize(..40),
        shared_rounds: u64::MAX,
        peeled_states: [0, 0, u64::MAX][random.usize(..3)],
        thinnest_layer: random.u64(..4) / 3,
        slice: random.usize(1..100),
        piece: random.usize(1..64),
        snaps: true,
    }
}
