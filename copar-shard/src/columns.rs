//! Writes the shards of a group.

use copar_formats::assignment::Assignment;
use copar_formats::builder::{ChunkBuilder, EncodedChunk};
use copar_formats::cpu::native;
use copar_formats::frame::{Entry, FileKind, FrameKind, FrameWriter};
use copar_formats::functor::ROOT;
use copar_formats::manifest::{ShardSummary, shard_path};
use copar_formats::parallel::map_in_order;
use copar_formats::shard::ShardContent;
use copar_formats::{Result, sorts};

use crate::Job;
use crate::directory::Staging;
use crate::slots::SlotMap;

/// The size that a shard's chunks should have.
const CHUNK_BYTES: u64 = 192 << 10;

/// The most input that one thread splits at a time, whatever the number of shards.
const MAX_BATCH_BYTES: u64 = 4 << 20;

/// One shard's part of a batch.
struct Piece {
    chunk: EncodedChunk,
    cut_edges: u64,
}

pub(crate) fn write_shards(
    job: &Job,
    group: &[SlotMap],
    staging: &Staging,
) -> Result<Vec<ShardSummary>> {
    let model = job.model;
    let open = |slots: &SlotMap| {
        Ok((
            staging.file(shard_path, slots.shard, FileKind::Shard)?,
            ShardSummary::default(),
        ))
    };
    let mut outputs = group.iter().map(open).collect::<Result<Vec<_>>>()?;
    let append = |pieces: Vec<Piece>| {
        for (Piece { chunk, cut_edges }, (file, summary)) in pieces.into_iter().zip(&mut outputs) {
            if chunk.rows[ROOT] > 0 {
                summary.states += chunk.rows[ROOT];
                summary.edges += sorts::targets(model.functor(), &chunk.rows);
                summary.cut_edges += cut_edges;
                file.append(&chunk.frame)?;
            }
        }
        Ok(())
    };
    let builder = || ChunkBuilder::new(model.functor());
    map_in_order(
        job.threads,
        batches(job),
        builder,
        |builder, batch| split(job, group, builder, batch),
        append,
    )?;
    group
        .iter()
        .zip(outputs)
        .map(|(slots, (file, summary))| finish(job, slots, file, summary))
        .collect()
}

/// Consecutive chunks that make about one chunk for each shard.
fn batches<'a>(job: &Job<'a>) -> impl Iterator<Item = &'a [Entry]> + Send + use<'a> {
    let wanted = match job.positions.assignment {
        Assignment::Cyclic { shards, .. } => (CHUNK_BYTES * shards as u64).min(MAX_BATCH_BYTES),
        Assignment::Contiguous { .. } => CHUNK_BYTES,
    };
    let mut bytes = 0;
    job.model.chunks().split_inclusive(move |entry| {
        bytes += entry.length();
        let is_full = bytes >= wanted;
        if is_full {
            bytes = 0;
        }
        is_full
    })
}

fn split(
    job: &Job,
    group: &[SlotMap],
    builder: &mut ChunkBuilder,
    batch: &[Entry],
) -> Result<Vec<Piece>> {
    let chunks = batch
        .iter()
        .map(|entry| job.model.chunk(entry))
        .collect::<Result<Vec<_>>>()?;
    let piece = |slots: &SlotMap| {
        let mut cut_edges = 0;
        for (entry, chunk) in batch.iter().zip(&chunks) {
            builder.copy_states(
                chunk,
                job.positions.rows_of(slots.shard, entry),
                |targets| {
                    cut_edges += native(
                        #[inline(always)]
                        || slots.renumber(targets, &job.positions),
                    );
                },
            );
        }
        Piece {
            chunk: builder.finish(),
            cut_edges,
        }
    };
    let pieces = group.iter().map(piece).collect();
    job.progress.advance(batch.iter().map(Entry::items).sum());
    Ok(pieces)
}

fn finish(
    job: &Job,
    slots: &SlotMap,
    mut file: FrameWriter,
    summary: ShardSummary,
) -> Result<ShardSummary> {
    // The first worker writes the output, so it gets the names.
    if slots.shard == 0 {
        let frames = job.model.frames();
        frames
            .entries(FrameKind::Names)
            .try_for_each(|entry| file.append(&frames.frame(entry)?))?;
    }
    let first_own_slot = slots
        .positions
        .rank(job.positions.owned_by(slots.shard).start);
    let content = ShardContent {
        shard: slots.shard,
        first_own_slot,
        slots: slots.positions.count(),
    };
    let (output, shard_checksum) = file.finish(job.model.fingerprint(), &content)?;
    output.commit()?;
    Ok(ShardSummary {
        ghosts: content.slots - summary.states,
        first_own_slot,
        shard_checksum,
        ..summary
    })
}
