//! Lets numbers that agree to a tolerance share an id, so that exact code takes them for equal.

use std::collections::BTreeMap;

use copar_formats::functor::{Functor, NodeId};
use copar_formats::question::Tolerance;
use copar_formats::value::{Rational, Value};
use foldhash::HashMap;

/// The numbers do not fall into classes: one agrees with only a part of a class, or with two classes.
#[derive(Debug, Clone, Copy)]
pub struct Chained;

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
    /// Whether [`Self::round`] has always succeeded.
    pub outcome: Result<(), Chained>,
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
            outcome: Ok(()),
        }
    }

    /// What stands for `value` of `node`.
    pub fn round(&mut self, node: NodeId, value: Value) -> Result<Value, Chained> {
        Ok(match value {
            Value::Rational(number) => Value::Rational(self.class_of(node, number)?),
            Value::Interval(bounds) => {
                let [low, high] = bounds.map(|bound| self.class_of(node, bound));
                Value::Interval(Box::new([low?, high?]))
            }
            other => other,
        })
    }

    fn class_of(&mut self, node: NodeId, number: Rational) -> Result<Rational, Chained> {
        let Some(classes) = &mut self.classes[node] else {
            return Ok(number);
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
            _ => return Err(Chained),
        };
        classes.remove(&low);
        self.has_rounded |= chosen != number;
        classes.insert(low.min(number.clone()), [high.max(number), chosen.clone()]);
        Ok(chosen)
    }
}
