//! Writes a few shards side by side, in two passes over the model and without scratch space.
//!
//! The first pass finds the states that each shard reads, and the second writes the columns.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use copar_formats::Result;
use copar_formats::bits::word_of_range;
use copar_formats::frame::{Entry, Frame, FrameKind};
use copar_formats::functor::{Node, ROOT};
use copar_formats::manifest::ShardSummary;
use copar_formats::parallel::map_in_order;
use copar_formats::splitter::Splitter;

use crate::bins::{self, Bins};
use crate::in_sets;
use crate::job::{Job, states_of};
use crate::shard_file::{Edges, ShardFile};
use crate::slots::SlotMap;

/// Each shard has an open file and a quarter of a byte for every state of the model.
const MAX_SHARDS: usize = 32;
const MAX_BYTES: u64 = 64 << 20;

pub(crate) fn suits(states: u64, shards: usize) -> bool {
    shards <= MAX_SHARDS && (shards <= 2 || states / 4 * shards as u64 <= MAX_BYTES)
}

pub(crate) fn write(job: &Job, threads: usize) -> Result<Vec<ShardSummary>> {
    let slots = find_slots(job, threads)?;
    let create = |(shard, slots)| ShardFile::create(job, shard, slots);
    let mut files = (slots.iter().enumerate().map(create)).collect::<Result<Vec<_>>>()?;
    let split = |splitter: &mut Splitter, batch: &[Entry]| {
        let mut chunks = Vec::new();
        job.split(batch, splitter, &mut |shard, splitter| {
            let (states, mut edges, mut payload) =
                (splitter.states(), Edges::default(), Vec::new());
            for targets in splitter.targets() {
                job.positions.place(targets);
                edges.renumber(targets, shard, &slots[shard], job);
            }
            payload.reserve(
                batch.iter().map(Entry::length).sum::<u64>() as usize / slots.len() * 9 / 8,
            );
            splitter.finish(&mut payload, drop);
            chunks.push((shard, Frame::raw(FrameKind::States, states, payload), edges));
        })?;
        let states = states_of(batch);
        job.progress.advance(states.end - states.start);
        Ok(chunks)
    };
    let append = |chunks: Vec<(usize, Frame, Edges)>| {
        let mut chunks = chunks.iter();
        chunks.try_for_each(|(shard, chunk, edges)| files[*shard].with(edges).append(chunk))
    };
    let splitter = || Splitter::new(job.model.functor());
    map_in_order(threads, job.batches(), splitter, split, append)?;

    let mut by_owner = Bins::new(job.folder, slots.len(), 1, bins::MEMORY / 8);
    let mut summaries = Vec::new();
    for (shard, (file, slots)) in files.into_iter().zip(slots).enumerate() {
        let mut mail = [Vec::new()];
        let first_own_slot = in_sets::list(job, shard, &slots, &mut mail);
        by_owner.add(&mail[0])?;
        summaries.push(file.finish(job, first_own_slot)?);
    }
    for (shard, summary) in summaries.iter_mut().enumerate() {
        in_sets::write(job, shard, &mut by_owner, summary)?;
    }
    job.folder.sync(0..summaries.len())?;
    Ok(summaries)
}

fn find_slots(job: &Job, threads: usize) -> Result<Vec<SlotMap>> {
    let Job {
        model, positions, ..
    } = job;
    let own_states = |shard| {
        let owned = positions.owned_by(shard);
        let words = (0..model.states().div_ceil(64)).map(|index| word_of_range(&owned, index));
        words.map(AtomicU64::new).collect::<Vec<_>>()
    };
    let marks: Vec<_> = (0..positions.shards()).map(own_states).collect();
    let functor = model.functor();
    let mark_targets = |targets: &mut Vec<u64>, entry: &Entry| {
        // A lone shard has no ghosts to find.
        if marks.len() > 1 {
            let (chunk, first) = (model.chunk(entry)?, entry.first);
            for (shard, words) in marks.iter().enumerate() {
                for run in (positions.assignment).runs_of(shard, first..first + entry.items()) {
                    let rows = (run.start - first) as usize..(run.end - first) as usize;
                    chunk.descend(functor, ROOT, rows, &mut |node, rows| {
                        if matches!(functor[node], Node::State) {
                            chunk.cells(node).append_whole(rows, targets);
                        }
                    });
                }
                positions.place(targets);
                targets.drain(..).for_each(|position| mark(words, position));
            }
        }
        job.progress.advance(entry.items());
        Ok(())
    };
    map_in_order(threads, model.chunks().iter(), Vec::new, mark_targets, Ok)?;
    let rank = |words: Vec<AtomicU64>| SlotMap::dense(words.into_iter().map(AtomicU64::into_inner));
    Ok(marks.into_iter().map(rank).collect())
}

#[inline]
fn mark(words: &[AtomicU64], position: u64) {
    let (word, bit) = (&words[(position / 64) as usize], 1 << (position % 64));
    // Most targets are marked already, and a load is far cheaper than a locked write.
    if word.load(Relaxed) & bit == 0 {
        word.fetch_or(bit, Relaxed);
    }
}
