//! What the passes over a model share, and how they cut it up.

use std::ops::Range;

use copar_formats::Result;
use copar_formats::assignment::Assignment;
use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::progress::Progress;
use copar_formats::splitter::Splitter;

use crate::directory::Folder;
use crate::positions::Positions;

/// The size that a shard's chunks should have.
const CHUNK_BYTES: u64 = 1 << 20;

/// The most input that one thread splits at a time, whatever the number of shards.
const MAX_BATCH_BYTES: u64 = 4 << 20;

pub(crate) struct Job<'a> {
    pub model: &'a Encoding,
    pub positions: Positions,
    pub folder: &'a Folder,
    pub progress: &'a dyn Progress,
}

impl<'a> Job<'a> {
    /// Consecutive chunks that make about one chunk for each shard.
    pub fn batches(&self) -> impl Iterator<Item = &'a [Entry]> + Send + use<'a> {
        let wanted = match self.positions.assignment {
            Assignment::Cyclic { shards, .. } => (CHUNK_BYTES * shards as u64).min(MAX_BATCH_BYTES),
            Assignment::Contiguous { .. } => CHUNK_BYTES,
        };
        let mut bytes = 0;
        self.model.chunks().split_inclusive(move |entry| {
            bytes += entry.length();
            let is_full = bytes >= wanted;
            if is_full {
                bytes = 0;
            }
            is_full
        })
    }

    /// Copies each shard's states of `batch` into `splitter`, and has `finish` take them out.
    pub fn split(
        &self,
        batch: &[Entry],
        splitter: &mut Splitter,
        finish: &mut dyn FnMut(usize, &mut Splitter),
    ) -> Result<()> {
        let chunks = batch.iter().map(|entry| self.model.chunk(entry));
        splitter.load(chunks.collect::<Result<_>>()?);
        let states = states_of(batch);
        let shards = match self.positions.assignment {
            Assignment::Contiguous { .. } if !states.is_empty() => {
                self.positions.owner(states.start)..self.positions.owner(states.end - 1) + 1
            }
            _ => 0..self.positions.shards(),
        };
        for shard in shards {
            let mut index = 0;
            for mut run in self.positions.assignment.runs_of(shard, states.clone()) {
                while !run.is_empty() {
                    while batch[index].first + batch[index].items() <= run.start {
                        index += 1;
                    }
                    let first = batch[index].first;
                    let end = run.end.min(first + batch[index].items());
                    splitter.copy(index, (run.start - first) as usize..(end - first) as usize);
                    run.start = end;
                }
            }
            if splitter.states() > 0 {
                finish(shard, splitter);
            }
        }
        Ok(())
    }
}

pub(crate) fn states_of(batch: &[Entry]) -> Range<u64> {
    let first = batch.first().map_or(0, |entry| entry.first);
    first..first + batch.iter().map(Entry::items).sum::<u64>()
}
