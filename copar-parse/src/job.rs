//! One reading of a model.

use std::path::Path;

use copar_formats::progress::Progress;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Result;
use crate::numbers::Numbers;
use crate::options::ImportOptions;
use crate::ranks::crew::Crew;

/// What every reader gets besides its source.
pub struct Job<'a> {
    /// The `.cpe` to write.
    pub output: &'a Path,
    pub options: &'a ImportOptions,
    pub numbers: &'a Numbers,
    pub threads: usize,
    /// The ranks that read the other parts of the model, if there are any.
    pub crew: Option<&'a Crew>,
    pub progress: &'a dyn Progress,
}

impl Job<'_> {
    /// Goes before work that cannot be divided among ranks. `reason` follows "since".
    pub fn expect_alone(&self, reason: &str) -> Result<()> {
        self.crew.map_or(Ok(()), |crew| Err(crew.give_up(reason)))
    }

    /// What each rank found in its part, in the order of the parts.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<Vec<T>> {
        match self.crew {
            Some(crew) => crew.gather(&own),
            None => Ok(vec![own]),
        }
    }
}
