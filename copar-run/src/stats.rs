//! What a run measured.

use std::time::{Duration, Instant};

use copar_transport::Link;
use serde::{Deserialize, Serialize};

use crate::Algorithm;

/// The object that `--stats` writes.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The model's states.
    pub states: u64,
    /// The blocks of the result.
    pub blocks: u64,
    /// The rounds of refinement, those before a checkpoint included.
    pub rounds: u64,
    /// How many signatures this run computed.
    pub signatures: u64,
    /// The threads or ranks.
    pub workers: usize,
    /// The shards.
    pub shards: usize,
    /// The states of all sorts, as the paper counts them.
    pub desorted_states: u64,
    /// The edges of all sorts, as the paper counts them.
    pub desorted_edges: u64,
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The bytes that all workers sent to others.
    pub bytes_sent: u64,
    /// How often the workers exchanged their mail. Each time costs the network's latency.
    pub exchanges: u64,
    /// The messages that all workers sent to others, without the empty ones.
    pub messages: u64,
    /// Each worker's figures.
    pub per_worker: Vec<WorkerStats>,
}

/// One worker's figures.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorkerStats {
    /// The states that it owns.
    pub states: u64,
    /// The signatures that it computed.
    pub signatures: u64,
    /// The bytes that it sent to other workers.
    pub bytes_sent: u64,
    /// The messages that had those.
    #[serde(default)]
    pub messages: u64,
    /// The peak resident memory of its process, which threads share. Known on Linux.
    pub peak_memory_bytes: Option<u64>,
    /// Where its time went.
    pub seconds: Seconds,
}

/// Seconds per phase. They add up to the worker's time.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading and validating shards.
    pub load: f64,
    /// Computing and grouping signatures.
    pub sign: f64,
    /// Splitting blocks, as a counter.
    pub split: f64,
    /// Setting the new ids of states and ghosts.
    pub update: f64,
    /// Finding dirty states, and building the predecessor lists for that.
    pub mark: f64,
    /// Exchanging messages and waiting for other workers, in any phase.
    pub exchange: f64,
    /// Saving checkpoints.
    pub checkpoint: f64,
    /// Confirming the result, for `--check`.
    #[serde(default)]
    pub check: f64,
    /// Numbering the blocks and writing the result.
    pub write: f64,
}

impl Stats {
    /// The text that `--stats` writes.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("statistics have only strings as keys") + "\n"
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Load,
    Sign,
    Split,
    Update,
    Mark,
    Checkpoint,
    Check,
    Write,
}

/// Charges stretches of time to phases.
pub(crate) struct Stopwatch {
    pub seconds: Seconds,
    last: Instant,
    exchanging: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self {
            seconds: Seconds::default(),
            last: Instant::now(),
            exchanging: Duration::ZERO,
        }
    }

    /// Charges the time since the last lap to `phase`, less that in exchanges.
    pub fn lap(&mut self, phase: Phase, link: &Link) {
        let now = Instant::now();
        let own = (now - self.last).saturating_sub(link.time - self.exchanging);
        (self.last, self.exchanging) = (now, link.time);
        let seconds = &mut self.seconds;
        seconds.exchange = link.time.as_secs_f64();
        *match phase {
            Phase::Load => &mut seconds.load,
            Phase::Sign => &mut seconds.sign,
            Phase::Split => &mut seconds.split,
            Phase::Update => &mut seconds.update,
            Phase::Mark => &mut seconds.mark,
            Phase::Checkpoint => &mut seconds.checkpoint,
            Phase::Check => &mut seconds.check,
            Phase::Write => &mut seconds.write,
        } += own.as_secs_f64();
    }
}
