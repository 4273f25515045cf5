//! The manifest of the shards that were written.

use copar_formats::manifest::{Manifest, ShardSummary};
use copar_formats::sorts;

use crate::job::Job;
use crate::strategy::Strategy;

pub(crate) fn describe(job: &Job, strategy: Strategy, shards: Vec<ShardSummary>) -> Manifest {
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
