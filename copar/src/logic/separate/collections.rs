//! Separates two sets, or two weighted maps.

use std::cmp::Reverse;

use copar_formats::functor::{Node, NodeId};
use copar_formats::sorting::SharedSort;

use super::{Attempt, Separator};
use crate::exact::normal::Forms;
use crate::exact::values::{ValueId, neutral};
use crate::logic::formula::{Elements, Formula};
use crate::logic::system::{Place, action_and_subject};

/// Elements of two collections that are equal under a partition.
#[derive(Clone, Copy)]
struct Class<'a> {
    member: Place<'a>,
    /// The total in each collection, or `None` if it is absent there. In a set any total is 0.
    weights: [Option<ValueId>; 2],
}

impl<'a> Separator<'a> {
    /// Takes a class of `π(level)` that weighs differently in the two collections, and narrows a
    /// property of it down until the elements that have it weigh differently too. They do at the
    /// latest when only that class is left.
    pub(super) fn separate_collections(
        &mut self,
        node: NodeId,
        places: [Place<'a>; 2],
        level: u32,
    ) -> Attempt {
        let functor = self.system.functor;
        let mut selected = self.classes(node, places, level);
        self.confirm_classes()?;
        let differing = selected
            .iter()
            .filter(|class| class.weights[0] != class.weights[1]);
        let witness = differing.min_by_key(|class| class.weights[0].is_none());
        let witness = *witness.expect("the collections differ at this level");
        let (action_node, subject) = action_and_subject(functor, node);
        let action_of = |class: &Class| action_node.map(|node| class.member.word(functor, node));
        let action = action_of(&witness);
        selected.retain(|class| action_of(class) == action);

        // In a set only the other side's elements need excluding.
        let is_set = matches!(functor[node], Node::Set(_));
        let other_side = usize::from(witness.weights[0].is_some());
        selected.retain(|class| !is_set || class.weights[other_side].is_some());
        selected.extend(is_set.then_some(witness));
        // The class that differs last goes first, since its formula often excludes others too.
        let mut by_level = Vec::new();
        for class in selected.drain(..) {
            let level = self.first_difference(subject, [witness.member, class.member]);
            by_level.push((Reverse(level), class));
        }
        by_level.arrange_by_key(|&(level, _)| level);
        selected.extend(by_level.into_iter().map(|(_, class)| class));

        let (mut conjuncts, mut excluded) = (Vec::new(), Vec::new());
        let mut totals = self.totals(node, &selected);
        while totals[0] == totals[1] {
            self.confirm_classes()?;
            let conjunct = self.separate(subject, [witness.member, selected[0].member])?;
            excluded.extend(selected.extract_if(.., |class| {
                !(self.evaluator).holds(&self.formulas, conjunct, subject, class.member)
            }));
            conjuncts.push(conjunct);
            totals = self.totals(node, &selected);
        }
        self.confirm_classes()?;
        // The shallow ones read best first, and often spare the evaluation of the deep ones.
        conjuncts.reverse();
        let mut body = self.formulas.all(&conjuncts);
        // The excluded elements may tell as much, and without a negation.
        if let (Formula::Not(positive), false) = (&self.formulas[body], is_set) {
            let (positive, of_excluded) = (*positive, self.totals(node, &excluded));
            if of_excluded[0] != of_excluded[1] {
                (body, totals) = (positive, of_excluded);
            }
        }
        let elements = Elements { node, action, body };
        let present = self.formulas.add(match totals[0].or(totals[1]) {
            Some(total) if !is_set => Formula::Weighs(elements, total),
            _ => Formula::Has(elements),
        });
        Ok(match totals[0] {
            Some(_) => present,
            None => self.formulas.not(present),
        })
    }

    /// What `classes` weigh in each collection, or `None` where no value says that they are absent.
    fn totals(&mut self, node: NodeId, classes: &[Class]) -> [Option<ValueId>; 2] {
        [0, 1].map(|side| {
            let mut weights = classes.iter().filter_map(|class| class.weights[side]);
            match self.system.functor[node] {
                Node::Weighted(monoid, _) => {
                    let total = self.normaliser.total(node, monoid, weights);
                    total.or_else(|| neutral(monoid))
                }
                _ => weights.next(),
            }
        })
    }

    /// The elements of two collections under `π(level)`, without those absent from both.
    fn classes(&mut self, node: NodeId, places: [Place<'a>; 2], level: u32) -> Vec<Class<'a>> {
        let functor = self.system.functor;
        let of_side = |side: usize| places[side].elements(node).map(move |place| (side, place));
        let elements: Vec<_> = of_side(0).chain(of_side(1)).collect();
        let mut forms = Forms::default();
        let all = elements.iter().map(|&(_, place)| place);
        self.normalise(functor[node].children()[0], all, level, &mut forms);
        let mut order: Vec<_> = (0..elements.len()).collect();
        order.arrange_by_key(|&index| forms.get(index));
        let class = |equal: &[usize]| {
            let weights = [0, 1].map(|side| {
                let all = equal.iter().map(|&index| elements[index]);
                let mut members = all.filter(|member| member.0 == side).map(|member| member.1);
                match functor[node] {
                    Node::Weighted(monoid, _) => {
                        let weights = members.map(|place| place.source.value(node, place.row));
                        self.normaliser.total(node, monoid, weights)
                    }
                    _ => members.next().map(|_| 0),
                }
            });
            let member = elements[equal[0]].1;
            (weights != [None; 2]).then_some(Class { member, weights })
        };
        let equal = order.chunk_by(|&left, &right| forms.get(left) == forms.get(right));
        equal.filter_map(class).collect()
    }
}
