//! What the parts of an imported model's functor mean.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use super::value::{Domain, Monoid};

/// The label that marks the initial states.
pub const INIT: &str = "init";

/// The kind of an imported model.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ModelType {
    /// `D X`, empty for a deadlock.
    Dtmc,
    /// `R^X`
    Ctmc,
    /// `P(D X)`; with actions also a probabilistic `.aut`.
    Mdp,
    /// An MDP whose states have an observation.
    Pomdp,
    /// `P X`
    Lts,
    /// A Markov automaton: an MDP in which one choice of a state may have an exit rate.
    Ma,
    /// A DTMC whose probabilities are intervals.
    Idtmc,
    /// An MDP whose probabilities are intervals.
    Imdp,
}

/// A model checker, where two read one format differently.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tool {
    /// PRISM
    Prism,
    /// Storm
    Storm,
}

/// The quantities that a POMDP's observations stand for. Properties use them like labels.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Observables {
    /// Their names.
    pub names: Vec<String>,
    /// For each observation their values, as in `(1,true)`.
    pub values: BTreeMap<String, String>,
}

/// A preserved reward structure.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reward {
    /// Empty where the input gives none.
    pub name: String,
    /// Whether it has a column of state rewards.
    pub on_states: bool,
    /// Whether it has a column of expected rewards, Σ weight × reward over a choice. A state of a
    /// Markov chain is its one choice, and in a CTMC the weights are the rates.
    pub on_choices: bool,
}

/// What an imported model preserves. It determines the functor.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schema {
    /// The kind of model.
    pub model_type: ModelType,
    /// The names of the labels.
    pub labels: Vec<String>,
    /// The reward structures.
    pub rewards: Vec<Reward>,
    /// Whether action names are kept: on the branches of a Markov chain, else on the choices. The
    /// unnamed action is the empty text.
    pub actions: bool,
    /// Those of a POMDP, if the input names them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observables: Option<Observables>,
    /// The tool that the input was written for, if another would misread it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tool: Option<Tool>,
}

/// Where the parts of a [`Schema`] are in its functor.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Columns {
    /// For each label a finite constant, 1 where the state has it.
    pub labels: Vec<NodeId>,
    /// For each reward structure its number per state.
    pub state_rewards: Vec<Option<NodeId>>,
    /// The text that is a POMDP state's observation.
    pub observation: Option<NodeId>,
    /// The set of a state's choices. A Markov chain has none.
    pub choices: Option<NodeId>,
    /// The text that names a choice, or a branch of a Markov chain.
    pub action: Option<NodeId>,
    /// The exit rate of a Markov automaton's choice, which is 0 unless it is the timed one.
    pub rate: Option<NodeId>,
    /// For each reward structure its number per choice.
    pub choice_rewards: Vec<Option<NodeId>>,
    /// The weighted branches of a choice. An LTS has none: its choice has one target.
    pub branches: Option<NodeId>,
    /// The successor states.
    pub target: NodeId,
}

impl ModelType {
    /// Every type.
    pub const ALL: [Self; 8] = [
        Self::Dtmc,
        Self::Ctmc,
        Self::Mdp,
        Self::Pomdp,
        Self::Lts,
        Self::Ma,
        Self::Idtmc,
        Self::Imdp,
    ];

    /// The type that displays as `name`, in any case.
    pub fn named(name: &str) -> Option<Self> {
        let mut all = Self::ALL.into_iter();
        all.find(|known| known.to_string().eq_ignore_ascii_case(name))
    }

    /// Whether a state has exactly one choice.
    #[inline]
    pub fn is_chain(self) -> bool {
        matches!(self, Self::Dtmc | Self::Ctmc | Self::Idtmc)
    }

    /// Whether the weights are intervals.
    #[inline]
    pub fn has_intervals(self) -> bool {
        matches!(self, Self::Idtmc | Self::Imdp)
    }

    /// Whether its states have exit rates.
    #[inline]
    pub fn is_timed(self) -> bool {
        matches!(self, Self::Ctmc | Self::Ma)
    }

    /// The type that has intervals in place of probabilities, if there is one.
    pub fn with_intervals(self) -> Option<Self> {
        match self {
            Self::Dtmc | Self::Idtmc => Some(Self::Idtmc),
            Self::Mdp | Self::Imdp => Some(Self::Imdp),
            _ => None,
        }
    }
}

impl std::fmt::Display for ModelType {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Self::Dtmc => "DTMC",
            Self::Ctmc => "CTMC",
            Self::Mdp => "MDP",
            Self::Pomdp => "POMDP",
            Self::Lts => "LTS",
            Self::Ma => "MA",
            Self::Idtmc => "IDTMC",
            Self::Imdp => "IMDP",
        })
    }
}

impl Schema {
    /// Reads what [`Self::to_json`] wrote.
    pub fn from_json(json: &[u8]) -> serde_json::Result<Self> {
        serde_json::from_slice(json)
    }

    /// The schema on one line.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a schema has only strings as keys")
    }

    /// Whether PRISM and Storm need its transition rewards in different places of UMB.
    pub fn tools_differ(&self) -> bool {
        self.model_type.is_chain() && (self.model_type != ModelType::Dtmc || self.actions)
    }

    /// A model of this type without labels, rewards and actions.
    pub fn bare(model_type: ModelType) -> Self {
        Self {
            model_type,
            labels: Vec::new(),
            rewards: Vec::new(),
            actions: false,
            observables: None,
            tool: None,
        }
    }

    /// Labels × state rewards × observation × one of these, without the parts that are absent:
    ///
    /// - a Markov chain: choice rewards × `D(A × X)` or `R^(A × X)`
    /// - an MDP or POMDP: `P(A × choice rewards × D X)`
    /// - a Markov automaton: `P(A × exit rate × choice rewards × D X)`
    /// - an LTS: `P(A × choice rewards × X)`
    ///
    /// An interval model has `Interval^` in place of `D`.
    pub fn functor(&self) -> Functor {
        let numbers = |present: fn(&Reward) -> bool| {
            self.rewards
                .iter()
                .filter(move |reward| present(reward))
                .map(|_| Functor::number(Domain::Real))
        };
        let action = self.actions.then(Functor::text).into_iter();
        let choice_rewards = numbers(|reward| reward.on_choices);
        let mut factors = vec![Functor::finite(Alphabet::Numbered(2)); self.labels.len()];
        factors.extend(numbers(|reward| reward.on_states));
        factors.extend((self.model_type == ModelType::Pomdp).then(Functor::text));
        let monoid = match self.model_type {
            ModelType::Ctmc => Monoid::Sum(Domain::Real),
            ModelType::Idtmc | ModelType::Imdp => Monoid::Interval,
            _ => Monoid::Distribution,
        };
        if self.model_type.is_chain() {
            factors.extend(choice_rewards);
            factors.push(Functor::weighted(
                monoid,
                Functor::product(action.chain([Functor::state()]).collect()),
            ));
        } else {
            let outcome = match self.model_type {
                ModelType::Lts => Functor::state(),
                _ => Functor::weighted(monoid, Functor::state()),
            };
            let rate = (self.model_type == ModelType::Ma).then(|| Functor::number(Domain::Real));
            let constants = action.chain(rate).chain(choice_rewards);
            factors.push(Functor::set(Functor::product(
                constants.chain([outcome]).collect(),
            )));
        }
        Functor::product(factors)
    }

    /// The nodes of [`Self::functor`] by their meaning.
    pub fn columns(&self) -> Columns {
        let functor = self.functor();
        let all = |wanted: fn(&Node) -> bool| {
            let nodes = ROOT..functor.nodes().len();
            nodes
                .filter(|&node| wanted(&functor[node]))
                .collect::<Vec<_>>()
                .into_iter()
        };
        let mut numbers = all(|node| matches!(node, Node::Number(_)));
        let mut number_if = |is_present: bool| is_present.then(|| numbers.next()).flatten();
        let rewards = self.rewards.iter();
        let mut texts = all(|node| *node == Node::Text);
        Columns {
            labels: all(|node| matches!(node, Node::Finite(_))).collect(),
            state_rewards: rewards
                .clone()
                .map(|reward| number_if(reward.on_states))
                .collect(),
            rate: number_if(self.model_type == ModelType::Ma),
            choice_rewards: rewards.map(|reward| number_if(reward.on_choices)).collect(),
            observation: (self.model_type == ModelType::Pomdp)
                .then(|| texts.next())
                .flatten(),
            action: texts.next(),
            choices: all(|node| matches!(node, Node::Set(_))).next(),
            branches: all(|node| matches!(node, Node::Weighted(..))).next(),
            target: functor.nodes().len() - 1,
        }
    }
}
