//! Describes a result or a checkpoint.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use copar_formats::Error;
use copar_formats::checkpoint::open_checkpoint;
use copar_formats::frame::{FileKind, FrameKind};
use copar_formats::manifest::MANIFEST;
use copar_formats::partition::Partition;
use copar_formats::question::Question;
use copar_formats::sorting::SharedSort;
use serde_json::json;

use super::Report;
use crate::cli::report::grouped;
use crate::pipeline::file_kind;

pub(super) fn result(path: &Path) -> Result<Report> {
    let partition = Partition::open(path)?;
    let mut sizes = vec![0u64; partition.blocks() as usize];
    partition.for_each(|block| sizes[block as usize] += 1)?;
    let mut report = Report::new(path, "result", partition.fingerprint());
    add_question(&mut report, partition.question());
    report.count("states", partition.states());
    report.count("blocks", partition.blocks());
    report.count("largest_block", sizes.iter().copied().max().unwrap_or(0));
    let mut blocks_by_size = BTreeMap::<u64, u64>::new();
    for size in sizes {
        *blocks_by_size.entry(size).or_default() += 1;
    }
    let histogram: Vec<_> = blocks_by_size.into_iter().collect();
    let objects = histogram
        .iter()
        .map(|(size, blocks)| json!({"size": size, "blocks": blocks}));
    report.field("block_sizes", objects.collect::<Vec<_>>());
    let row = |band: &[(u64, u64)]| {
        let (least, most) = (grouped(band[0].0), grouped(band[band.len() - 1].0));
        [
            if least == most {
                least
            } else {
                format!("{least} to {most}")
            },
            grouped(band.iter().map(|(_, blocks)| blocks).sum()),
            grouped(band.iter().map(|(size, blocks)| size * blocks).sum()),
        ]
    };
    let bands = histogram.chunk_by(|left, right| left.0.ilog2() == right.0.ilog2());
    report.table(["block size", "blocks", "states"], bands.map(row).collect());
    Ok(report)
}

fn add_question(report: &mut Report, question: &Question) {
    if !question.is_default() {
        report.both("question", question, question);
    }
}

/// The parts of checkpoints in `directory`.
pub(super) fn checkpoint_parts(directory: &Path) -> Result<Vec<PathBuf>> {
    let mut parts = Vec::new();
    for entry in directory.read_dir().map_err(Error::io(directory))? {
        let path = entry.map_err(Error::io(directory))?.path();
        // A killed run may leave an unfinished part under a temporary name.
        let is_finished = path.extension().is_none_or(|ending| ending != "tmp");
        if is_finished && file_kind(&path) == Some(FileKind::Checkpoint) {
            parts.push(path);
        }
    }
    Ok(parts)
}

pub(super) fn checkpoint(path: &Path, parts: Vec<PathBuf>) -> Result<Report> {
    let open = |part: &PathBuf| {
        let (frames, content) = open_checkpoint(part)?;
        Ok((
            frames.fingerprint(),
            frames.items(FrameKind::Blocks),
            content,
        ))
    };
    let mut parts = parts.iter().map(open).collect::<Result<Vec<_>>>()?;
    parts.arrange_by_key(|(.., content)| (content.stamp, content.shard));
    let Some((fingerprint, _, last)) = parts.last() else {
        bail!(
            "{}: this directory has neither a {MANIFEST} nor a checkpoint",
            path.display()
        );
    };
    let mut report = Report::new(path, "checkpoint", *fingerprint);
    add_question(&mut report, &last.question);
    let (mut objects, mut rows) = (Vec::new(), Vec::new());
    for (_, states, content) in parts {
        let (generation, shard, rounds) = (content.stamp.generation, content.shard, content.rounds);
        objects.push(
            json!({"generation": generation, "shard": shard, "rounds": rounds, "states": states}),
        );
        rows.push([generation, shard as u64, rounds, states].map(grouped));
    }
    report.field("parts", objects);
    report.table(["generation", "shard", "rounds", "states"], rows);
    Ok(report)
}
