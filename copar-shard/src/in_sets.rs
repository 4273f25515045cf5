//! The paper's initialisation phase, done ahead: tells each owner who reads which of its states.
//!
//! In-sets are found by reader and stored by owner, so they pass through one spool file.

use std::path::{Path, PathBuf};

use copar_formats::frame::{FileKind, Fingerprint, Frame, FrameKind, FrameReader, FrameWriter};
use copar_formats::manifest::{ShardSummary, in_sets_path};
use copar_formats::shard::{InSetsContent, Reader};
use copar_formats::{Error, Result};

use crate::directory::Staging;
use crate::slots::{Positions, SlotMap};

pub(crate) struct InSetSpool {
    file: FrameWriter,
    frames: usize,
    /// For each owner its readers, each with the number of its frame.
    readers: Vec<Vec<(Reader, usize)>>,
}

fn spool_path(directory: &Path, _: usize) -> PathBuf {
    directory.join("in-sets.spool")
}

impl InSetSpool {
    pub fn create(staging: &Staging, shards: usize) -> Result<Self> {
        Ok(Self {
            file: staging.file(spool_path, 0, FileKind::InSets)?,
            frames: 0,
            readers: vec![Vec::new(); shards],
        })
    }

    /// Records the ghosts of one reader.
    pub fn add(&mut self, slots: &SlotMap, positions: &Positions) -> Result<()> {
        for (owner, readers) in self
            .readers
            .iter_mut()
            .enumerate()
            .filter(|(owner, _)| *owner != slots.shard)
        {
            let owned = positions.owned_by(owner);
            let read: Vec<_> = slots
                .positions
                .members(owned.clone())
                .map(|position| (position - owned.start) as u32)
                .collect();
            if !read.is_empty() {
                readers.push((
                    Reader {
                        shard: slots.shard,
                        first_slot: slots.positions.rank(owned.start),
                    },
                    self.frames,
                ));
                self.file.append(&Frame::column(FrameKind::InSet, &read))?;
                self.frames += 1;
            }
        }
        Ok(())
    }

    /// Writes each owner's in-set manifest and completes its summary.
    pub fn distribute(
        self,
        model: Fingerprint,
        staging: &Staging,
        shards: &mut [ShardSummary],
    ) -> Result<()> {
        self.file.finish(model, &())?.0.commit()?;
        let path = spool_path(staging.path(), 0);
        let (spool, ()) = FrameReader::open(&path, FileKind::InSets)?;
        let entries: Vec<_> = spool.entries(FrameKind::InSet).collect();
        for (shard, (readers, summary)) in self.readers.into_iter().zip(shards).enumerate() {
            let mut file = staging.file(in_sets_path, shard, FileKind::InSets)?;
            readers
                .iter()
                .try_for_each(|&(_, frame)| file.append(&spool.frame(entries[frame])?))?;
            summary.in_set_entries = file.items(FrameKind::InSet);
            let content = InSetsContent {
                shard,
                readers: readers.into_iter().map(|(reader, _)| reader).collect(),
            };
            let (output, checksum) = file.finish(model, &content)?;
            summary.in_sets_checksum = checksum;
            output.commit()?;
        }
        std::fs::remove_file(&path).map_err(Error::io(&path))
    }
}
