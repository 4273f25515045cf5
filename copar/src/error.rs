//! The library's error.

use std::fmt;
use std::path::{Path, PathBuf};

use copar_formats::Cause;

/// Why a call failed. It displays the file, the place and the cause.
#[derive(Debug)]
pub struct Error(Box<Fields>);

/// Plain values, so that the stages' errors are no part of the stable interface.
#[derive(Debug, Default)]
struct Fields {
    message: String,
    cause: String,
    path: Option<PathBuf>,
    position: Option<(u64, u64)>,
    offset: Option<u64>,
    is_cancelled: bool,
}

impl Error {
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
        self.0.is_cancelled
    }

    pub(crate) fn cancelled() -> Self {
        let mut error = Self::new(anyhow::anyhow!("the call was cancelled"));
        error.0.is_cancelled = true;
        error
    }

    pub(crate) fn new(error: anyhow::Error) -> Self {
        let error = match error.downcast::<Self>() {
            Ok(own) => return own,
            Err(error) => error,
        };
        let message = format!("{error:#}");
        let mut fields = Fields {
            cause: message.clone(),
            message,
            ..Fields::default()
        };
        let file = match (error.downcast_ref(), error.downcast_ref()) {
            (Some(copar_parse::Error::Text(fault)), _) => {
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
            fields.path = Some(path.clone());
            (fields.offset, fields.cause) = match cause {
                Cause::Damaged { offset, what } => (Some(*offset), what.to_string()),
                cause => (None, cause.to_string()),
            };
        }
        Self(Box::new(fields))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}
