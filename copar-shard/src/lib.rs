//! Splits a copar encoding into shards and in-set manifests.
//!
//! Two streaming passes serve a group of shards: one finds the states that each reads, the other
//! writes its columns with targets renumbered to slots. No edge stays in memory.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

pub mod cli;
mod columns;
mod directory;
mod in_sets;
mod slots;
mod strategy;

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::manifest::{MAX_WORKERS, Manifest, ShardSummary};
use copar_formats::progress::Progress;
use copar_formats::{Error, Result, sorts};

use directory::Staging;
use in_sets::InSetSpool;
use slots::{Positions, SlotMap};
pub use strategy::Strategy;

/// Slot maps take a quarter of a byte per state, so this many take 8 bytes per state.
const MIN_GROUP: u64 = 32;

/// Each shard of a group has an open file, and many systems allow only 256.
const MAX_GROUP: u64 = 128;

/// What a group's slot maps may take however few the states are.
const GROUP_BYTES: u64 = 64 << 20;

/// How to split.
#[derive(Debug, Clone)]
pub struct Options {
    /// The number of shards.
    pub workers: usize,
    /// Which states go together.
    pub strategy: Strategy,
    /// The threads that do the splitting. The output does not depend on them.
    pub threads: usize,
}

/// What the passes over a model share.
struct Job<'a> {
    model: &'a Encoding,
    positions: Positions,
    threads: usize,
    progress: &'a dyn Progress,
}

/// Writes `directory`, whole or not at all. It replaces only an earlier shard directory.
pub fn shard(
    model: &Encoding,
    directory: &Path,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Manifest> {
    let &Options {
        workers,
        strategy,
        threads,
    } = options;
    if !(1..=MAX_WORKERS).contains(&workers) {
        return Err(Error::unusable(
            directory,
            format!("the number of workers must be from 1 to {MAX_WORKERS}"),
        ));
    }
    let staging = Staging::create(directory)?;
    let assignment = strategy.assign(model, workers)?;
    let job = Job {
        model,
        positions: Positions::new(assignment, model.states()),
        threads,
        progress,
    };
    let group_size = (GROUP_BYTES / (model.states() / 4 + 1)).clamp(MIN_GROUP, MAX_GROUP) as usize;
    progress.begin(
        "sharding",
        Some(2 * model.states() * workers.div_ceil(group_size) as u64),
    );
    let mut spool = InSetSpool::create(&staging, workers)?;
    let mut shards = Vec::with_capacity(workers);
    for first in (0..workers).step_by(group_size) {
        let group = SlotMap::find_all(&job, first..workers.min(first + group_size))?;
        shards.extend(columns::write_shards(&job, &group, &staging)?);
        group
            .iter()
            .try_for_each(|slots| spool.add(slots, &job.positions))?;
    }
    spool.distribute(model.fingerprint(), &staging, &mut shards)?;
    let manifest = describe(&job, strategy, shards);
    staging.commit(&manifest)?;
    Ok(manifest)
}

fn describe(job: &Job, strategy: Strategy, shards: Vec<ShardSummary>) -> Manifest {
    let model = job.model;
    let edges = sorts::targets(model.functor(), model.rows());
    let cut_edges = shards.iter().map(|shard| shard.cut_edges).sum();
    let largest = shards.iter().map(|shard| shard.edges).max().unwrap_or(0);
    let share = |part: f64| (part / edges.max(1) as f64 * 1e4).round() / 1e4;
    Manifest {
        fingerprint: model.fingerprint(),
        states: model.states(),
        edges,
        cut_edges,
        cut: share(cut_edges as f64),
        balance: share(largest as f64 * shards.len() as f64).max(1.0),
        strategy: strategy.to_string(),
        assignment: job.positions.assignment.clone(),
        shards,
        functor: model.functor().clone(),
        rows: model.rows().to_vec(),
        schema: model.description().schema.clone(),
    }
}
