//! The branches of one command: their weights, and what they do to a state.

use copar_explore::Field;
use copar_formats::schema::ModelType;
use copar_formats::value::{Rational, Value};

use super::evaluator::{Cached, Evaluated, Evaluator, fault};
use super::exact::Number;
use super::memo::{Function, Functions};
use super::weights::Weight;
use crate::error::Result;
use crate::numbers::{decimal_text, exact_sum, is_near_one, probability_interval};
use crate::properties::language::program;
use crate::properties::language::scope::{Named, Scope};
use crate::properties::language::text::Place;

/// What the weights of a command are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Measure {
    Probabilities,
    Rates,
    Intervals,
}

/// An assignment whose value depends on the state, or lies outside its variable's range.
#[derive(Debug)]
struct Assignment<'a> {
    variable: usize,
    field: Field,
    value: Cached<'a>,
}

/// The bits of one word that the constant assignments of a branch write, and their new values.
#[derive(Debug, Clone, Copy, Default)]
struct Constants {
    written: u64,
    values: u64,
}

#[derive(Debug)]
pub struct Branch<'a> {
    /// Nothing for the weight 1, a number, or the bounds of an interval.
    weight: Vec<Number<'a>>,
    /// For each word of a state.
    constants: Vec<Constants>,
    assignments: Vec<Assignment<'a>>,
    /// Each variable that the branch assigns, with the place that says so.
    pub written: Vec<(usize, Place<'a>)>,
}

#[derive(Debug)]
pub struct Branches<'a> {
    pub list: Vec<Branch<'a>>,
    /// The function that gives all their weights, unless there is one branch and it has none.
    weights: Option<Function>,
    measure: Measure,
    place: Place<'a>,
}

impl<'a> Assignment<'a> {
    /// The bits of the variable's next value.
    fn evaluate(&self, evaluator: &mut Evaluator<'_, 'a>, state: &[u64]) -> Evaluated<'a, u32> {
        // Storm cuts the fraction off a quotient of integers.
        let value = evaluator.interpret(&self.value, state)?.trunc();
        let variable = &evaluator.variables.list[self.variable];
        let (name, least, greatest) = (variable.name, variable.least, variable.greatest);
        match (least as f64..=greatest as f64).contains(&value) {
            true => Ok((value as i64 - least) as u32),
            false => Err(fault(
                self.value.place,
                format!(
                    "{} would become {value}, which is outside its range [{least}..{greatest}]",
                    name.quoted()
                ),
            )),
        }
    }
}

impl<'a> Branch<'a> {
    fn new(
        branch: &program::Branch<'a>,
        scope: &Scope<'a>,
        functions: &Functions<'_, 'a>,
        evaluator: &mut Evaluator<'_, 'a>,
    ) -> Result<Self> {
        let variables = functions.variables;
        let weight = (branch.weight.iter()).map(|part| Number::new(part, scope, functions));
        let mut compiled = Self {
            weight: weight.collect::<Result<_>>()?,
            constants: vec![Constants::default(); variables.words],
            assignments: Vec::new(),
            written: Vec::new(),
        };
        for (name, value) in &branch.changes {
            let Named::Variable(variable) = scope.named(*name)? else {
                return Err(name.error(format!("{} is not a variable", name.quoted())));
            };
            if compiled.written.iter().any(|&(other, _)| other == variable) {
                return Err(name.error(format!("this update sets {} twice", name.quoted())));
            }
            compiled.written.push((variable, *name));
            let ((term, found), target) = (scope.compile(value)?, &variables.list[variable]);
            if found != target.kind {
                return Err(value.place.error(format!(
                    "{} has the type {}, but this has the type {found}",
                    target.name.quoted(),
                    target.kind
                )));
            }
            let (value, field) = (Cached::new(term, value.place, functions)?, target.field);
            let assignment = Assignment {
                variable,
                field,
                value,
            };
            let is_constant = assignment.value.function.variables.is_empty();
            match is_constant.then(|| assignment.evaluate(evaluator, &[])) {
                Some(Ok(bits)) => {
                    compiled.constants[field.word].written |= field.mask << field.shift;
                    compiled.constants[field.word].values |= u64::from(bits) << field.shift;
                }
                // A fault counts only if the branch is ever taken.
                _ => compiled.assignments.push(assignment),
            }
        }
        Ok(compiled)
    }

    /// Flips in `target` the bits that the branch changes in `state`. Commands that synchronise
    /// write different variables, so their changes add up in this way.
    #[inline(always)]
    pub fn apply(
        &self,
        evaluator: &mut Evaluator<'_, 'a>,
        state: &[u64],
        target: &mut [u64],
    ) -> Evaluated<'a, ()> {
        for ((target, word), constants) in target.iter_mut().zip(state).zip(&self.constants) {
            *target ^= (word ^ constants.values) & constants.written;
        }
        for assignment in &self.assignments {
            let (key, field) = (assignment.value.function.key(state), assignment.field);
            let bits = evaluator.remember(key, |it| assignment.evaluate(it, state))?;
            target[field.word] ^= (field.get(state) ^ u64::from(bits)) << field.shift;
        }
        Ok(())
    }
}

impl<'a> Branches<'a> {
    pub fn new(
        command: &program::Command<'a>,
        model_type: ModelType,
        scope: &Scope<'a>,
        functions: &Functions<'_, 'a>,
        evaluator: &mut Evaluator<'_, 'a>,
    ) -> Result<Self> {
        let branches = command.branches.iter();
        let list = branches.map(|branch| Branch::new(branch, scope, functions, evaluator));
        let list = list.collect::<Result<Vec<_>>>()?;
        let numbers = list.iter().flat_map(|branch| &branch.weight);
        let read = numbers.flat_map(|number| &number.rounded.function.variables);
        let mut read: Vec<_> = read.copied().collect();
        read.sort_unstable();
        read.dedup();
        let has_weights = !list[0].weight.is_empty();
        if has_weights && model_type == ModelType::Lts {
            return Err(command
                .place
                .error("a command of an LTS has no probabilities"));
        }
        Ok(Self {
            weights: has_weights.then(|| functions.of(read)),
            measure: match model_type {
                _ if command.is_timed || model_type == ModelType::Ctmc => Measure::Rates,
                _ if list.iter().any(|branch| branch.weight.len() == 2) => Measure::Intervals,
                _ => Measure::Probabilities,
            },
            place: command.place,
            list,
        })
    }

    /// Where the branches' weights start in the evaluator's lists, or nothing for a lone branch
    /// without a weight.
    #[inline(always)]
    pub fn weights(
        &self,
        evaluator: &mut Evaluator<'_, 'a>,
        state: &[u64],
    ) -> Evaluated<'a, Option<usize>> {
        let Some(function) = &self.weights else {
            return Ok(None);
        };
        let start = evaluator.remember(function.key(state), |evaluator| {
            let weights = self.weigh(evaluator, state)?;
            let start = evaluator.weights.lists.len();
            evaluator.weights.lists.extend(weights);
            Ok(start as u32)
        })?;
        Ok(Some(start as usize))
    }

    fn weigh(
        &self,
        evaluator: &mut Evaluator<'_, 'a>,
        state: &[u64],
    ) -> Evaluated<'a, Vec<Weight>> {
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for branch in &self.list {
            let place = branch.weight[0].rounded.place;
            let first = branch.weight[0].evaluate(evaluator, state)?;
            if first < Rational::ZERO {
                let cause = format!("the weight {} is negative", decimal_text(&first));
                return Err(fault(place, cause));
            }
            upper.push(match branch.weight.get(1) {
                None => first.clone(),
                Some(second) => {
                    let bounds = [first.clone(), second.evaluate(evaluator, state)?];
                    match probability_interval(bounds).map_err(|cause| fault(place, cause))? {
                        Value::Interval(bounds) => bounds[1].clone(),
                        _ => unreachable!("the weight of an interval is an interval"),
                    }
                }
            });
            lower.push(first);
        }
        let weights = &mut evaluator.weights;
        let sum = |terms| exact_sum(terms).map_err(|cause| fault(self.place, cause));
        let refuse = |what: &str, sum: &Rational, how: &str| {
            let cause = format!("the {what} sum to {}, {how} 1", decimal_text(sum));
            Err(fault(self.place, cause))
        };
        match self.measure {
            Measure::Rates => Ok(lower.into_iter().map(|rate| weights.number(rate)).collect()),
            Measure::Probabilities => match sum(&lower)? {
                total if !is_near_one(&total) => refuse("probabilities", &total, "not to"),
                total => Ok(lower
                    .iter()
                    .map(|own| weights.number(own / &total))
                    .collect()),
            },
            Measure::Intervals => match (sum(&lower)?, sum(&upper)?) {
                (least, _) if least > Rational::ONE && !is_near_one(&least) => {
                    refuse("lower bounds", &least, "which is more than")
                }
                (_, most) if most < Rational::ONE && !is_near_one(&most) => {
                    refuse("upper bounds", &most, "which is less than")
                }
                _ => {
                    let bounds = lower.iter().cloned().zip(upper.iter().cloned());
                    Ok(bounds
                        .map(|bounds| weights.interval(bounds.into()))
                        .collect())
                }
            },
        }
    }
}
