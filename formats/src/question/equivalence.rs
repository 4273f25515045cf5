//! The equivalences, and the one choice of a method for each of them and each functor.
//!
//! [`Equivalence`] is open to new variants, so other crates cannot match on it exhaustively. They
//! ask its [`Definition`] or match on its [`Method`] instead, and never compare it with a variant.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::shape::{Shape, Steps};
use crate::model::functor::Functor;
use crate::model::schema::ModelType;

/// When two states count as the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Equivalence {
    /// Strong bisimilarity: the behavioural equivalence of the model's functor.
    #[default]
    Strong,
    /// Branching bisimilarity of a transition system.
    Branching,
    /// Branching bisimilarity that preserves divergence.
    DpBranching,
    /// Weak bisimilarity of a transition system or a Markov chain.
    Weak,
    /// Weak bisimilarity of a transition system that preserves divergence.
    DpWeak,
}

/// What is true of an equivalence on every model.
#[derive(Debug, Clone, Copy)]
pub struct Definition {
    name: &'static str,
    /// Whether a silent step is a step like any other, so that equivalent states have the same
    /// value once each successor is replaced by its block.
    pub counts_every_step: bool,
    is_weak: bool,
    preserves_divergence: bool,
    /// The types of model whose properties keep their answers, unless they depend on single steps.
    pub keeps_properties_of: &'static [ModelType],
    /// What the parts of a parallel composition are minimised under. It must be a congruence for
    /// composition and hiding that implies this equivalence.
    pub for_components: Equivalence,
}

impl Definition {
    /// The definition of `equivalence`.
    pub fn of(equivalence: Equivalence) -> Self {
        match equivalence {
            Equivalence::Strong => Self {
                name: "strong",
                counts_every_step: true,
                is_weak: false,
                preserves_divergence: false,
                keeps_properties_of: &ModelType::ALL,
                for_components: Equivalence::Strong,
            },
            Equivalence::Branching => Self {
                name: "branching",
                counts_every_step: false,
                is_weak: false,
                preserves_divergence: false,
                keeps_properties_of: &[],
                for_components: Equivalence::Branching,
            },
            Equivalence::DpBranching => Self {
                name: "dpbranching",
                counts_every_step: false,
                is_weak: false,
                preserves_divergence: true,
                keeps_properties_of: &[ModelType::Lts],
                for_components: Equivalence::DpBranching,
            },
            // Saturating each partial product would cost more than the few states that it saves.
            Equivalence::Weak => Self {
                name: "weak",
                counts_every_step: false,
                is_weak: true,
                preserves_divergence: false,
                keeps_properties_of: &[ModelType::Dtmc, ModelType::Ctmc],
                for_components: Equivalence::Branching,
            },
            Equivalence::DpWeak => Self {
                name: "dpweak",
                counts_every_step: false,
                is_weak: true,
                preserves_divergence: true,
                keeps_properties_of: &[],
                for_components: Equivalence::DpBranching,
            },
        }
    }
}

/// The algorithm that decides an equivalence for a functor. The engine, the exact check and the
/// formulas each match on it, and have no arm for "any other".
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Method {
    /// Refinement by the signatures of the functor.
    Strong,
    /// Branching bisimilarity of a transition system, with or without divergence.
    Branching(Shape),
    /// Weak bisimilarity of a transition system, with or without divergence.
    Weak(Shape),
    /// Weak bisimilarity of a Markov chain.
    WeakChain(Shape),
}

impl Method {
    /// The method for `equivalence` on `functor`, or why that is not defined.
    pub fn of(functor: &Functor, equivalence: Equivalence) -> Result<Self, String> {
        let (system, chain) = match Shape::of(functor) {
            Some(shape) if shape.steps == Steps::Labelled => (Some(shape), None),
            shape => (None, shape),
        };
        let method = match equivalence {
            Equivalence::Strong => Some(Self::Strong),
            Equivalence::Branching | Equivalence::DpBranching => system.map(Self::Branching),
            Equivalence::DpWeak => system.map(Self::Weak),
            Equivalence::Weak => system
                .map(Self::Weak)
                .or(chain.clone().map(Self::WeakChain)),
        };
        match (method, chain) {
            (Some(Self::WeakChain(shape)), _) if shape.action.is_some() => Err(format!(
                "--equivalence {equivalence} is for Markov chains without action names, but this is {functor}; an imported model loses them under --actions ignore"
            )),
            (Some(method), _) => Ok(method),
            (None, Some(_)) => Err(format!(
                "--equivalence {equivalence} is for transition systems, P(A x X) or PX, but this is a Markov chain, {functor}; use weak or strong"
            )),
            (None, None) => Err(format!(
                "--equivalence {equivalence} is not defined for {functor}: transition systems, P(A x X) or PX, take every equivalence, and Markov chains, DX or R^X, take weak; each may have labels and rewards as further factors"
            )),
        }
    }
}

impl Equivalence {
    const ALL: [Self; 5] = [
        Self::Strong,
        Self::Branching,
        Self::DpBranching,
        Self::Weak,
        Self::DpWeak,
    ];

    /// The name that `--equivalence` takes.
    pub fn name(self) -> &'static str {
        Definition::of(self).name
    }

    /// Whether a state that can take silent steps for ever differs from one that cannot.
    pub fn preserves_divergence(self) -> bool {
        Definition::of(self).preserves_divergence
    }

    /// Whether the states between a step and the silent steps around it do not matter.
    pub fn is_weak(self) -> bool {
        Definition::of(self).is_weak
    }
}

impl fmt::Display for Equivalence {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Takes mCRL2's names too: `bisim`, `branching-bisim` and so on.
impl FromStr for Equivalence {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let short = match name {
            "bisim" => "strong",
            _ => name.strip_suffix("-bisim").unwrap_or(name),
        };
        let known = Self::ALL.into_iter().find(|known| known.name() == short);
        known.ok_or_else(|| format!("choose one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}
