//! What a caller chooses.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use copar_formats::question::Question;
use serde::Serialize;

/// Which signatures a round computes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Algorithm {
    /// Only the signatures that can have changed
    #[default]
    Dirty,
    /// The paper's: every signature, and every id to its in-set, in every round
    Plain,
}

/// How to run, and what to write.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The equivalence, and what is hidden or left out.
    pub question: Question,
    /// The `.cpr` to write.
    pub result: Option<PathBuf>,
    /// Where to list each state's name and block; `-` is standard output.
    pub blocks: Option<PathBuf>,
    /// Where to write the statistics.
    pub stats: Option<PathBuf>,
    /// Which signatures a round computes.
    pub algorithm: Algorithm,
    /// Whether the workers confirm with exact arithmetic that the result is stable.
    pub check: bool,
    /// Varies the hash function.
    pub seed: u64,
    /// Whether and where to save progress.
    pub checkpoint: Option<Checkpointing>,
    /// Thresholds that change the speed and never the result.
    pub tuning: Tuning,
}

/// Where and when to save.
#[derive(Debug, Clone)]
pub struct Checkpointing {
    /// The directory, which need not be shared between hosts.
    pub directory: PathBuf,
    /// The least time between two checkpoints.
    pub interval: Duration,
    /// Once raised, the run saves at the end of its round and stops.
    pub stop: Arc<AtomicBool>,
}

/// Tests shrink these, to reach every path with small models.
#[derive(Debug, Clone)]
pub struct Tuning {
    /// No smaller block is spread over all counters.
    pub min_large_block: u64,
    /// In a smaller block the clean states always keep the id. At least 2.
    pub min_listed_block: u64,
    /// A state with this many edges is heavy.
    pub heavy_edges: usize,
    /// The states that a worker signs, or the updates that it sends, between two exchanges.
    pub instalment: usize,
    /// A sweep is wasteful if less than one in this many active states moves.
    pub sweep_ratio: u64,
    /// After this many wasteful sweeps the rounds turn sparse. At least 1.
    pub wasteful_sweeps: u32,
    /// With more edges than this for each state, rounds sweep until that is wasteful.
    pub listed_edges: u64,
    /// About how many moved states a sparse round of a few workers follows up.
    pub released: u64,
    /// Clean states keep their ids until sparse rounds have followed each edge this often.
    pub careless_passes: u64,
    /// While rounds follow up fewer states than this for every two threads, one goes on for all.
    pub solo: usize,
    /// Ranks share at least this many narrow rounds before the first takes over a small model.
    pub shared_rounds: u64,
    /// A model with fewer states is not searched for those that no cycle reaches.
    pub peeled_states: u64,
    /// The search ends if its layers have fewer states on average. With 0 it never does.
    pub thinnest_layer: u64,
    /// The states whose blocks one worker numbers at a time.
    pub slice: usize,
    /// The most bytes in one MPI send.
    pub piece: usize,
    /// Whether a run with a tolerance tries to do with snapped weights.
    pub snaps: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            min_large_block: 1024,
            min_listed_block: 64,
            heavy_edges: 256,
            instalment: 1 << 15,
            sweep_ratio: 3,
            wasteful_sweeps: 2,
            listed_edges: 16,
            released: 2048,
            careless_passes: 2,
            solo: 128,
            shared_rounds: 256,
            peeled_states: 1 << 12,
            thinnest_layer: 32,
            slice: 1 << 14,
            piece: 1 << 30,
            snaps: true,
        }
    }
}
