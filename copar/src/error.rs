//! The library's error.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use copar_formats::Cause;

/// Why a call failed. It displays the file, the place and the cause.
#[derive(Debug)]
pub struct Error(Box<Fields>);

/// What a program can tell about an [`Error`] without reading its message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused to open, read or write a file, for this reason.
    Io(io::ErrorKind),
    /// A text is at fault, in the place that [`Error::position`] gives.
    Text,
    /// One of copar's binary files, or a compressed file, is damaged or cut short.
    Damaged,
    /// A later release of copar wrote the file.
    NewerFormat,
    /// An option is unknown, or has a value that fits no model.
    Options,
    /// The call's [`Observer`](crate::Observer) asked for it to end.
    Cancelled,
    /// Anything else, most often a model that the call or its options do not fit. A later release
    /// may give some of these errors a kind of their own.
    Other,
}

/// Plain values, so that the stages' errors are no part of the stable interface.
#[derive(Debug)]
struct Fields {
    kind: ErrorKind,
    message: String,
    cause: String,
    path: Option<PathBuf>,
    position: Option<(u64, u64)>,
    offset: Option<u64>,
}

impl Error {
    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file at fault. A model in memory goes by `<text>` or `<arrays>`.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// For a fault at a place in a text, its line and column, each counted from 1.
    pub fn position(&self) -> Option<(u64, u64)> {
        self.0.position
    }

    /// For damage to a binary file, the byte at which the damaged part starts.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// What is wrong, without the file and the place.
    pub fn reason(&self) -> &str {
        &self.0.cause
    }

    /// Whether the call ended because its [`Observer`](crate::Observer) asked for that.
    pub fn is_cancelled(&self) -> bool {
        self.0.kind == ErrorKind::Cancelled
    }

    pub(crate) fn cancelled() -> Self {
        Self::of_kind(ErrorKind::Cancelled, "the call was cancelled".into())
    }

    /// An error that concerns no file.
    pub(crate) fn of_kind(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Fields {
            kind,
            cause: message.clone(),
            message,
            path: None,
            position: None,
            offset: None,
        }))
    }

    pub(crate) fn new(error: anyhow::Error) -> Self {
        let error = match error.downcast::<Self>() {
            Ok(own) => return own,
            Err(error) => error,
        };
        let Self(mut fields) = Self::of_kind(ErrorKind::Other, format!("{error:#}"));
        let file = match (error.downcast_ref(), error.downcast_ref()) {
            (Some(copar_parse::Error::Text(fault)), _) => {
                fields.kind = ErrorKind::Text;
                fields.path = Some(fault.path.clone());
                fields.position = Some((fault.line, fault.column));
                fields.cause.clone_from(&fault.cause);
                None
            }
            (Some(copar_parse::Error::File(fault)), _)
            | (_, Some(copar_run::Error::File(fault))) => Some(fault),
            _ => error.downcast_ref(),
        };
        if let Some(copar_formats::Error { path, cause }) = file {
            fields.kind = match cause {
                Cause::Io(error) if error.kind() == io::ErrorKind::InvalidData => {
                    ErrorKind::Damaged
                }
                Cause::Io(error) => ErrorKind::Io(error.kind()),
                Cause::Damaged { .. } => ErrorKind::Damaged,
                Cause::Newer(_) => ErrorKind::NewerFormat,
                _ => ErrorKind::Other,
            };
            fields.path = Some(path.clone());
            (fields.offset, fields.cause) = match cause {
                Cause::Damaged { offset, what } => (Some(*offset), what.to_string()),
                cause => (None, cause.to_string()),
            };
        }
        Self(fields)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}
