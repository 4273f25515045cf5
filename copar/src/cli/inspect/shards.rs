//! Describes a shard directory and its files.

use std::path::Path;

use anyhow::Result;
use copar_formats::frame::{FileKind, FrameKind, FrameReader};
use copar_formats::manifest::Manifest;
use copar_formats::shard::{InSetsContent, ShardContent, open_shard, read_in_sets};
use serde_json::json;

use super::{Report, model};
use crate::cli::report::{counted, grouped, size};

pub(super) fn directory(path: &Path) -> Result<Report> {
    let manifest = Manifest::open(path)?;
    let shown = Some(path).filter(|path| *path != Path::new(""));
    let mut report = Report::new(
        shown.unwrap_or(Path::new(".")),
        "shards",
        manifest.fingerprint,
    );
    model::sizes(&mut report, &manifest.functor, &manifest.rows);
    report.count("workers", manifest.shards.len() as u64);
    report.both("strategy", &manifest.strategy, &manifest.strategy);
    let (balance, cut) = (manifest.balance, manifest.cut);
    let text = format!("{balance:.2} (the edges of the largest shard over the mean)");
    report.both("balance", balance, text);
    report.field("cut_edges", manifest.cut_edges);
    let text = format!(
        "{:.1}% ({})",
        100.0 * cut,
        counted(manifest.cut_edges, "edge")
    );
    report.both("cut", cut, text);
    let (mut objects, mut rows) = (Vec::new(), Vec::new());
    for (index, shard) in manifest.shards.iter().enumerate() {
        let bytes = open_shard(path, &manifest, index)?.0.size();
        let in_sets = read_in_sets(path, &manifest, index)?;
        let in_sets = in_sets
            .iter()
            .map(|(reader, states)| in_set(reader.shard, states.len() as u64));
        objects.push(json!({
            "states": shard.states,
            "edges": shard.edges,
            "cut_edges": shard.cut_edges,
            "ghosts": shard.ghosts,
            "in_set_entries": shard.in_set_entries,
            "in_sets": in_sets.collect::<Vec<_>>(),
            "bytes": bytes,
        }));
        rows.push([
            index.to_string(),
            grouped(shard.states),
            grouped(shard.edges),
            grouped(shard.cut_edges),
            grouped(shard.ghosts),
            grouped(shard.in_set_entries),
            size(bytes),
        ]);
    }
    report.field("shards", objects);
    let headings = [
        "shard",
        "states",
        "edges",
        "cut edges",
        "ghosts",
        "in-set entries",
        "size",
    ];
    report.table(headings, rows);
    Ok(report)
}

fn in_set(reader: usize, states: u64) -> serde_json::Value {
    json!({"reader": reader, "states": states})
}

pub(super) fn shard(path: &Path) -> Result<Report> {
    let (frames, content) = FrameReader::open::<ShardContent>(path, FileKind::Shard)?;
    let mut report = Report::new(path, "shard", frames.fingerprint());
    let states = frames.items(FrameKind::States);
    report.field("bytes", frames.size());
    report.facts.add("size", size(frames.size()));
    report.count("shard", content.shard as u64);
    report.count("states", states);
    report.count("ghosts", content.slots.saturating_sub(states));
    Ok(report)
}

pub(super) fn in_sets(path: &Path) -> Result<Report> {
    let (frames, content) = FrameReader::open::<InSetsContent>(path, FileKind::InSets)?;
    let mut report = Report::new(path, "in_sets", frames.fingerprint());
    report.count("shard", content.shard as u64);
    report.count("in_set_entries", frames.items(FrameKind::InSet));
    let sizes: Vec<_> = (content.readers.iter().zip(frames.entries(FrameKind::InSet)))
        .map(|(reader, entry)| (reader.shard, entry.items()))
        .collect();
    let objects = sizes.iter().map(|&(reader, states)| in_set(reader, states));
    report.field("in_sets", objects.collect::<Vec<_>>());
    let row = |&(reader, states): &(usize, u64)| [reader.to_string(), grouped(states)];
    report.table(["read by shard", "states"], sizes.iter().map(row).collect());
    Ok(report)
}
