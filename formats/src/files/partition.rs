//! The `.cpr` file: each state's block, with blocks numbered in order of first appearance.

use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::encoding::Encoding;
use crate::container::frame::{
    Entry, FileKind, Fingerprint, Frame, FrameKind, FrameReader, FrameWriter,
};
use crate::host::cpu::native;
use crate::host::output::{Output, refuse_half_replaced};
use crate::question::Question;
use crate::{Error, Result};

/// Fixed, so that the bytes do not depend on how the writer was fed.
pub const STATES_PER_FRAME: usize = 1 << 16;

#[derive(Debug, Serialize, Deserialize)]
struct Content {
    states: u64,
    blocks: u64,
    #[serde(default, skip_serializing_if = "Question::is_default")]
    question: Question,
}

/// Streams a result into a `.cpr`.
#[derive(Debug)]
pub struct PartitionWriter {
    frames: FrameWriter,
    pending: Vec<u64>,
    content: Content,
}

impl PartitionWriter {
    /// Starts the result of the default question. Dropping the writer leaves `path` as it was.
    pub fn create(path: &Path) -> Result<Self> {
        Self::create_for(path, &Question::default())
    }

    /// Starts the result of a settled `question`.
    pub fn create_for(path: &Path, question: &Question) -> Result<Self> {
        let frames = FrameWriter::with_version(
            Output::create(path)?,
            FileKind::Partition,
            question.version(),
        )?;
        Ok(Self {
            frames,
            pending: Vec::new(),
            content: Content {
                states: 0,
                blocks: 0,
                question: question.clone(),
            },
        })
    }

    /// Adds the blocks of the next states.
    pub fn append(&mut self, blocks: &[u64]) -> Result<()> {
        self.append_any(blocks)
    }

    /// Like [`Self::append`], for numbers of any width.
    pub fn append_any<T: Copy + Ord + Into<u64>>(&mut self, mut blocks: &[T]) -> Result<()> {
        self.content.states += blocks.len() as u64;
        let last = native(
            #[inline(always)]
            || blocks.iter().copied().reduce(T::max),
        );
        self.content.blocks = (self.content.blocks).max(last.map_or(0, |last| last.into() + 1));
        while !blocks.is_empty() {
            let (now, later) =
                blocks.split_at(blocks.len().min(STATES_PER_FRAME - self.pending.len()));
            if now.len() == STATES_PER_FRAME {
                self.frames.append(&Frame::column(FrameKind::Blocks, now))?;
            } else {
                self.pending.extend(now.iter().map(|&block| block.into()));
            }
            if self.pending.len() == STATES_PER_FRAME {
                self.flush()?;
            }
            blocks = later;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.frames
            .append(&Frame::column(FrameKind::Blocks, &self.pending))?;
        self.pending.clear();
        Ok(())
    }

    /// Completes the result for the model `fingerprint`. It appears when the output is committed.
    pub fn finish(mut self, fingerprint: Fingerprint) -> Result<Output> {
        if !self.pending.is_empty() {
            self.flush()?;
        }
        Ok(self.frames.finish(fingerprint, &self.content)?.0)
    }
}

/// An open `.cpr`.
#[derive(Debug)]
pub struct Partition {
    frames: FrameReader,
    /// The frames of blocks.
    entries: Vec<Entry>,
    content: Content,
}

impl Partition {
    /// Opens the file and validates its footer.
    pub fn open(path: &Path) -> Result<Self> {
        let (frames, content) = FrameReader::open::<Content>(path, FileKind::Partition)?;
        refuse_half_replaced(path)?;
        if frames.items(FrameKind::Blocks) != content.states || content.blocks > content.states {
            return Err(frames.bad_footer("the counts of states and blocks do not fit the frames"));
        }
        let entries = frames.entries(FrameKind::Blocks).copied().collect();
        Ok(Self {
            frames,
            content,
            entries,
        })
    }

    /// Opens the file, and refuses a result of any model but `model`.
    pub fn open_for(path: &Path, model: &Encoding) -> Result<Self> {
        let partition = Self::open(path)?;
        if partition.fingerprint() != model.fingerprint() || partition.states() != model.states() {
            let model = model.frames().path().display();
            return Err(Error::unusable(
                path,
                format!("this is the result of another model than {model}"),
            ));
        }
        Ok(partition)
    }

    /// The model that was refined.
    pub fn fingerprint(&self) -> Fingerprint {
        self.frames.fingerprint()
    }

    /// What the run was asked.
    pub fn question(&self) -> &Question {
        &self.content.question
    }

    /// The number of states.
    pub fn states(&self) -> u64 {
        self.content.states
    }

    /// The number of blocks.
    pub fn blocks(&self) -> u64 {
        self.content.blocks
    }

    /// Calls `visit` with each state's block in turn, and confirms the numbering on the way.
    pub fn for_each(&self, mut visit: impl FnMut(u64)) -> Result<()> {
        let mut seen = 0;
        for entry in &self.entries {
            for block in self.frames.column(entry, self.blocks())?.iter() {
                if block > seen {
                    return Err(Error::damaged(
                        self.frames.path(),
                        entry.offset,
                        "the blocks are not numbered in order of first appearance",
                    ));
                }
                seen += u64::from(block == seen);
                visit(block);
            }
        }
        if seen != self.blocks() {
            return Err(self.frames.bad_footer("a block has no state"));
        }
        Ok(())
    }

    /// The states of each frame, which is the least that is read at a time.
    pub fn frames(&self) -> Vec<Range<u64>> {
        let entries = self.entries.iter();
        (entries.map(|entry| entry.first..entry.first + entry.items())).collect()
    }

    /// Calls `visit` with the blocks of some `states` in turn. It cannot confirm the numbering.
    pub fn for_each_in(&self, states: Range<u64>, mut visit: impl FnMut(u64)) -> Result<()> {
        let first = self
            .entries
            .partition_point(|entry| entry.first + entry.items() <= states.start);
        for entry in self.entries[first..]
            .iter()
            .take_while(|entry| entry.first < states.end)
        {
            let cell = |state: u64| state.saturating_sub(entry.first).min(entry.items()) as usize;
            let column = self.frames.column(entry, self.blocks())?;
            column
                .range(cell(states.start)..cell(states.end))
                .for_each(&mut visit);
        }
        Ok(())
    }

    /// Each state's block.
    pub fn to_vec(&self) -> Result<Vec<u64>> {
        let mut blocks = Vec::with_capacity(self.states() as usize);
        self.for_each(|block| blocks.push(block)).map(|()| blocks)
    }
}
