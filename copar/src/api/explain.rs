//! Why two states of a model differ.

use std::fmt;

use super::model::Model;
use crate::comparison::verdict::{checked_blocks, explain};
use crate::logic::Explanation;
use crate::pipeline::Pipeline;
use crate::{Error, Options};

/// A formula that holds in one state and fails in others. It displays as the commands print it:
/// the formula, then the definitions of its named parts, each on an indented line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Formula {
    depth: usize,
    text: String,
}

impl Formula {
    pub(crate) fn new(explanation: Explanation) -> Self {
        Self {
            depth: explanation.depth as usize,
            text: explanation.text,
        }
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
            let blocks = checked_blocks(pipeline, model.encoding())?;
            if blocks.of(state) == blocks.of(other) {
                return Ok(None);
            }
            let explanation = explain(pipeline, model.encoding(), blocks, state, &[other])?;
            Ok(Some(Formula::new(explanation)))
        })
    }
}
