//! What `--equivalence` names.

use std::str::FromStr;

use copar_formats::question::Equivalence;

/// The engine refines partitions, and so knows only the bisimilarities. Equal traces are decided
/// afterwards, on its quotient.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Bisimilarity(Equivalence),
    Traces(Traces),
}

/// Which steps a trace has, for the trace equivalences.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Traces {
    /// All of them: `--equivalence trace`.
    Strong,
    /// Those that are not silent: `--equivalence weak-trace`.
    Weak,
}

impl Traces {
    /// A bisimilarity whose equivalent states have the same traces.
    pub(crate) fn kept_by(self) -> Equivalence {
        match self {
            Self::Strong => Equivalence::Strong,
            Self::Weak => Equivalence::Branching,
        }
    }

    /// The flag that asks for this equivalence.
    pub(crate) fn flag(self) -> &'static str {
        match self {
            Self::Strong => "--equivalence trace",
            Self::Weak => "--equivalence weak-trace",
        }
    }
}

impl Relation {
    /// The relation itself, or a bisimilarity that implies it.
    pub fn bisimilarity(self) -> Equivalence {
        match self {
            Self::Bisimilarity(equivalence) => equivalence,
            Self::Traces(traces) => traces.kept_by(),
        }
    }
}

impl FromStr for Relation {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "trace" => Ok(Self::Traces(Traces::Strong)),
            "weak-trace" => Ok(Self::Traces(Traces::Weak)),
            _ => (name.parse().map(Self::Bisimilarity))
                .map_err(|choices| format!("{choices}, trace, weak-trace")),
        }
    }
}
