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
//! The rest of the tool starts from a [`Model`], which is read from a file or built from
//! [`Arrays`]. [`Model::minimize`] gives a [`Minimized`], with the quotient, the exact check and
//! the lifting of answers. [`compare`] and [`Model::explain`] tell states apart by a [`Formula`].
//! For transition systems, [`refines`] decides a [`Preorder`] and gives a [`Counterexample`],
//! [`determinize`] minimises by traces, and [`compose`] runs several in parallel.
//! Every call takes [`Options`], and an [`Observer`] there follows or cancels it.
//!
//! This is the stable interface of copar. The other `copar-*` crates serve its binaries and may
//! change in any release.

mod api;
pub mod cli;
mod comparison;
mod composition;
mod error;
mod exact;
mod generate;
mod handover;
mod lift;
mod logic;
mod lts;
mod names;
mod observer;
mod options;
mod pipeline;
mod preorders;
mod ranks;
mod silent_label;
mod words;

use std::path::Path;

pub use api::compare::{Comparison, compare};
pub use api::compose::{Composition, compose};
pub use api::determinize::determinize;
pub use api::explain::Formula;
pub use api::input::Input;
pub use api::minimized::{Minimized, Unstable};
pub use api::model::Model;
pub use api::partition::Partition;
pub use api::refines::{Refinement, refines};
pub use copar_formats::question::Equivalence;
pub use copar_parse::{Arrays, ModelType};
pub use error::{Error, ErrorKind};
pub use observer::Observer;
pub use options::Options;
pub use options::relation::Traces;
pub use preorders::counterexample::{Counterexample, Ending, Step};
pub use preorders::criteria::Preorder;

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct ExamplesInTheDocs;

/// The partition of the model in a file: [`Model::read`], [`Model::minimize`] and
/// [`Minimized::partition`] in one.
///
/// # Errors
/// If the file cannot be read or is not a sound model, or if scratch files cannot be written.
pub fn minimize(model: impl AsRef<Path>, options: &Options) -> Result<Partition, Error> {
    Model::read(model, options)?.minimize(options)?.partition()
}

/// Like [`minimize`], for the text of [`Model::from_text`].
///
/// # Errors
/// As [`minimize`]. Messages call the model `<text>`.
pub fn minimize_text(model: &str, options: &Options) -> Result<Partition, Error> {
    let model = Model::from_text(model, options)?;
    model.minimize(options)?.partition()
}
