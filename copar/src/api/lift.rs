//! Answers about a quotient, for the states of the model.

use std::path::Path;

use anyhow::ensure;
use copar_formats::encoding::Encoding;

use super::minimized::Minimized;
use crate::lift::{Lifting, lift, lift_choices};
use crate::pipeline::Pipeline;
use crate::{Error, Options};

impl Minimized {
    /// Writes to `output` a line `name<TAB>value<TAB>choice` for each state of the model, as
    /// `copar lift` does. The files have the `values` of the quotient's states and a memoryless
    /// `strategy` for them, and a column is left out with its file.
    ///
    /// The options `reachable` and `initial` must be those of the quotient.
    ///
    /// # Errors
    /// If a file does not fit the quotient, or the output cannot be written.
    pub fn lift(
        &self,
        values: Option<&Path>,
        strategy: Option<&Path>,
        output: &Path,
        options: &Options,
    ) -> Result<(), Error> {
        self.lift_describing(values, strategy, false, output, options)
    }

    /// Like [`Self::lift`]. If it `describes`, a line also has the valuation and the choice's name.
    pub(crate) fn lift_describing(
        &self,
        values: Option<&Path>,
        strategy: Option<&Path>,
        describes: bool,
        output: &Path,
        options: &Options,
    ) -> Result<(), Error> {
        Pipeline::call(options, |pipeline| {
            let model = &self.asked()?;
            if strategy.is_some() {
                refuse_unfit_strategy(model)?;
            }
            let (blocks, initial) = self.kept_blocks(model, pipeline)?;
            let quotient = strategy.map(|_| Self::draft(model, &blocks, &initial, pipeline));
            let quotient = quotient.transpose()?;
            let lifting = Lifting {
                values,
                describes,
                strategy: strategy.zip(quotient.as_ref().map(|(_, encoding)| encoding)),
            };
            lift(model, &blocks, &lifting, output, pipeline.threads)
        })
    }

    /// For each state of the model its state in the quotient, and so the place of its value among
    /// the quotient's. That is its block, unless the option `reachable` drops blocks.
    ///
    /// # Errors
    /// As [`Self::quotient`].
    pub fn quotient_states(&self, options: &Options) -> Result<Vec<Option<usize>>, Error> {
        Pipeline::call(options, |pipeline| {
            let (blocks, _) = self.kept_blocks(&self.asked()?, pipeline)?;
            let kept = |&block: &u32| Some(block as usize).filter(|&block| block < blocks.count());
            Ok(blocks.of_state.iter().map(kept).collect())
        })
    }

    /// Lifts a memoryless strategy. For each state of the quotient, `choices` has the place of a
    /// choice among the state's own, or `None`; the answer has the same for the model.
    ///
    /// The options `reachable` and `initial` must be those of the quotient.
    ///
    /// # Errors
    /// If the model has no choices, or the strategy does not fit the quotient.
    pub fn lift_strategy(
        &self,
        choices: &[Option<usize>],
        options: &Options,
    ) -> Result<Vec<Option<usize>>, Error> {
        Pipeline::call(options, |pipeline| {
            let model = &self.asked()?;
            refuse_unfit_strategy(model)?;
            let (blocks, initial) = self.kept_blocks(model, pipeline)?;
            let (_file, quotient) = Self::draft(model, &blocks, &initial, pipeline)?;
            lift_choices(model, &blocks, &quotient, choices, pipeline)
        })
    }
}

fn refuse_unfit_strategy(model: &Encoding) -> anyhow::Result<()> {
    let equivalence = model.question().equivalence;
    ensure!(
        model.question().counts_every_step(),
        "a strategy cannot be lifted under --equivalence {}, where a block has choices that some of its states lack",
        equivalence.name()
    );
    Ok(())
}
