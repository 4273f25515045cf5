//! Minimises automata, transition systems, Markov chains, MDPs and weighted tree automata.
//!
//! [`minimize`] reads a model file and [`minimize_text`] a model in memory. Both return the
//! [`Partition`] of its states by behavioural equivalence. Weights are exact, and the result does
//! not depend on the number of workers.
//!
//! ```
//! let chain = "
//!     {other,goal} x DX
//!     start: (other, {left: 0.1, right: 0.2, start: 0.7})
//!     again: (other, {left: 3/10, again: 7/10})
//!     left: (goal, {right: 1})
//!     right: (goal, {right: 1})
//! ";
//! let partition = copar::minimize_text(chain, &copar::Options::default())?;
//! assert_eq!(partition.blocks(), [0, 0, 1, 1]);
//! assert_eq!(partition.name(1), "again");
//! # Ok::<(), copar::Error>(())
//! ```
//!
//! This is the stable interface of copar. The other `copar-*` crates serve its binaries and may
//! change in any release.

pub mod cli;
mod comparison;
mod error;
mod exact;
mod generate;
mod logic;
mod names;
mod options;
mod partition;
mod pipeline;

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::progress::Silent;

pub use error::Error;
pub use options::Options;
pub use partition::Partition;
use pipeline::Pipeline;

/// Minimises the model in a file of any syntax that `copar minimize` reads.
///
/// The stages keep their files in a directory under `TMPDIR`, which is removed afterwards.
///
/// # Errors
/// If the file cannot be read or is not a sound model, or if the temporary files cannot be written.
pub fn minimize(model: impl AsRef<Path>, options: &Options) -> Result<Partition, Error> {
    let pipeline = Pipeline::new(options.workers, &Silent)?;
    let model = pipeline.encode(model.as_ref(), &options.import)?;
    refine(&pipeline, &model)
}

/// Minimises a model that is in memory: CoPaR text, `.aut`, DRN or PRISM's `.tra` or `.pexp`.
///
/// # Errors
/// As [`minimize`]. Messages call the model `<text>`.
pub fn minimize_text(model: &str, options: &Options) -> Result<Partition, Error> {
    let pipeline = Pipeline::new(options.workers, &Silent)?;
    let path = pipeline.scratch_path("text");
    std::fs::write(&path, model).map_err(copar_formats::Error::io(&path))?;
    let model = pipeline.encode(&path, &options.import);
    let model = model.map_err(|error| error.renamed(&path, "<text>"))?;
    refine(&pipeline, &model)
}

fn refine(pipeline: &Pipeline, model: &Encoding) -> Result<Partition, Error> {
    Partition::read(&pipeline.refine(model)?, model)
}
