//! The file of one shard, and its line in the manifest.

use copar_formats::cpu::native;
use copar_formats::frame::{FileKind, FrameKind, FrameWriter};
use copar_formats::manifest::{MAX_SLOTS, ShardSummary, shard_path};
use copar_formats::shard::ShardContent;
use copar_formats::{Error, Result};

use crate::job::Job;
use crate::slots::SlotMap;

pub(crate) struct ShardFile {
    shard: usize,
    file: FrameWriter,
    summary: ShardSummary,
}

/// How many targets a chunk has, and how many of them are ghosts.
#[derive(Default)]
pub(crate) struct Edges {
    all: u64,
    cut: u64,
}

impl Edges {
    /// Counts `positions`, which are targets in `shard`, and replaces them by their slots.
    pub fn renumber(&mut self, positions: &mut [u64], shard: usize, slots: &SlotMap, job: &Job) {
        let owned = job.positions.owned_by(shard);
        self.all += positions.len() as u64;
        self.cut += native(
            #[inline(always)]
            || {
                let is_cut =
                    |position: &&u64| position.wrapping_sub(owned.start) >= owned.end - owned.start;
                let cut = positions.iter().filter(is_cut).count();
                slots.renumber(positions);
                cut as u64
            },
        );
    }
}

impl ShardFile {
    pub fn create(job: &Job, shard: usize, slots: &SlotMap) -> Result<Self> {
        if slots.count() > MAX_SLOTS {
            let why = format!(
                "shard {shard} would have more than {MAX_SLOTS} states and ghosts; use more workers"
            );
            return Err(Error::unusable(job.model.frames().path(), why));
        }
        let owned = job.positions.owned_by(shard);
        let states = owned.end - owned.start;
        Ok(Self {
            shard,
            file: job.folder.file(shard_path, shard, FileKind::Shard)?,
            summary: ShardSummary {
                states,
                ghosts: slots.count() - states,
                ..ShardSummary::default()
            },
        })
    }

    /// Counts the `edges` of a chunk, which the caller must append to the file.
    pub fn with(&mut self, edges: &Edges) -> &mut FrameWriter {
        self.summary.edges += edges.all;
        self.summary.cut_edges += edges.cut;
        &mut self.file
    }

    /// The summary still lacks the in-sets.
    pub fn finish(mut self, job: &Job, first_own_slot: u64) -> Result<ShardSummary> {
        // The first worker writes the output, so it gets the names.
        if self.shard == 0 {
            let frames = job.model.frames();
            frames
                .entries(FrameKind::Names)
                .try_for_each(|entry| self.file.append(&frames.frame(entry)?))?;
        }
        let content = ShardContent {
            shard: self.shard,
            first_own_slot,
            slots: self.summary.slots(),
        };
        let (output, shard_checksum) = self.file.finish(job.model.fingerprint(), &content)?;
        output.commit()?;
        Ok(ShardSummary {
            first_own_slot,
            shard_checksum,
            ..self.summary
        })
    }
}
