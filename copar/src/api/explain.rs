//! Why two states of a model differ.

use std::fmt;

use copar_formats::question::Tolerance;

use super::model::Model;
use crate::comparison::initial::Party;
use crate::comparison::verdict::Judged;
use crate::logic::Explanation;
use crate::names::name_of;
use crate::pipeline::Pipeline;
use crate::preorders::counterexample::Counterexample;
use crate::preorders::reduced::explain_by_path;
use crate::{Error, Options};

/// A formula that holds in one state and fails in others. It displays as the commands print it:
/// the formula, then the definitions of its named parts, each on an indented line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Formula {
    depth: usize,
    text: String,
    tolerance: Tolerance,
    counterexample: Option<Counterexample>,
}

impl Formula {
    pub(crate) fn new(
        (explanation, tolerance): (Explanation, Tolerance),
        counterexample: Option<Counterexample>,
    ) -> Self {
        Self {
            depth: explanation.depth as usize,
            text: explanation.text,
            tolerance,
            counterexample,
        }
    }

    /// The line above the formula. `truth` says where it holds.
    pub(crate) fn heading(&self, truth: &str) -> String {
        let reading = match self.tolerance.is_exact() {
            true => String::new(),
            false => format!(
                ", if its numbers stand for all within {} of them",
                self.tolerance
            ),
        };
        format!(
            "this formula of modal depth {} {truth}{reading}:",
            self.depth
        )
    }

    /// The modal depth.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// For a transition system, a path that shows the same states to differ. There is none if they
    /// differ only in their branching, or if a bounded search does not find one.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Model {
    /// A formula that holds in `state` and fails in `other`, or `None` if they are equivalent.
    ///
    /// # Errors
    /// As [`Self::minimize`], and if the model lacks one of the states.
    pub fn explain(
        &self,
        state: usize,
        other: usize,
        options: &Options,
    ) -> Result<Option<Formula>, Error> {
        Pipeline::call(options, |pipeline| {
            options.refine.refuse_traces(
                "has no formulas; compare the model with itself, from --initial-a and --initial-b",
            )?;
            let (state, other) = (self.checked(state)?, self.checked(other)?);
            let model = self.narrowed(pipeline)?;
            let judged = Judged::new(pipeline, model.encoding(), &pipeline.question(), 0)?;
            if judged.blocks.of(state) == judged.blocks.of(other) {
                return Ok(None);
            }
            let party = |position, state| -> anyhow::Result<_> {
                Ok(Party {
                    position,
                    name: format!("state {}", name_of(model.encoding(), state)?),
                    model: model.encoding(),
                    offset: 0,
                    states: vec![state],
                })
            };
            let quotient = judged.reachable_quotient(pipeline, &[state, other])?;
            let path = explain_by_path(&quotient, &[party(0, state)?, party(1, other)?], pipeline)?;
            Ok(Some(Formula::new(
                quotient.formula(pipeline.progress)?,
                path,
            )))
        })
    }
}
