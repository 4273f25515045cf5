//! Why two states of a model differ.

use std::fmt;

use copar_formats::question::Tolerance;

use super::model::Model;
use crate::comparison::verdict::Judged;
use crate::logic::Explanation;
use crate::pipeline::Pipeline;
use crate::{Error, Options};

/// A formula that holds in one state and fails in others. It displays as the commands print it:
/// the formula, then the definitions of its named parts, each on an indented line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Formula {
    depth: usize,
    text: String,
    tolerance: Tolerance,
}

impl Formula {
    pub(crate) fn new((explanation, tolerance): (Explanation, Tolerance)) -> Self {
        Self {
            depth: explanation.depth as usize,
            text: explanation.text,
            tolerance,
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
            let (state, other) = (self.checked(state)?, self.checked(other)?);
            let model = self.narrowed(pipeline)?;
            let judged = Judged::new(pipeline, model.encoding(), &pipeline.question(), 0)?;
            if judged.blocks.of(state) == judged.blocks.of(other) {
                return Ok(None);
            }
            let explanation = judged.explain(pipeline, state, &[other])?;
            Ok(Some(Formula::new(explanation)))
        })
    }
}
