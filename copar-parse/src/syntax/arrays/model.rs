//! A model as compressed sparse rows.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use copar_formats::schema;

/// The kind of a model in [`Arrays`]. It parses and displays as the flag `--type` spells it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelType {
    /// A labelled transition system, or an automaton.
    Lts,
    /// A discrete-time Markov chain.
    Dtmc,
    /// A continuous-time Markov chain.
    Ctmc,
    /// A Markov decision process.
    Mdp,
    /// An MDP whose states have observations.
    Pomdp,
    /// A Markov automaton.
    Ma,
    /// A DTMC whose probabilities are intervals.
    Idtmc,
    /// An MDP whose probabilities are intervals.
    Imdp,
}

impl ModelType {
    pub(super) fn stored(self) -> schema::ModelType {
        match self {
            Self::Lts => schema::ModelType::Lts,
            Self::Dtmc => schema::ModelType::Dtmc,
            Self::Ctmc => schema::ModelType::Ctmc,
            Self::Mdp => schema::ModelType::Mdp,
            Self::Pomdp => schema::ModelType::Pomdp,
            Self::Ma => schema::ModelType::Ma,
            Self::Idtmc => schema::ModelType::Idtmc,
            Self::Imdp => schema::ModelType::Imdp,
        }
    }

    pub(super) fn of(stored: schema::ModelType) -> Self {
        match stored {
            schema::ModelType::Lts => Self::Lts,
            schema::ModelType::Dtmc => Self::Dtmc,
            schema::ModelType::Ctmc => Self::Ctmc,
            schema::ModelType::Mdp => Self::Mdp,
            schema::ModelType::Pomdp => Self::Pomdp,
            schema::ModelType::Ma => Self::Ma,
            schema::ModelType::Idtmc => Self::Idtmc,
            schema::ModelType::Imdp => Self::Imdp,
        }
    }
}

impl fmt::Display for ModelType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.stored().to_string().to_lowercase())
    }
}

impl FromStr for ModelType {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        schema::ModelType::named(name).map(Self::of).ok_or_else(|| {
            let known = schema::ModelType::ALL.map(|known| Self::of(known).to_string());
            format!("the type {name:?} is none of {}", known.join(", "))
        })
    }
}

/// A model as compressed sparse rows, borrowed or owned: a state has choices, and a choice has
/// branches. An array that the model does not need stays empty.
///
/// Start with a constructor, and set further fields. A double is read as its shortest decimal in a
/// file would be, so `0.1` is 1/10 and `1.0 / 3.0` is 1/3.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Arrays<'a> {
    /// The kind of model.
    pub model_type: ModelType,
    /// State `s` has the choices from `choice_starts[s]` up to `choice_starts[s + 1]`. Empty for a
    /// Markov chain, in which state `s` has the one choice `s`.
    pub choice_starts: Cow<'a, [usize]>,
    /// Choice `c` has the branches from `branch_starts[c]` up to `branch_starts[c + 1]`. Empty for
    /// a transition system, in which choice `c` has the one branch `c`.
    pub branch_starts: Cow<'a, [usize]>,
    /// The state that each branch leads to.
    pub targets: Cow<'a, [u32]>,
    /// Each branch's probability, its lower bound in an interval model, or its rate in a CTMC.
    pub weights: Cow<'a, [f64]>,
    /// In an interval model, each branch's upper bound.
    pub upper_bounds: Cow<'a, [f64]>,
    /// In a Markov automaton, each choice's exit rate. It is 0 unless the choice is the timed one.
    pub exit_rates: Cow<'a, [f64]>,
    /// For each choice, or each branch of a Markov chain, its place in `action_names`.
    pub actions: Cow<'a, [u32]>,
    /// The names of the actions.
    pub action_names: Vec<String>,
    /// In a POMDP, each state's observation.
    pub observations: Cow<'a, [u32]>,
    /// Each label's name, and whether each state has it.
    pub labels: Vec<(String, Cow<'a, [bool]>)>,
    /// Each reward structure's name, and each state's reward.
    pub state_rewards: Vec<(String, Cow<'a, [f64]>)>,
    /// Each reward structure's name, and what taking each choice earns. A structure may be in
    /// both lists.
    pub choice_rewards: Vec<(String, Cow<'a, [f64]>)>,
    /// The initial states. Without any, state 0 is initial.
    pub initial: Cow<'a, [u32]>,
}

impl<'a> Arrays<'a> {
    /// A model whose arrays are all empty.
    pub fn new(model_type: ModelType) -> Self {
        Self {
            model_type,
            choice_starts: Cow::default(),
            branch_starts: Cow::default(),
            targets: Cow::default(),
            weights: Cow::default(),
            upper_bounds: Cow::default(),
            exit_rates: Cow::default(),
            actions: Cow::default(),
            action_names: Vec::new(),
            observations: Cow::default(),
            labels: Vec::new(),
            state_rewards: Vec::new(),
            choice_rewards: Vec::new(),
            initial: Cow::default(),
        }
    }

    /// A DTMC or CTMC from the three arrays of its matrix.
    pub fn markov_chain(
        model_type: ModelType,
        row_starts: &'a [usize],
        targets: &'a [u32],
        weights: &'a [f64],
    ) -> Self {
        Self {
            branch_starts: row_starts.into(),
            targets: targets.into(),
            weights: weights.into(),
            ..Self::new(model_type)
        }
    }

    /// An MDP from each state's first row, and a matrix with a row for each choice.
    pub fn mdp(
        choice_starts: &'a [usize],
        row_starts: &'a [usize],
        targets: &'a [u32],
        weights: &'a [f64],
    ) -> Self {
        Self {
            choice_starts: choice_starts.into(),
            ..Self::markov_chain(ModelType::Mdp, row_starts, targets, weights)
        }
    }

    /// A transition system from `(source, action, target)` in any order, where an action is a
    /// place in `action_names`. It has at least `states` states, and all that are a source.
    pub fn transition_system(
        states: usize,
        action_names: &[&str],
        transitions: &[(u32, u32, u32)],
    ) -> Self {
        let mut sorted = transitions.to_vec();
        sorted.sort_by_key(|&(source, ..)| source);
        let sources = sorted.last().map_or(0, |&(source, ..)| source as usize + 1);
        let mut starts = vec![0; states.max(sources) + 1];
        for &(source, ..) in &sorted {
            starts[source as usize + 1] += 1;
        }
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        Self {
            choice_starts: starts.into(),
            actions: sorted.iter().map(|&(_, action, _)| action).collect(),
            targets: sorted.iter().map(|&(.., target)| target).collect(),
            action_names: action_names.iter().map(|&name| name.into()).collect(),
            ..Self::new(ModelType::Lts)
        }
    }

    /// A deterministic automaton, as a transition system with the label `accepting`. Letter `a`
    /// leads from state `s` to `successors[s * letters.len() + a]`.
    pub fn automaton(letters: &[&str], successors: &'a [u32], accepting: &'a [bool]) -> Self {
        let starts = (0..=accepting.len()).map(|state| state * letters.len());
        let actions = (0..letters.len() as u32).cycle().take(successors.len());
        Self {
            choice_starts: starts.collect(),
            actions: actions.collect(),
            targets: successors.into(),
            action_names: letters.iter().map(|&name| name.into()).collect(),
            labels: vec![("accepting".into(), accepting.into())],
            ..Self::new(ModelType::Lts)
        }
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        match self.model_type.stored().is_chain() {
            true => self.branch_starts.len().saturating_sub(1),
            false => self.choice_starts.len().saturating_sub(1),
        }
    }
}
