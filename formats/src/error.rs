//! What can go wrong with a file.

use std::io;
use std::path::{Path, PathBuf};

use crate::kind::{FileKind, NEWEST_VERSION};

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// A fault, and the file that has it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct Error {
    /// The file as the user named it.
    pub path: PathBuf,
    /// What is wrong.
    pub cause: Cause,
}

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The operating system refused.
    #[error("{}", describe(.0))]
    Io(io::Error),
    /// The bytes contradict their checksum or their format.
    #[error("damaged at byte {offset}: {what}")]
    Damaged {
        /// Where the frame at fault starts.
        offset: u64,
        /// The field at fault.
        what: Malformed,
    },
    /// The file is something else.
    #[error("expected {}, but this is {}", .expected.description(), .found.map_or("not a binary file of copar", FileKind::description))]
    WrongKind {
        /// What was asked for.
        expected: FileKind,
        /// What the magic says.
        found: Option<FileKind>,
    },
    /// A later release wrote the file.
    #[error(
        "format version {0} is newer than this copar, which reads up to version {NEWEST_VERSION}; upgrade copar"
    )]
    Newer(u32),
    /// The file is sound but cannot be used for this.
    #[error("{0}")]
    Unusable(String),
}

fn describe(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::OutOfMemory => "out of memory".to_owned(),
        _ => error.to_string(),
    }
}

/// Whether `error` comes from zstd or xz and says that they got no memory. They allocate for
/// themselves, and tell that from damaged data only in words.
pub fn is_codec_out_of_memory(error: &io::Error) -> bool {
    let text = error.to_string();
    ["not enough memory", "can't allocate memory"]
        .iter()
        .any(|words| text.contains(words))
        || error.kind() == io::ErrorKind::OutOfMemory
}

/// A fault in bytes whose file the decoder does not know.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub String);

impl From<&str> for Malformed {
    fn from(what: &str) -> Self {
        Self(what.to_owned())
    }
}

impl Error {
    /// A fault of `path`.
    pub fn new(path: &Path, cause: Cause) -> Self {
        Self {
            path: path.to_owned(),
            cause,
        }
    }

    /// For `map_err` on an operation on `path`.
    pub fn io(path: &Path) -> impl Fn(io::Error) -> Self + '_ {
        move |error| Self::new(path, Cause::Io(error))
    }

    /// Bad bytes in the frame at `offset`.
    pub fn damaged(path: &Path, offset: u64, what: impl Into<Malformed>) -> Self {
        Self::new(
            path,
            Cause::Damaged {
                offset,
                what: what.into(),
            },
        )
    }

    /// A sound file that does not serve.
    pub fn unusable(path: &Path, why: impl Into<String>) -> Self {
        Self::new(path, Cause::Unusable(why.into()))
    }

    /// Whether the reader of our output went away, which ends a command quietly.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(&self.cause, Cause::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}
