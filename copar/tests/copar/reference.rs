//! Minimisation by its definition: slow, exact, and independent of copar.

use std::collections::{BTreeMap, BTreeSet};

use crate::system::{Number, System, Type, Value};

/// `F π (value)`, with elements sorted, merged, and dropped where their weight is neutral.
pub fn image(functor: &Type, value: &Value, blocks: &[usize]) -> Value {
    let part = |index, value| image(functor.part(index), value, blocks);
    match value {
        Value::State(state) => Value::State(blocks[*state]),
        Value::Member(_) | Value::Number(_) => value.clone(),
        Value::Injection(index, value) => Value::Injection(*index, Box::new(part(*index, value))),
        Value::Parts(parts) => Value::Parts(
            (0..)
                .zip(parts)
                .map(|(index, value)| part(index, value))
                .collect(),
        ),
        Value::Elements(elements) => {
            let mut totals = BTreeMap::<Value, Number>::new();
            for (element, weight) in elements {
                let entry = totals.entry(part(0, element)).and_modify(|total| {
                    if let Type::Weighted(monoid, _) = functor {
                        *total = monoid.add(total, weight);
                    }
                });
                entry.or_insert_with(|| weight.clone());
            }
            if let Type::Weighted(monoid, _) = functor {
                totals.retain(|_, total| monoid.neutral().as_ref() != Some(total));
            }
            Value::Elements(totals.into_iter().collect())
        }
    }
}

/// Numbers the keys in order of first appearance.
pub fn kernel<T: Ord>(keys: impl IntoIterator<Item = T>) -> Vec<usize> {
    let mut numbers = BTreeMap::new();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.into_iter().map(number).collect()
}

fn own_constants<'a>(functor: &Type, value: &'a Value) -> Vec<(Type, &'a Value)> {
    match (functor, value) {
        _ if !functor.has_states() => vec![(functor.clone(), value)],
        (Type::Product(factors), Value::Parts(parts)) => (factors.iter().zip(parts))
            .flat_map(|(factor, part)| own_constants(factor, part))
            .collect(),
        _ => Vec::new(),
    }
}

/// The states that occur in `value`.
pub fn targets(value: &Value) -> Vec<usize> {
    match value {
        Value::State(state) => vec![*state],
        Value::Member(_) | Value::Number(_) => Vec::new(),
        Value::Injection(_, part) => targets(part),
        Value::Parts(parts) => parts.iter().flat_map(targets).collect(),
        Value::Elements(elements) => elements
            .iter()
            .flat_map(|(part, _)| targets(part))
            .collect(),
    }
}

impl System {
    /// One round of refinement.
    pub fn refine(&self, blocks: &[usize]) -> Vec<usize> {
        let images = self.values.iter();
        kernel(images.map(|value| image(&self.functor, value, blocks)))
    }

    /// For each modal depth from 0, what formulas of that depth tell apart. The last is final.
    pub fn levels(&self) -> Vec<Vec<usize>> {
        let mut levels = vec![kernel(self.values.iter().map(|value| {
            let constants = own_constants(&self.functor, value).into_iter();
            let images = constants.map(|(functor, value)| image(&functor, value, &[]));
            images.collect::<Vec<_>>()
        }))];
        loop {
            let next = self.refine(levels.last().unwrap());
            if levels.last() == Some(&next) {
                return levels;
            }
            levels.push(next);
        }
    }

    /// Behavioural equivalence.
    pub fn blocks(&self) -> Vec<usize> {
        self.levels().pop().unwrap()
    }

    /// Whether the states of each of `blocks` have one image.
    pub fn is_stable(&self, blocks: &[usize]) -> bool {
        kernel(blocks.iter().zip(self.refine(blocks))) == kernel(blocks)
    }

    /// The first state of each block that `start` reaches in the quotient.
    pub fn reachable(&self, start: usize) -> BTreeSet<usize> {
        let blocks = self.blocks();
        let (mut reached, mut pending) = (BTreeSet::new(), vec![blocks[start]]);
        while let Some(block) = pending.pop() {
            let state = blocks.iter().position(|&other| other == block).unwrap();
            if reached.insert(state) {
                pending.extend(targets(&image(&self.functor, &self.values[state], &blocks)));
            }
        }
        reached
    }
}
