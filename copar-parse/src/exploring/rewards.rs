//! The reward structures that are preserved, compiled.

use super::commands::Commands;
use super::conditions::{Bits, Conditions};
use super::evaluator::{Evaluated, Evaluator};
use super::exact::Number;
use super::memo::Functions;
use super::weights::{Weight, ZERO};
use crate::error::Result;
use crate::properties::language::program::RewardStructure;
use crate::properties::language::scope::Scope;

#[derive(Debug)]
struct Item<'a> {
    /// The place of its structure among those that are preserved.
    structure: usize,
    /// The place of its guard in [`Rewards::guards`].
    guard: usize,
    value: Number<'a>,
}

#[derive(Debug)]
pub struct Rewards<'a> {
    pub guards: Conditions<'a>,
    of_states: Vec<Item<'a>>,
    /// By action.
    of_choices: Vec<Vec<Item<'a>>>,
}

impl<'a> Rewards<'a> {
    pub fn new(
        structures: &[&RewardStructure<'a>],
        commands: &Commands,
        scope: &Scope,
        functions: &Functions<'_, 'a>,
    ) -> Result<Self> {
        let (mut guards, mut of_states) = (Vec::new(), Vec::new());
        let mut of_choices: Vec<_> = commands.actions.iter().map(|_| Vec::new()).collect();
        for (structure, declared) in structures.iter().enumerate() {
            for item in &declared.items {
                let items = match item.action {
                    None => &mut of_states,
                    Some(action) => match commands.actions.get_index_of(action.as_str()) {
                        Some(action) => &mut of_choices[action],
                        None => {
                            let name = action.quoted();
                            return Err(action.error(format!("no command has the action {name}")));
                        }
                    },
                };
                items.push(Item {
                    structure,
                    guard: guards.len(),
                    value: Number::new(&item.value, scope, functions)?,
                });
                guards.push((scope.condition(&item.guard)?, item.guard.place));
            }
        }
        Ok(Self {
            guards: Conditions::new(guards, functions)?,
            of_states,
            of_choices,
        })
    }

    /// Whether any item is about this action.
    #[inline]
    pub fn concern(&self, action: usize) -> bool {
        !self.of_choices[action].is_empty()
    }

    /// Adds `factor` times the rewards of `state`, or of its choice with an `action`, to the `totals`
    /// of the structures. The guards that are `holding` are those of the state.
    #[inline]
    pub fn add(
        &self,
        evaluator: &mut Evaluator<'_, 'a>,
        (state, holding): (&[u64], &Bits),
        action: Option<usize>,
        factor: Weight,
        totals: &mut [Weight],
    ) -> Evaluated<'a, ()> {
        let items = action.map_or(&self.of_states, |action| &self.of_choices[action]);
        for item in items.iter().filter(|item| holding.has(item.guard)) {
            let key = item.value.rounded.function.key(state);
            let reward = evaluator.remember(key, |evaluator| {
                let value = item.value.evaluate(evaluator, state)?;
                Ok(evaluator.weights.number(value))
            })?;
            if reward != ZERO {
                let (weights, total) = (&mut evaluator.weights, &mut totals[item.structure]);
                let share = weights.product(factor, reward);
                *total = weights.sum(*total, share);
            }
        }
        Ok(())
    }
}
