//! What the user wants to ask of a model's quotient, carried from `copar-parse` to `copar quotient`.

use serde::{Deserialize, Serialize};

/// The first line of restated properties. Only a file that starts with it is ever replaced.
pub const WRITTEN_BY_COPAR: &str = "// Written by copar for the quotient beside this file.";

/// An optional part of an encoding's footer. The states and their values mean the same without it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Handover {
    /// The property file for the quotient, over the labels of the encoding.
    pub properties: Option<String>,
    /// Labels that only keep states apart. A quotient leaves them out.
    pub auxiliary_labels: Vec<String>,
    /// A part of a property that sees single steps, so that only strong equivalence preserves it.
    pub counts_steps: Option<String>,
    /// A part of a property that may ask about states that the initial ones do not reach.
    pub leaves_initial: Option<String>,
    /// Whether some label depends on which states are initial.
    pub marks_initial: bool,
    /// Whether some variables are preserved, which a quotient must then have.
    pub needs_valuations: bool,
    /// Whether a quotient is to have all variables, with the values of each block's first state.
    pub representative: bool,
}

impl Handover {
    /// Whether nothing is asked.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
