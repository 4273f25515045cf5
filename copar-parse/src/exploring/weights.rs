//! Gives each exact number a small one, so that arithmetic on them can be cached.

use copar_formats::value::{Rational, Value};
use indexmap::IndexSet;

use super::memo::{Key, Memo};

/// How many numbers a thread keeps before it starts afresh.
const MOST_KEPT: usize = 1 << 16;

/// A probability, rate, interval or reward, by its place in one thread's [`Weights`].
pub type Weight = u32;

pub const ZERO: Weight = 0;
pub const ONE: Weight = 1;

/// The operations, by their numbers in the cache.
#[derive(Clone, Copy)]
enum Operation {
    Sum = 1,
    Product,
    Quotient,
    Reciprocal,
    Tighten,
}

pub struct Weights {
    values: IndexSet<Value, foldhash::fast::RandomState>,
    results: Memo,
    /// The weights of the branches of some commands, end to end.
    pub lists: Vec<Weight>,
}

impl Default for Weights {
    fn default() -> Self {
        let values = [Rational::ZERO, Rational::ONE].map(Value::Rational);
        Self {
            values: values.into_iter().collect(),
            results: Memo::default(),
            lists: Vec::new(),
        }
    }
}

impl Weights {
    #[inline]
    pub fn is_full(&self) -> bool {
        self.values.len() > MOST_KEPT || self.lists.len() > 16 * MOST_KEPT
    }

    /// How many different weights there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.values.len()
    }

    pub fn number(&mut self, number: Rational) -> Weight {
        self.values.insert_full(Value::Rational(number)).0 as Weight
    }

    pub fn interval(&mut self, bounds: [Rational; 2]) -> Weight {
        match bounds {
            [lower, upper] if lower == upper => self.number(lower),
            _ => self.values.insert_full(Value::Interval(bounds.into())).0 as Weight,
        }
    }

    /// The bounds of an interval, or a number twice.
    pub fn bounds(&self, weight: Weight) -> [&Rational; 2] {
        match &self.values[weight as usize] {
            Value::Interval(bounds) => bounds.each_ref(),
            number => {
                [number
                    .as_rational()
                    .expect("only numbers and intervals are kept"); 2]
            }
        }
    }

    /// The value of a weight that is no interval.
    pub fn value(&self, weight: Weight) -> Rational {
        self.bounds(weight)[0].clone()
    }

    #[inline(always)]
    pub fn sum(&mut self, left: Weight, right: Weight) -> Weight {
        match (left, right) {
            (ZERO, other) | (other, ZERO) => other,
            _ => self.apply(Operation::Sum, left, right),
        }
    }

    #[inline(always)]
    pub fn product(&mut self, left: Weight, right: Weight) -> Weight {
        match (left, right) {
            (ONE, other) | (other, ONE) => other,
            _ => self.apply(Operation::Product, left, right),
        }
    }

    /// The `divisor` must be a positive number.
    #[inline]
    pub fn quotient(&mut self, dividend: Weight, divisor: Weight) -> Weight {
        self.apply(Operation::Quotient, dividend, divisor)
    }

    /// The part of an `interval` that some distribution attains, where the intervals of all branches
    /// add up to `total`.
    pub fn tightened(&mut self, interval: Weight, total: Weight) -> Weight {
        self.apply(Operation::Tighten, interval, total)
    }

    /// One part in `count`, which is a plain positive integer and no weight.
    #[inline]
    pub fn one_in(&mut self, count: u32) -> Weight {
        match count {
            1 => ONE,
            _ => self.apply(Operation::Reciprocal, ONE, count),
        }
    }

    #[inline(always)]
    fn apply(&mut self, operation: Operation, left: Weight, right: u32) -> Weight {
        let key = Key {
            function: operation as u32,
            argument: u64::from(left) << 32 | u64::from(right),
        };
        self.results.get(key).unwrap_or_else(|| {
            let result = self.compute(operation, left, right);
            self.results.put(key, result)
        })
    }

    #[cold]
    fn compute(&mut self, operation: Operation, left: Weight, right: u32) -> Weight {
        let apply = |end: usize| {
            let (own, other) = (self.bounds(left), || self.bounds(right));
            match operation {
                Operation::Sum => own[end] + other()[end],
                Operation::Product => own[end] * other()[end],
                Operation::Quotient => own[end] / other()[end],
                Operation::Reciprocal => own[end] / Rational::from(right),
                // A branch has its least where the others have their most, and the other way round.
                Operation::Tighten => {
                    let left_over = Rational::ONE - (other()[1 - end] - own[1 - end]);
                    left_over.clamp(own[0].clone(), own[1].clone())
                }
            }
        };
        self.interval([0, 1].map(apply))
    }
}
