//! Evaluates formulas. It recurses within one state's value, and never along edges.

use copar_formats::functor::{Node, NodeId, ROOT};
use foldhash::HashMap;

use super::formula::{Elements, Formula, FormulaId, Formulas};
use super::levels::SplitTree;
use super::system::{Place, System, action_and_subject};
use crate::exact::normal::Normaliser;
use crate::exact::values::neutral;

/// A deep formula that is tried on many states can leave quadratically many facts.
const MAX_REMEMBERED: usize = 1 << 21;

/// Remembers which states have which properties.
pub struct Evaluator<'a> {
    system: &'a System<'a>,
    tree: &'a SplitTree,
    normaliser: Normaliser<'a>,
    /// For each formula about states, a step within whose blocks it is constant.
    steps: HashMap<FormulaId, u32>,
    /// By formula, and block at its step.
    known: HashMap<(FormulaId, u32), bool>,
    /// Formulas and states whose truth is needed, the most urgent last.
    wanted: Vec<(FormulaId, u32)>,
}

impl<'a> Evaluator<'a> {
    /// An evaluator that knows nothing yet.
    pub fn new(system: &'a System<'a>, tree: &'a SplitTree) -> Self {
        Self {
            system,
            tree,
            normaliser: system.normaliser(),
            steps: HashMap::default(),
            known: HashMap::default(),
            wanted: Vec::new(),
        }
    }

    /// Records that `formula` holds in the first of `states` and not in the second, which `step`
    /// puts apart. Each formula under a [`Formula::Next`] comes here first.
    pub fn learn(&mut self, formulas: &Formulas, formula: FormulaId, states: [u32; 2], step: u32) {
        let (formula, truths) = match formulas[formula] {
            Formula::Not(positive) => (positive, [false, true]),
            _ => (formula, [true, false]),
        };
        self.steps.entry(formula).or_insert(step);
        for (state, truth) in states.into_iter().zip(truths) {
            self.known.insert(self.key(formula, state), truth);
        }
    }

    fn key(&self, formula: FormulaId, state: u32) -> (FormulaId, u32) {
        (formula, self.tree.block_at(state, self.steps[&formula]))
    }

    /// Whether the value of `node` at `place` has the property `formula`.
    pub fn holds(
        &mut self,
        formulas: &Formulas,
        formula: FormulaId,
        node: NodeId,
        place: Place,
    ) -> bool {
        if self.known.len() > MAX_REMEMBERED {
            self.known.clear();
        }
        loop {
            if let Some(truth) = self.attempt(formulas, formula, node, place) {
                self.wanted.clear();
                return truth;
            }
            while let Some(&(formula, state)) = self.wanted.last() {
                let (key, below) = (self.key(formula, state), self.wanted.len() - 1);
                let known = self.known.get(&key).copied();
                let place = self.system.place(state);
                if let Some(truth) = known.or_else(|| self.attempt(formulas, formula, ROOT, place))
                {
                    self.known.insert(key, truth);
                    self.wanted.truncate(below);
                }
            }
        }
    }

    /// Returns `None`, and adds to `wanted`, where the truth depends on what is not yet known.
    fn attempt(
        &mut self,
        formulas: &Formulas,
        formula: FormulaId,
        node: NodeId,
        place: Place,
    ) -> Option<bool> {
        let functor = self.system.functor;
        Some(match formulas[formula] {
            Formula::All(ref conjuncts) => {
                for &conjunct in conjuncts {
                    if !self.attempt(formulas, conjunct, node, place)? {
                        return Some(false);
                    }
                }
                true
            }
            Formula::Not(body) => !self.attempt(formulas, body, node, place)?,
            Formula::Next(body) => {
                let state = place.word(functor, node);
                let known = self.known.get(&self.key(body, state)).copied();
                self.wanted.extend(known.is_none().then_some((body, state)));
                known?
            }
            Formula::Is(_, constant) => place.word(functor, node) == constant,
            Formula::Part(_, index, body) => match place.part(functor, node, index) {
                Some((child, part)) => self.attempt(formulas, body, child, part)?,
                None => false,
            },
            Formula::Has(elements) => {
                let mut answer = Some(false);
                for element in place.elements(node) {
                    match self.selects(formulas, elements, element) {
                        Some(true) => return Some(true),
                        Some(false) => {}
                        None => answer = None,
                    }
                }
                answer?
            }
            Formula::Weighs(elements, expected) => {
                let Node::Weighted(monoid, _) = functor[node] else {
                    unreachable!("only weighted nodes have weights")
                };
                let (mut weights, mut is_known) = (Vec::new(), true);
                for element in place.elements(node) {
                    match self.selects(formulas, elements, element) {
                        Some(true) => weights.push(element.source.value(node, element.row)),
                        Some(false) => {}
                        None => is_known = false,
                    }
                }
                let weights = is_known.then(|| weights.into_iter())?;
                let total = self.normaliser.total(node, monoid, weights);
                total.or_else(|| neutral(monoid)) == Some(expected)
            }
        })
    }

    fn selects(&mut self, formulas: &Formulas, elements: Elements, element: Place) -> Option<bool> {
        let functor = self.system.functor;
        let (action, subject) = action_and_subject(functor, elements.node);
        if action.map(|action| element.word(functor, action)) != elements.action {
            return Some(false);
        }
        self.attempt(formulas, elements.body, subject, element)
    }
}
