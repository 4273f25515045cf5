//! The probabilities, rates and intervals of a batch.

use std::ops::Range;

use copar_formats::value::{Rational, Value};

use super::{Builder, Step, not_negative};
use crate::import::weights::number;
use crate::numbers::{Numbers, probability_interval};

impl Builder<'_> {
    /// What stands for a probability or rate in this batch. `read` is called once for each `key`.
    #[inline(always)]
    pub fn weight(
        &mut self,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step<u64> {
        let Some(node) = self.plan.columns.branches else {
            return Ok(0);
        };
        self.tokens[node].index(key, || {
            let weight = Value::Rational(not_negative("weight", read(self.numbers)?)?);
            Ok(self.chunk.intern(node, &weight))
        })
    }

    /// Like [`Self::weight`], for the bounds of a probability in an interval model.
    pub fn interval(
        &mut self,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<[Rational; 2]>,
    ) -> Step<u64> {
        let Some(node) = self.plan.columns.branches else {
            return Ok(0);
        };
        self.tokens[node].index(key, || {
            Ok(self
                .chunk
                .intern(node, &probability_interval(read(self.numbers)?)?))
        })
    }

    /// [`Self::weight`] or [`Self::interval`], whichever the model has, of a text.
    #[inline(always)]
    pub fn written_weight(&mut self, token: &[u8]) -> Step<u64> {
        match self.plan.schema.model_type.has_intervals() {
            true => self.interval(token, |numbers| numbers.bounds(token)),
            false => self.weight(token, |numbers| number(numbers, token)),
        }
    }

    /// What [`Self::weight`] gave for the key `text[key]`, if it had that key and it is not long.
    /// Eight bytes must follow its start.
    #[inline(always)]
    pub fn known_weight(&self, text: &[u8], key: Range<usize>) -> Option<u64> {
        self.tokens[self.plan.columns.branches?].known(text, key)
    }

    /// Like [`Self::weight`], for one that `derive` computes from others.
    pub fn derived_weight(
        &mut self,
        key: &[u8],
        derive: impl FnOnce(&Self) -> Step<Rational>,
    ) -> Step<u64> {
        self.weight(key, |_| Err(String::new()))
            .or_else(|_unknown| {
                let weight = derive(self)?;
                self.weight(key, |_| Ok(weight))
            })
    }

    /// The number behind a result of [`Self::weight`]; 1 in an LTS or an interval model.
    pub fn weight_value(&self, weight: u64) -> &Rational {
        static ONE: Rational = Rational::ONE;
        let value = self
            .plan
            .columns
            .branches
            .map(|node| &self.chunk.columns[node].dictionary[weight as usize]);
        value.and_then(Value::as_rational).unwrap_or(&ONE)
    }

    /// Whether a result of [`Self::weight`] or [`Self::interval`] leaves a branch no chance.
    pub fn is_zero(&self, weight: u64) -> bool {
        self.plan.columns.branches.is_some_and(|node| {
            match &self.chunk.columns[node].dictionary[weight as usize] {
                Value::Interval(bounds) => bounds[1].is_zero(),
                point => point.as_rational().is_some_and(Rational::is_zero),
            }
        })
    }

    /// The weights of the choice that ended last, in the order of its branches and normalised.
    pub fn weights(&self) -> &[u64] {
        self.plan.columns.branches.map_or(&[0], |node| {
            &self.chunk.columns[node].cells[self.branches.clone()]
        })
    }

    /// The sum of [`Self::weights`] as a numerator and a denominator, if words hold them.
    pub fn small_total(&mut self) -> Option<(u64, u64)> {
        let column = &self.chunk.columns[self.plan.columns.branches?];
        self.distributions
            .small_total(column, self.branches.clone())
    }

    /// Confirms that the rates of the choice that ended last add up to about `exit_rate`.
    pub fn check_exit_rate(&mut self, exit_rate: f64) -> Step {
        let Some(node) = self.plan.columns.branches else {
            return Ok(());
        };
        let sum =
            (self.sums).check_rates(&self.chunk.columns[node], self.branches.start, exit_rate);
        sum.map_err(|sum| {
            format!(
                "the rates of state {} sum to {sum}, but its exit rate is {exit_rate}",
                self.state
            )
        })
    }
}
