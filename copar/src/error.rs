//! The library's error.

use std::path::Path;

/// Why a model could not be minimised. It displays the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Stage);

/// Private, so that the stages' errors are no part of the stable interface.
#[derive(Debug, thiserror::Error)]
enum Stage {
    #[error(transparent)]
    Parse(copar_parse::Error),
    #[error(transparent)]
    Run(copar_run::Error),
}

impl Error {
    /// For a fault at a place in a text, its line and column, each counted from 1.
    pub fn position(&self) -> Option<(u64, u64)> {
        match &self.0 {
            Stage::Parse(copar_parse::Error::Text(fault)) => Some((fault.line, fault.column)),
            _ => None,
        }
    }

    /// The same error, calling the file `path` by `name`.
    pub(crate) fn renamed(mut self, path: &Path, name: &str) -> Self {
        let file = match &mut self.0 {
            Stage::Parse(copar_parse::Error::Text(fault)) => &mut fault.path,
            Stage::Parse(copar_parse::Error::File(fault)) => &mut fault.path,
            _ => return self,
        };
        if file == path {
            *file = name.into();
        }
        self
    }
}

#[doc(hidden)]
impl From<copar_formats::Error> for Error {
    fn from(error: copar_formats::Error) -> Self {
        Self(Stage::Parse(error.into()))
    }
}

#[doc(hidden)]
impl From<copar_parse::Error> for Error {
    fn from(error: copar_parse::Error) -> Self {
        Self(Stage::Parse(error))
    }
}

#[doc(hidden)]
impl From<copar_run::Error> for Error {
    fn from(error: copar_run::Error) -> Self {
        Self(Stage::Run(error))
    }
}
