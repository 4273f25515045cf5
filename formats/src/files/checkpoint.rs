//! One shard's part of a checkpoint: the block id of each of its states.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::partition::STATES_PER_FRAME;
use crate::Result;
use crate::container::frame::{FileKind, Fingerprint, Frame, FrameKind, FrameReader, FrameWriter};
use crate::host::output::Output;
use crate::question::Question;

/// Tells checkpoints apart. Only parts with the same stamp belong together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stamp {
    /// Counts the checkpoints of a job, across its runs.
    pub generation: u64,
    /// Random for each run, since two runs may both get to write a generation.
    pub run: u64,
}

/// The footer of a part.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct CheckpointContent {
    /// The checkpoint that it belongs to.
    pub stamp: Stamp,
    /// The shard's number.
    pub shard: usize,
    /// The footer checksum of that shard.
    pub shard_checksum: u64,
    /// The rounds done.
    pub rounds: u64,
    /// What the run was asked.
    #[serde(default, skip_serializing_if = "Question::is_default")]
    pub question: Question,
}

/// Writes a part, and returns once it is on the disk.
pub fn write_checkpoint(
    path: &Path,
    model: Fingerprint,
    content: &CheckpointContent,
    mut ids: impl Iterator<Item = u64>,
) -> Result<()> {
    let mut frames = FrameWriter::with_version(
        Output::create(path)?,
        FileKind::Checkpoint,
        content.question.version(),
    )?;
    loop {
        let column: Vec<_> = ids.by_ref().take(STATES_PER_FRAME).collect();
        if column.is_empty() {
            break;
        }
        frames.append(&Frame::column(FrameKind::Blocks, &column))?;
    }
    frames.finish(model, content)?.0.commit()
}

/// Opens a part. Its frames are columns of [`FrameKind::Blocks`].
pub fn open_checkpoint(path: &Path) -> Result<(FrameReader, CheckpointContent)> {
    FrameReader::open(path, FileKind::Checkpoint)
}
