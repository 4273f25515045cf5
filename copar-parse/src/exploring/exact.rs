//! Evaluates probabilities, rates and rewards as fractions.
//!
//! Conditions and the functions that round are evaluated with doubles, as the guards are.

use copar_formats::value::{Integer, Natural, Rational};
use dashu_int::ops::{BitTest, UnsignedAbs};

use super::evaluator::{Cached, Evaluated, Evaluator, fault};
use super::memo::Functions;
use crate::error::Result;
use crate::numbers::{Numbers, nearest_double};
use crate::options::Weights;
use crate::properties::language::scope::{Named, Scope};
use crate::properties::language::term::{Column, Term};
use crate::properties::language::tree::{Expression, Kind, Type};

/// The most bits of a numerator or a denominator.
const MAX_BITS: usize = 1 << 16;

/// A numeric expression.
#[derive(Debug)]
pub struct Number<'a> {
    /// The same expression in doubles, which finds the faults of its integers.
    pub rounded: Cached<'a>,
    /// None for an integer, which a double holds exactly.
    exact: Option<Exact>,
}

#[derive(Debug)]
enum Exact {
    Value(Rational),
    /// An integer.
    Whole(Term),
    /// Conditions with their values, and a last value.
    Cases(Vec<(Term, Exact)>, Box<Exact>),
    /// A first value, and what is done to it in order.
    Fold(Box<Exact>, Vec<(Operation, Exact)>),
}

#[derive(Debug, Clone, Copy)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Logarithm,
    Minimum,
    Maximum,
}

enum NoFraction {
    /// A part is infinite or no number. The whole may be finite all the same, as `min(1, 1/0)` is.
    NotFinite,
    TooLong,
}

type Outcome = std::result::Result<Rational, NoFraction>;

impl<'a> Number<'a> {
    pub fn new(expression: &Expression<'a>, scope: &Scope, functions: &Functions) -> Result<Self> {
        let (term, kind) = scope.number(expression)?;
        let is_integer = kind == Type::Int && !scope.is_storms();
        Ok(Self {
            rounded: Cached::new(term, expression.place, functions)?,
            exact: (!is_integer)
                .then(|| compile(expression, scope))
                .transpose()?,
        })
    }

    pub fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_, 'a>,
        state: &[u64],
    ) -> Evaluated<'a, Rational> {
        let rounded = evaluator.interpret(&self.rounded, state)?;
        let evaluate =
            |exact: &Exact| exact.evaluate(evaluator.load(&self.rounded.function, state));
        let exact = match self.exact.as_ref().map(evaluate) {
            None | Some(Err(NoFraction::NotFinite)) => fraction(rounded),
            Some(outcome) => outcome,
        };
        exact.map_err(|why| {
            let cause = match why {
                NoFraction::NotFinite => format!("this is {rounded}, which is not finite"),
                NoFraction::TooLong => format!("as a fraction, this has more than {MAX_BITS} bits"),
            };
            fault(self.rounded.place, cause)
        })
    }
}

/// The types in `expression` have been checked.
fn compile(expression: &Expression, scope: &Scope) -> Result<Exact> {
    let Expression { kind, place, parts } = expression;
    let whole = || Ok(Exact::Whole(scope.compile(expression)?.0));
    let fold = |operation: &dyn Fn(usize) -> Operation| {
        let steps = parts[1..].iter().enumerate();
        let steps = steps.map(|(index, part)| Ok((operation(index), compile(part, scope)?)));
        let first = compile(&parts[0], scope)?;
        Ok(Exact::Fold(first.into(), steps.collect::<Result<_>>()?))
    };
    scope.visit(*place, || match kind {
        Kind::Literal(_, Type::Double) => {
            let value = Numbers::new(Weights::Literal).rational(place.as_str().as_bytes());
            Ok(Exact::Value(value.map_err(|cause| place.error(cause))?))
        }
        Kind::Name => match scope.named(*place)? {
            Named::Formula(body) => scope.expand(*place, body, || compile(body, scope)),
            Named::Constant(constant) if scope.constant(*place, constant)?.1 == Type::Double => {
                let body = constant.value.expect("the constant was just evaluated");
                scope.renamed(&[], || compile(body, scope))
            }
            _ => whole(),
        },
        Kind::Group => compile(&parts[0], scope),
        Kind::Negate => {
            let step = (Operation::Subtract, compile(&parts[0], scope)?);
            Ok(Exact::Fold(Exact::Value(Rational::ZERO).into(), vec![step]))
        }
        Kind::Chain(operators) if !operators.contains(&"%") => {
            fold(&|index| match operators[index] {
                "+" => Operation::Add,
                "-" => Operation::Subtract,
                "*" => Operation::Multiply,
                "/" => Operation::Divide,
                _ => Operation::Power,
            })
        }
        Kind::Call("min") => fold(&|_| Operation::Minimum),
        Kind::Call("max") => fold(&|_| Operation::Maximum),
        Kind::Call("pow") => fold(&|_| Operation::Power),
        Kind::Call("log") => fold(&|_| Operation::Logarithm),
        Kind::Cases => {
            let (cases, otherwise) = parts.as_chunks();
            let case = |[condition, value]: &[Expression; 2]| {
                Ok((scope.condition(condition)?, compile(value, scope)?))
            };
            let cases = cases.iter().map(case).collect::<Result<_>>()?;
            Ok(Exact::Cases(cases, compile(&otherwise[0], scope)?.into()))
        }
        _ => whole(),
    })
}

/// The shortest decimal that stands for `double`.
fn fraction(double: f64) -> Outcome {
    if double.fract() == 0.0 && double.abs() < 2f64.powi(53) {
        return Ok((double as i64).into());
    }
    let decimal = Numbers::new(Weights::Literal).rational(format!("{double:e}").as_bytes());
    decimal.map_err(|_| NoFraction::NotFinite)
}

fn bits(number: &Rational) -> usize {
    (number.numerator().bit_len()).max(number.denominator().bit_len())
}

impl Exact {
    fn evaluate(&self, inputs: &[Column]) -> Outcome {
        let interpret = |term: &Term| term.evaluate(inputs, 0).map_err(|_| NoFraction::NotFinite);
        match self {
            Self::Value(value) => Ok(value.clone()),
            Self::Whole(term) => fraction(interpret(term)?),
            Self::Cases(cases, otherwise) => {
                for (condition, value) in cases {
                    if interpret(condition)? != 0.0 {
                        return value.evaluate(inputs);
                    }
                }
                otherwise.evaluate(inputs)
            }
            Self::Fold(first, steps) => {
                let step = |left, (operation, operand): &(Operation, Self)| match operation
                    .apply(left, operand.evaluate(inputs)?)?
                {
                    result if bits(&result) > MAX_BITS => Err(NoFraction::TooLong),
                    result => Ok(result),
                };
                steps.iter().try_fold(first.evaluate(inputs)?, step)
            }
        }
    }
}

impl Operation {
    fn apply(self, left: Rational, right: Rational) -> Outcome {
        Ok(match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide if right.is_zero() => return Err(NoFraction::NotFinite),
            Self::Divide => left / right,
            Self::Minimum => left.min(right),
            Self::Maximum => left.max(right),
            Self::Power => match root(&left, right.denominator()) {
                Some(root) => integer_power(root, right.numerator())?,
                None => fraction(nearest_double(&left).powf(nearest_double(&right)))?,
            },
            Self::Logarithm => {
                let rounded = nearest_double(&left).ln() / nearest_double(&right).ln();
                let whole = Integer::from(rounded.round() as i64);
                match integer_power(right, &whole) {
                    Ok(power) if power == left && rounded.is_finite() => whole.into(),
                    _ => fraction(rounded)?,
                }
            }
        })
    }
}

/// The root of this `degree`, if it is a fraction.
fn root(number: &Rational, degree: &Natural) -> Option<Rational> {
    match usize::try_from(degree).ok()? {
        1 => Some(number.clone()),
        degree if degree > bits(number) || *number <= Rational::ZERO => None,
        degree => {
            let parts = [&number.numerator().unsigned_abs(), number.denominator()];
            let [above, below] = parts.map(|part| part.nth_root(degree));
            let root = Rational::from_parts(above.into(), below);
            (root.pow(degree) == *number).then_some(root)
        }
    }
}

fn integer_power(base: Rational, exponent: &Integer) -> Outcome {
    let size = usize::try_from(exponent.unsigned_abs()).map_err(|_| NoFraction::TooLong)?;
    if bits(&base).saturating_sub(1).saturating_mul(size) > MAX_BITS {
        return Err(NoFraction::TooLong);
    }
    match *exponent < Integer::ZERO {
        true => Operation::Divide.apply(Rational::ONE, base.pow(size)),
        false => Ok(base.pow(size)),
    }
}
