//! Checks and quotients for the equivalences with silent steps.
//!
//! A transition system is streamed as [`transitions`]. Their [`images`] under the partition are
//! the [`quotient`], and the [`check`] asks whether the bottom [`components`] of each block can do
//! them all. Markov [`chains`] go by their jumps instead. Both kinds have [`outputs`].

mod chains;
mod check;
pub mod components;
mod images;
mod outputs;
mod quotient;
pub mod transitions;

use std::path::Path;

use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::progress::Progress;
use copar_formats::question::{Method, Question};
use copar_formats::sorts::targets;
use copar_formats::{Error, Result};

use super::blocks::Blocks;
use chains::{Chain, Loops};
use transitions::Transitions;

/// A model under an equivalence that the strong check and quotient do not serve.
pub enum Stepwise<'a> {
    System(Transitions<'a>),
    Chain(Chain<'a>),
}

/// The method for the question of `model`.
pub fn method_of(model: &Encoding) -> Result<Method> {
    Method::of(model.functor(), model.question().equivalence)
        .map_err(|why| Error::unusable(model.frames().path(), why))
}

impl<'a> Stepwise<'a> {
    /// `None` if the model's question is strong bisimilarity, or comes to the same because no step
    /// is silent.
    pub fn of(
        model: &'a Encoding,
        threads: usize,
        progress: &'a dyn Progress,
    ) -> Result<Option<Self>> {
        Ok(match method_of(model)? {
            Method::Strong => None,
            Method::Branching(shape) | Method::Weak(shape) => {
                let system = Transitions::new(model, shape, model.question(), threads, progress);
                system.has_silent_step()?.then_some(Self::System(system))
            }
            Method::WeakChain(shape) => Some(Self::Chain(Chain::new(model, shape, progress))),
        })
    }

    /// Refuses a budget that the worst case would outgrow. That `holds_quotient` whole, unless the
    /// work goes in passes, which take half of what is left.
    fn expect_room(&self, blocks: &Blocks, holds_quotient: bool) -> Result<()> {
        let (model, in_passes) = match self {
            Self::System(system) => (
                system.model,
                !holds_quotient && !system.equivalence.is_weak(),
            ),
            Self::Chain(chain) => (chain.model, false),
        };
        let edges = targets(model.functor(), model.rows());
        let bytes = match in_passes {
            true => 2 * (28 * model.states() + 4 * edges),
            false => 2 * (64 * model.states() + 40 * edges),
        };
        blocks.budget.spend(bytes, model.frames().path()).map(drop)
    }

    /// Two states of one block that show that `blocks` is no bisimulation, the earlier first.
    pub fn find_unstable(&self, blocks: &Blocks) -> Result<Option<[u64; 2]>> {
        self.expect_room(blocks, false)?;
        let found = match self {
            Self::System(system) => check::find_unstable(system, blocks)?,
            Self::Chain(chain) => chain.find_unstable(blocks)?,
        };
        Ok(found.map(|[a, b]| [a.min(b), a.max(b)]))
    }

    /// Gives `writer` a state for each block.
    pub fn write_blocks(&self, blocks: &Blocks, writer: &mut EncodingWriter) -> Result<()> {
        self.expect_room(blocks, false)?;
        match self {
            Self::System(system) => quotient::write_blocks(system, blocks, writer),
            Self::Chain(chain) => chain.write_blocks(blocks, Loops::WhereNeeded, writer),
        }
    }

    /// Where each block's successors in the quotient start, and the successors.
    pub fn successors(&self, blocks: &Blocks) -> Result<(Vec<usize>, Vec<u32>)> {
        self.expect_room(blocks, true)?;
        match self {
            Self::System(system) => quotient::successors(system, blocks),
            Self::Chain(chain) => chain.successors(blocks),
        }
    }
}

/// Writes at `path` the quotient that formulas are about, and opens it under the same equivalence.
/// It has no names, and that of a Markov chain has only the jumps. `None` where the ordinary
/// quotient serves.
pub fn write_bare_quotient(
    model: &Encoding,
    blocks: &Blocks,
    path: &Path,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Option<Encoding>> {
    let question = Question {
        equivalence: model.question().equivalence,
        silent: model.question().silent.clone(),
        ..Question::default()
    };
    let description = Description {
        schema: model.description().schema.clone(),
        ..Description::generic(model.functor().clone())
    };
    let mut writer = EncodingWriter::create(path, description)?;
    match method_of(model)? {
        Method::Strong => return Ok(None),
        Method::Branching(shape) | Method::Weak(shape) => {
            let system = Transitions::new(model, shape, &question, threads, progress);
            quotient::write_blocks(&system, blocks, &mut writer)?;
        }
        Method::WeakChain(shape) => {
            Chain::new(model, shape, progress).write_blocks(blocks, Loops::Never, &mut writer)?;
        }
    }
    writer.finish()?;
    Encoding::open(path)?.as_asked(&question).map(Some)
}
