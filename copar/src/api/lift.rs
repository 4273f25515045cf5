//! Answers about a quotient, for the states of the model.

use std::path::Path;

use anyhow::ensure;
use copar_formats::question::Equivalence;

use super::minimized::Minimized;
use crate::lift::{Lifting, lift};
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
        Pipeline::call(options, |pipeline| {
            let model = &self.asked()?;
            let equivalence = model.question().equivalence;
            if strategy.is_some() {
                ensure!(
                    equivalence == Equivalence::Strong,
                    "a strategy cannot be lifted under --equivalence {}, where a block has choices that some of its states lack",
                    equivalence.name()
                );
                ensure!(
                    !model.handover().absorbed,
                    "a strategy cannot be lifted after --absorb, which takes away the choices of the decided states"
                );
            }
            let (blocks, initial) = self.kept_blocks(model, pipeline)?;
            let quotient = strategy.map(|_| Self::draft(model, &blocks, &initial, pipeline));
            let quotient = quotient.transpose()?;
            let lifting = Lifting {
                values,
                strategy: strategy.zip(quotient.as_ref().map(|(_, encoding)| encoding)),
            };
            lift(model, &blocks, &lifting, output, pipeline.threads)
        })
    }
}
