//! Formulas and counterexamples as plain values, of which the package makes its classes.

use copar::Ending;
use pyo3::prelude::*;

/// A formula's text, its modal depth and its counterexample.
pub type Formula = (String, usize, Option<Counterexample>);

pub fn formula(formula: &copar::Formula) -> Formula {
    let path = formula.counterexample().map(counterexample);
    (formula.to_string(), formula.depth(), path)
}

/// A dictionary with the fields of the package's class.
#[derive(IntoPyObject)]
pub struct Counterexample {
    side: usize,
    states: Vec<usize>,
    actions: Vec<String>,
    silent: Vec<bool>,
    ending: &'static str,
    refused: Option<Vec<String>>,
    cycle: Option<usize>,
    observation: Option<String>,
    _text: String,
    _dot: String,
}

pub fn counterexample(path: &copar::Counterexample) -> Counterexample {
    let (mut refused, mut cycle, mut observation) = (None, None, None);
    let ending = match path.ending().clone() {
        Ending::Trace => "trace",
        Ending::Deadlock => "deadlock",
        Ending::Refusal(actions) => {
            refused = Some(actions);
            "refusal"
        }
        Ending::Divergence(first) => {
            cycle = Some(first);
            "divergence"
        }
        Ending::Observation(fact) => {
            observation = Some(fact);
            "observation"
        }
        other => unreachable!("the package lacks a name for {other:?}"),
    };
    Counterexample {
        side: path.side(),
        states: path.states().to_vec(),
        actions: path.steps().iter().map(|it| it.action.clone()).collect(),
        silent: path.steps().iter().map(|it| it.is_silent).collect(),
        ending,
        refused,
        cycle,
        observation,
        _text: path.to_string(),
        _dot: path.to_dot(),
    }
}
