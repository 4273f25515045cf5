//! Evaluates expressions on packed states.

use super::memo::{Function, Functions, Key, Memo};
use super::variables::Variables;
use super::weights::Weights;
use crate::error::Result;
use crate::properties::language::term::{Column, ROWS, Term};
use crate::properties::language::text::Place;

/// The most operators and operands of one expression, once its formulas are written out.
pub const MAX_SIZE: usize = 200_000;

/// A fault of the source that shows only in some state.
#[derive(Debug, Clone)]
pub struct Fault<'a> {
    pub place: Place<'a>,
    pub cause: String,
}

pub type Evaluated<'a, T> = std::result::Result<T, Box<Fault<'a>>>;

#[cold]
pub fn fault<'a>(place: Place<'a>, cause: impl Into<String>) -> Box<Fault<'a>> {
    let cause = cause.into();
    Box::new(Fault { place, cause })
}

/// An expression about one state.
#[derive(Debug)]
pub struct Cached<'a> {
    pub term: Term,
    pub function: Function,
    pub place: Place<'a>,
}

impl<'a> Cached<'a> {
    pub fn new(term: Term, place: Place<'a>, functions: &Functions) -> Result<Self> {
        let function = functions.of(variables_of(&term, place, functions.variables)?);
        Ok(Self {
            term,
            function,
            place,
        })
    }
}

/// The variables that `term` reads, ascending. It is refused if it reads more, or is too large.
pub fn variables_of(term: &Term, place: Place, variables: &Variables) -> Result<Vec<usize>> {
    if term.nodes().nth(MAX_SIZE).is_some() {
        return Err(place.error(format!(
            "with its formulas written out, this has more than {MAX_SIZE} operators and operands"
        )));
    }
    let mut read: Vec<_> = term.nodes().filter_map(Term::input).collect();
    read.sort_unstable();
    read.dedup();
    match read.last() {
        Some(&last) if last >= variables.list.len() => {
            Err(place.error("a label can stand in a property, but not in the model"))
        }
        _ => Ok(read),
    }
}

/// What one thread needs to evaluate the expressions of a model.
pub struct Evaluator<'m, 'a> {
    pub variables: &'m Variables<'a>,
    pub memo: Memo,
    pub weights: Weights,
    /// The values of the variables that were loaded last, in the first row.
    inputs: Vec<Column>,
}

impl<'m, 'a> Evaluator<'m, 'a> {
    pub fn new(variables: &'m Variables<'a>) -> Self {
        Self {
            variables,
            memo: Memo::default(),
            weights: Weights::default(),
            inputs: vec![[0.0; ROWS]; variables.list.len()],
        }
    }

    /// Bounds the memory of a model with ever new weights. All their numbers become invalid.
    #[inline]
    pub fn forget_if_full(&mut self) {
        if self.weights.is_full() {
            *self = Self::new(self.variables);
        }
    }

    /// The inputs of a term that reads no more than `function` does.
    pub fn load(&mut self, function: &Function, state: &[u64]) -> &[Column] {
        for &variable in &function.variables {
            self.inputs[variable][0] = self.variables.list[variable].get(state) as f64;
        }
        &self.inputs
    }

    /// The value of `expression`, without the cache.
    pub fn interpret(&mut self, expression: &Cached<'a>, state: &[u64]) -> Evaluated<'a, f64> {
        let inputs = self.load(&expression.function, state);
        (expression.term.evaluate(inputs, 0)).map_err(|&cause| fault(expression.place, cause))
    }

    /// What is cached under `key`, or else what `compute` gives.
    #[inline(always)]
    pub fn remember(
        &mut self,
        key: Key,
        compute: impl FnOnce(&mut Self) -> Evaluated<'a, u32>,
    ) -> Evaluated<'a, u32> {
        match self.memo.get(key) {
            Some(value) => Ok(value),
            None => self.miss(key, compute),
        }
    }

    #[cold]
    #[inline(never)]
    fn miss(
        &mut self,
        key: Key,
        compute: impl FnOnce(&mut Self) -> Evaluated<'a, u32>,
    ) -> Evaluated<'a, u32> {
        let value = compute(self)?;
        Ok(self.memo.put(key, value))
    }

    #[inline(always)]
    pub fn holds(&mut self, condition: &Cached<'a>, state: &[u64]) -> Evaluated<'a, bool> {
        let compute = |this: &mut Self| Ok((this.interpret(condition, state)? != 0.0).into());
        Ok(self.remember(condition.function.key(state), compute)? != 0)
    }
}
