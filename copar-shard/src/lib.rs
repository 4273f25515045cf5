//! Splits a copar encoding into shards and in-set manifests.
//!
//! One process writes a few shards in the `direct` way. More shards, and all on ranks, are `dealt`
//! out among a `crew`. Both cut the `job` into the same batches, number the same `slots` and list
//! the same `in_sets`, so they write the same bytes. No worker keeps the edges in memory.
//!
//! This crate serves the copar binaries. Programs should depend on the `copar` crate.

mod bins;
pub mod cli;
mod crew;
mod dealt;
mod direct;
mod directory;
mod in_sets;
mod job;
mod positions;
mod shard_file;
mod slots;
mod spill;
mod strategy;
mod summary;

use std::path::Path;

use copar_formats::Error;
use copar_formats::encoding::Encoding;
use copar_formats::manifest::{MAX_WORKERS, Manifest};
use copar_formats::progress::Progress;
use copar_transport::{Link, MAX_THREADS, Stop, Transport, on_threads};

use crew::Order;
use directory::Staging;
use job::Job;
use positions::Positions;
pub use strategy::Strategy;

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

/// Writes `directory`, whole or not at all. It replaces only an earlier shard directory.
pub fn shard(
    model: &Encoding,
    directory: &Path,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Manifest, Error> {
    refuse_count(directory, options)?;
    let is_direct = direct::suits(model.states(), options.workers);
    let crew = if is_direct {
        1
    } else {
        options.threads.clamp(1, MAX_THREADS)
    };
    let order = Order {
        directory,
        options,
        memory: bins::MEMORY / crew,
        progress,
    };
    let work = |transport: &mut dyn Transport| {
        Link::new(transport).together(|link| match is_direct {
            true => write_directly(model, &order, link).map(Some),
            false => crew::work(model, &order, link),
        })
    };
    let outcomes = on_threads(crew, work).map_err(|error| {
        Error::unusable(directory, format!("cannot start {crew} threads: {error}"))
    })?;
    let told = outcomes.into_iter().find_map(|outcome| match outcome {
        Ok(manifest) => manifest.map(Ok),
        Err(Stop::Failed(error)) => Some(Err(error)),
        Err(Stop::Panicked(payload)) => std::panic::resume_unwind(payload),
        Err(Stop::Elsewhere) => None,
    });
    told.expect("one worker has the manifest or the error")
}

/// Does one rank's part of [`shard`]. All ranks must see the same `directory`.
pub fn shard_on_ranks(
    model: &Encoding,
    directory: &Path,
    options: &Options,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Stop> {
    refuse_count(directory, options)?;
    let order = Order {
        directory,
        options,
        memory: bins::MEMORY,
        progress,
    };
    crew::work(model, &order, link).map(drop)
}

fn refuse_count(directory: &Path, options: &Options) -> Result<(), Error> {
    match (1..=MAX_WORKERS).contains(&options.workers) {
        true => Ok(()),
        false => Err(Error::unusable(
            directory,
            format!("the number of workers must be from 1 to {MAX_WORKERS}"),
        )),
    }
}

/// `link` has this worker alone.
fn write_directly(model: &Encoding, order: &Order, link: &mut Link) -> Result<Manifest, Stop> {
    let Options {
        workers,
        strategy,
        threads,
    } = *order.options;
    let staging = Staging::create(order.directory)?;
    let job = Job {
        model,
        positions: Positions::new(strategy.assign(model, workers, link)?, model.states()),
        folder: &staging.folder,
        progress: order.progress,
    };
    job.progress.begin("sharding", Some(2 * model.states()));
    let manifest = summary::describe(&job, strategy, direct::write(&job, threads)?);
    staging.commit(&manifest)?;
    Ok(manifest)
}
