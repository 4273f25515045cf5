//! A transition system with its labels and what its states show.

use std::fmt;

use super::rows::{Rows, make_set};
use crate::logic::bare_or_quoted;

/// The index of a label, and the state that the step leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    pub label: u32,
    pub target: u32,
}

/// What tells a step from others to the same state. It displays as formulas spell it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label {
    pub action: String,
    /// The step's rewards, each after a comma. It is empty for a step that earns nothing.
    pub rewards: String,
}

impl Label {
    pub fn of_action(action: &str) -> Self {
        Self {
            action: action.to_owned(),
            rewards: String::new(),
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", bare_or_quoted(&self.action), self.rewards)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Lts {
    /// Ascending, so that no number depends on the order in which threads met the labels.
    pub labels: Vec<Label>,
    /// By state.
    pub steps: Rows<Step>,
    /// What a state can show, such as a state label, each as a formula.
    pub facts: Vec<String>,
    /// By state, the indices of its facts. It has no rows if there are no facts.
    pub shown: Rows<u32>,
}

impl Lts {
    pub fn states(&self) -> u32 {
        self.steps.count()
    }

    pub fn find_label(&self, label: &Label) -> Option<u32> {
        let found = self.labels.binary_search(label);
        found.ok().map(|index| index as u32)
    }

    pub fn facts_of(&self, state: u32) -> &[u32] {
        match self.facts.is_empty() {
            true => &[],
            false => &self.shown[state],
        }
    }

    /// The same system without the steps after which no state shows a fact any more. In an
    /// automaton those steps belong to no accepted word.
    pub fn trimmed(self) -> Self {
        let mut backwards = Vec::with_capacity(self.steps.items().len());
        for (source, steps) in (0u32..).zip(self.steps.iter()) {
            backwards.extend(steps.iter().map(|step| (step.target, source)));
        }
        make_set(&mut backwards);
        let mut is_live = vec![false; self.states() as usize];
        let shows_a_fact = |&state: &u32| !self.facts_of(state).is_empty();
        let mut pending: Vec<_> = (0..self.states()).filter(shows_a_fact).collect();
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut is_live[state as usize], true) {
                let from_here = &backwards[backwards.partition_point(|edge| edge.0 < state)..];
                let edges = from_here.iter().take_while(|edge| edge.0 == state);
                pending.extend(edges.map(|edge| edge.1));
            }
        }
        let mut steps = Rows::default();
        for row in self.steps.iter() {
            steps.push_row((row.iter().copied()).filter(|step| is_live[step.target as usize]));
        }
        Self { steps, ..self }
    }
}

/// Those of the ascending `steps` that have `label`.
#[inline]
pub fn with_label(steps: &[Step], label: u32) -> &[Step] {
    let from_here = &steps[steps.partition_point(|step| step.label < label)..];
    &from_here[..from_here.partition_point(|step| step.label == label)]
}
