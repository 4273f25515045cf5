//! Builds a formula that holds of one value and fails of another.
//!
//! States that `step` puts apart have values that differ under `π(step - 2)`, so their formula
//! needs formulas only for pairs of successors that split earlier. Those go on a stack, and the
//! pair is tried again when they are done.

mod collections;

use copar_formats::functor::{Node, NodeId, ROOT};
use copar_formats::sorting::SharedSort;
use foldhash::HashMap;

use super::evaluate::Evaluator;
use super::formula::{Formula, FormulaId, Formulas};
use super::levels::SplitTree;
use super::system::{Place, System};
use crate::exact::normal::{Forms, Normaliser};
use crate::exact::rounding::Chained;

/// Why a formula cannot be built yet, or at all.
enum Obstacle {
    /// The formula for these two states has to be built first.
    Needs([u32; 2]),
    Chained(Chained),
}

type Attempt = Result<FormulaId, Obstacle>;

/// Builds formulas for the pairs that a split tree puts apart.
pub struct Separator<'a> {
    system: &'a System<'a>,
    tree: &'a SplitTree,
    normaliser: Normaliser<'a>,
    evaluator: Evaluator<'a>,
    formulas: Formulas,
    /// By a step and two blocks that it puts apart.
    built: HashMap<(u32, [u32; 2]), FormulaId>,
}

impl<'a> Separator<'a> {
    /// A separator that has built nothing yet.
    pub fn new(system: &'a System<'a>, tree: &'a SplitTree) -> Self {
        Self {
            system,
            tree,
            normaliser: system.normaliser(),
            evaluator: Evaluator::new(system, tree),
            formulas: Formulas::default(),
            built: HashMap::default(),
        }
    }

    /// A formula that holds in `state` and fails in each of `others`.
    pub fn separate_from_all(
        mut self,
        state: u32,
        others: &[u32],
    ) -> Result<(Formulas, FormulaId), Chained> {
        let mut others = others.to_vec();
        others.arrange_by_key(|&other| self.tree.split(state, other));
        let mut conjuncts = Vec::new();
        while let Some(other) = others.pop() {
            let conjunct = self.separate_states([state, other])?;
            others.retain(|&other| {
                let place = self.system.place(other);
                self.evaluator.holds(&self.formulas, conjunct, ROOT, place)
            });
            conjuncts.push(conjunct);
        }
        let root = self.formulas.all(&conjuncts);
        self.system.values.confirm_classes()?;
        Ok((self.formulas, root))
    }

    fn separate_states(&mut self, goal: [u32; 2]) -> Result<FormulaId, Chained> {
        let mut pending = vec![goal];
        while let Some(&states) = pending.last() {
            match self.separate(ROOT, states.map(|state| self.system.place(state))) {
                Ok(formula) => {
                    let key = self.key(states);
                    self.evaluator.learn(&self.formulas, formula, states, key.0);
                    self.built.insert(key, formula);
                    pending.pop();
                }
                Err(Obstacle::Needs(earlier)) => pending.push(earlier),
                Err(Obstacle::Chained(chained)) => return Err(chained),
            }
        }
        Ok(self.built[&self.key(goal)])
    }

    /// Goes between computing sums and relying on what they show.
    fn confirm_classes(&self) -> Result<(), Obstacle> {
        self.system
            .values
            .confirm_classes()
            .map_err(Obstacle::Chained)
    }

    fn key(&self, states: [u32; 2]) -> (u32, [u32; 2]) {
        let step = self.tree.split(states[0], states[1]);
        let step = step.expect("only states that are apart are separated");
        (step, states.map(|state| self.tree.block_at(state, step)))
    }

    /// The first step at which two values of `node` would put their states apart.
    fn first_difference(&mut self, node: NodeId, places: [Place<'a>; 2]) -> Option<u32> {
        let functor = self.system.functor;
        let words = || places.map(|place| place.word(functor, node));
        let step = match &functor[node] {
            Node::State => self.tree.split(words()[0], words()[1])? + 2,
            Node::Finite(_) | Node::Number(_) | Node::Text => {
                (words()[0] != words()[1]).then_some(2)?
            }
            Node::Coproduct(_) if words()[0] != words()[1] => 2,
            Node::Product(_) | Node::Exponent(..) | Node::Coproduct(_) => {
                self.earliest_part(node, places)?.0
            }
            Node::Set(_) | Node::Weighted(..) => self.first_level(node, places)? + 2,
        };
        Some(if self.system.constants.contains(&node) {
            1
        } else {
            step
        })
    }

    /// The step and the index of the part in which two values differ first.
    fn earliest_part(&mut self, node: NodeId, places: [Place<'a>; 2]) -> Option<(u32, u32)> {
        let parts = match &self.system.functor[node] {
            Node::Exponent(_, keys) => keys.size() as u32,
            other => other.children().len() as u32,
        };
        let difference = |index| {
            let (child, parts) = self.parts(node, index, places)?;
            Some((self.first_difference(child, parts)?, index))
        };
        (0..parts).filter_map(difference).min()
    }

    fn parts(
        &self,
        node: NodeId,
        index: u32,
        places: [Place<'a>; 2],
    ) -> Option<(NodeId, [Place<'a>; 2])> {
        let [left, right] = places.map(|place| place.part(self.system.functor, node, index));
        Some((left?.0, [left?.1, right?.1]))
    }

    /// The least `level` such that two values differ under `π(level)`.
    fn first_level(&mut self, node: NodeId, places: [Place<'a>; 2]) -> Option<u32> {
        let mut forms = Forms::default();
        let (mut low, mut high) = (0, self.tree.steps + 1);
        while low < high {
            let middle = low.midpoint(high);
            self.normalise(node, places.into_iter(), middle, &mut forms);
            if forms.get(0) == forms.get(1) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        (low <= self.tree.steps).then_some(low)
    }

    fn normalise(
        &mut self,
        node: NodeId,
        places: impl Iterator<Item = Place<'a>>,
        level: u32,
        forms: &mut Forms,
    ) {
        let block_of = |state| self.tree.block_at(state as u32, level);
        forms.clear();
        for Place { source, row } in places {
            (self.normaliser).append(source, node, row, &block_of, &mut forms.words);
            forms.close();
        }
    }

    /// A shallowest formula that holds of the first of two values that differ, and not the second.
    fn separate(&mut self, node: NodeId, places: [Place<'a>; 2]) -> Attempt {
        const DIFFER: &str = "only values that differ are separated";
        self.confirm_classes()?;
        let functor = self.system.functor;
        let words = || places.map(|place| place.word(functor, node));
        Ok(match &functor[node] {
            Node::State => {
                let (step, [left, right]) = self.key(words());
                let body = match (
                    self.built.get(&(step, [left, right])),
                    self.built.get(&(step, [right, left])),
                ) {
                    (Some(&body), _) => body,
                    (None, Some(&opposite)) => self.formulas.not(opposite),
                    (None, None) => return Err(Obstacle::Needs(words())),
                };
                self.formulas.project(body, Formula::Next)
            }
            Node::Finite(_) if self.system.has_labels && words()[0] == 0 => {
                let label = self.formulas.add(Formula::Is(node, 1));
                self.formulas.not(label)
            }
            Node::Finite(_) | Node::Number(_) | Node::Text => {
                self.formulas.add(Formula::Is(node, words()[0]))
            }
            Node::Coproduct(_) => {
                let injection = words()[0];
                let body = match self.parts(node, injection, places) {
                    Some((child, parts)) => self.separate(child, parts)?,
                    None => self.formulas.all(&[]),
                };
                self.formulas.add(Formula::Part(node, injection, body))
            }
            Node::Product(_) | Node::Exponent(..) => {
                let earliest = self.earliest_part(node, places);
                self.confirm_classes()?;
                let (_, index) = earliest.expect(DIFFER);
                let (child, parts) = self.parts(node, index, places).expect(DIFFER);
                let body = self.separate(child, parts)?;
                (self.formulas).project(body, |body| Formula::Part(node, index, body))
            }
            Node::Set(_) | Node::Weighted(..) => {
                let level = self.first_level(node, places);
                self.confirm_classes()?;
                self.separate_collections(node, places, level.expect(DIFFER))?
            }
        })
    }
}
