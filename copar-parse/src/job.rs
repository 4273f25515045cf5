//! One reading of a model.

use std::path::Path;

use copar_formats::progress::Progress;

use crate::numbers::Numbers;
use crate::options::ImportOptions;

/// What every reader gets besides its source.
pub struct Job<'a> {
    /// The `.cpe` to write.
    pub output: &'a Path,
    pub options: &'a ImportOptions,
    pub numbers: &'a Numbers,
    pub threads: usize,
    pub progress: &'a dyn Progress,
}
