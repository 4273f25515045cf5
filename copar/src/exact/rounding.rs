//! Lets numbers that agree to a tolerance share an id, so that exact code takes them for equal.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use copar_formats::functor::{Functor, NodeId};
use copar_formats::question::Tolerance;
use copar_formats::value::{Rational, Value};
use foldhash::HashMap;

/// What [`Rounding`] unwinds with when a number agrees with only some of a class, or with two.
struct Chain;

/// Runs `work`, or returns `None` if its numbers do not fall into classes.
///
/// Exact code relies on equality being transitive, at every depth of its recursions. Once it is
/// not, none of that code may go on, so this is no ordinary error.
pub fn unless_chained<T>(work: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Chain>() => None,
        Err(payload) => resume_unwind(payload),
    }
}

/// The numbers seen so far. Within a class all agree, and between classes none.
#[derive(Debug)]
pub struct Rounding {
    tolerance: Rational,
    /// For each node that the tolerance applies to, by a class's least number: its greatest, and
    /// the one that stands for all.
    classes: Vec<Option<BTreeMap<Rational, [Rational; 2]>>>,
    /// By node and id of a value, the id of what [`Self::round`] has given.
    pub known: HashMap<(NodeId, u32), u32>,
    /// Whether any number stands for another.
    pub has_rounded: bool,
}

impl Rounding {
    /// No classes yet.
    pub fn new(functor: &Functor, tolerance: Tolerance) -> Self {
        let applies = Tolerance::applies_to(functor).into_iter();
        Self {
            tolerance: tolerance.as_rational(),
            classes: applies.map(|applies| applies.then(BTreeMap::new)).collect(),
            known: HashMap::default(),
            has_rounded: false,
        }
    }

    /// What stands for `value` of `node`. Call it within [`unless_chained`].
    pub fn round(&mut self, node: NodeId, value: Value) -> Value {
        match value {
            Value::Rational(number) => Value::Rational(self.class_of(node, number)),
            Value::Interval(bounds) => {
                Value::Interval(Box::new(bounds.map(|bound| self.class_of(node, bound))))
            }
            other => other,
        }
    }

    fn class_of(&mut self, node: NodeId, number: Rational) -> Rational {
        let Some(classes) = &mut self.classes[node] else {
            return number;
        };
        let agrees = |other: &Rational| Tolerance::deviation(&number, other) <= self.tolerance;
        let below = classes.range(..=&number).next_back();
        let above = classes.range(&number..).find(|(low, _)| **low != number);
        let near = below.into_iter().chain(above);
        let near: Vec<_> = near
            .filter(|(low, [high, _])| agrees(low) || agrees(high))
            .collect();
        let (low, high, chosen) = match near[..] {
            [] => (number.clone(), number.clone(), number.clone()),
            [(low, [high, chosen])] if agrees(low) && agrees(high) => {
                (low.clone(), high.clone(), chosen.clone())
            }
            _ => resume_unwind(Box::new(Chain)),
        };
        classes.remove(&low);
        self.has_rounded |= chosen != number;
        classes.insert(low.min(number.clone()), [high.max(number), chosen.clone()]);
        chosen
    }
}
