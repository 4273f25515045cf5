//! The benchmark's floor: loads shards and reads each edge's target block once, a thread a shard.

use std::path::PathBuf;

use anyhow::Context;
use copar_formats::manifest::Manifest;

fn main() -> anyhow::Result<()> {
    let shards = &PathBuf::from(std::env::args_os().nth(1).context("usage: floor SHARDS")?);
    let manifest = Manifest::open(shards)?;
    let workers = manifest.shards.len();
    let edges = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..workers)
            .map(|rank| scope.spawn(move || copar_run::floor(shards, rank, workers)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().expect("loading does not panic"))
            .sum::<Result<u64, _>>()
    })?;
    anyhow::ensure!(
        edges == manifest.edges,
        "read {edges} of {} edges",
        manifest.edges
    );
    Ok(())
}
