//! Transition systems side by side, and the rules by which they move.

use crate::lts::rows::{Rows, make_set};
use crate::lts::system::{Label, Lts, Step};

/// The index of the silent label among [`Network::results`].
pub const SILENT: u32 = 0;

/// A part, or a product of parts.
pub struct Component {
    /// By state, ascending. State 0 is initial.
    pub steps: Rows<Step>,
    /// By label, how many steps have it.
    pub frequencies: Vec<u64>,
}

impl Component {
    /// Label `l` of `lts` becomes `numbers[l]`, and the `initial` state changes places with state 0.
    pub fn new(lts: &Lts, initial: u32, numbers: &[u32]) -> Self {
        let swap = |state| match state {
            0 => initial,
            _ if state == initial => 0,
            _ => state,
        };
        let label_count = numbers.iter().max().map_or(0, |&last| last as usize + 1);
        let (mut steps, mut frequencies) = (Rows::default(), vec![0; label_count]);
        let mut row = Vec::new();
        for state in 0..lts.states() {
            row.extend(lts.steps[swap(state)].iter().map(|step| Step {
                label: numbers[step.label as usize],
                target: swap(step.target),
            }));
            make_set(&mut row);
            (row.iter()).for_each(|step| frequencies[step.label as usize] += 1);
            steps.push_row(row.drain(..));
        }
        Self { steps, frequencies }
    }
}

/// A component, by its index, and one of its labels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Move {
    pub component: usize,
    pub label: u32,
}

/// When each of some components can take a step with its label, they can do so together, and the
/// others stay where they are. A label that no rule has is blocked.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rule {
    /// Ascending, and of distinct components. A silent step always happens alone.
    pub moves: Vec<Move>,
    /// The label of the joint step, among [`Network::results`].
    pub result: u32,
}

pub struct Network {
    pub components: Vec<Component>,
    pub rules: Vec<Rule>,
    /// The labels of the product, after hiding.
    pub results: Vec<Label>,
}
