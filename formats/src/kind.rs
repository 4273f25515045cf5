//! The kinds of binary file, and the versions of their format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The version of a file that says nothing new, so that every release opens it.
pub const FORMAT_VERSION: u32 = 1;

/// The newest version that this release reads. A file gets it if a reader of [`FORMAT_VERSION`]
/// would misread it.
pub const NEWEST_VERSION: u32 = 2;

/// What a binary file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    /// A `.cpe`.
    Encoding,
    /// One worker's states.
    Shard,
    /// Who reads a shard's states.
    InSets,
    /// A `.cpr`.
    Partition,
    /// One shard's part of a checkpoint.
    Checkpoint,
}

impl FileKind {
    pub(crate) fn magic(self) -> &'static [u8; 8] {
        match self {
            Self::Encoding => b"\x89COPARE\n",
            Self::Shard => b"\x89COPARS\n",
            Self::InSets => b"\x89COPARI\n",
            Self::Partition => b"\x89COPARR\n",
            Self::Checkpoint => b"\x89COPARC\n",
        }
    }

    /// The kind of a file that begins with `start`.
    pub fn detect(start: &[u8]) -> Option<Self> {
        [
            Self::Encoding,
            Self::Shard,
            Self::InSets,
            Self::Partition,
            Self::Checkpoint,
        ]
        .into_iter()
        .find(|kind| start.starts_with(kind.magic()))
    }

    /// The kind of the file at `path`. Reads nothing from a pipe.
    pub fn of_file(path: &Path) -> Option<Self> {
        let mut start = [0; 8];
        path.is_file().then_some(())?;
        File::open(path).ok()?.read_exact(&mut start).ok()?;
        Self::detect(&start)
    }

    /// What the file is and which command takes it.
    pub fn description(self) -> &'static str {
        match self {
            Self::Encoding => "an encoding (copar-parse writes it, copar-shard reads it)",
            Self::Shard => "a shard (give its directory to copar-run)",
            Self::InSets => "an in-set manifest (give its directory to copar-run)",
            Self::Partition => {
                "a result (copar-run writes it; copar quotient, check and inspect read it)"
            }
            Self::Checkpoint => "a checkpoint (give its directory to copar-run --checkpoint)",
        }
    }
}
