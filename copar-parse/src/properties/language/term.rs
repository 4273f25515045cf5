//! An expression without names, and its value in a state.
//!
//! Every value is a double: a truth value is 0 or 1, and an integer is exact. The arithmetic is
//! Java's, as in PRISM, and `compile` picks other operations where Storm differs.

/// Integers stay below this in magnitude, so doubles hold them exactly.
pub const INTEGER_BOUND: f64 = (1u64 << 53) as f64;

/// How many states are evaluated together, so that a term is walked once for all of them.
pub const ROWS: usize = 32;

/// An input or a value, for each of some states.
pub type Column = [f64; ROWS];

/// A value, or why there is none.
pub type Outcome = Result<f64, &'static &'static str>;

#[derive(Debug, Clone, PartialEq)]
pub enum Term {
    Value(f64),
    /// A variable or label of the state, by its place among the inputs.
    Input(usize),
    /// Whether an input lies in a range. Most conditions are made of these, and they cannot fail.
    Within(usize, f64, f64),
    /// Evaluated from the left, up to the first that is false.
    All(Vec<Term>),
    /// Evaluated from the left, up to the first that is true.
    Any(Vec<Term>),
    /// Conditions and values in turn, and a last value.
    Cases(Vec<Term>),
    /// A first value, and what is done to it in order.
    Fold(Box<Term>, Vec<Step>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub operation: Operation,
    /// Whether the result is an integer.
    pub whole: bool,
    /// The rounding operations ignore it.
    pub operand: Term,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Equal,
    Unequal,
    /// PRISM's `=` on doubles, by which NaN equals itself.
    Same,
    Distinct,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Modulo,
    /// Storm's `%` and `mod`. A negative multiple of the divisor gives the divisor, not 0.
    Remainder,
    Logarithm,
    /// Storm's logarithm to the base 10, which is exact at the powers of ten.
    CommonLogarithm,
    Minimum,
    Maximum,
    Floor,
    Ceiling,
    Round,
}

impl Term {
    /// This term, and then one more step.
    pub fn then(self, operation: Operation, whole: bool, operand: Term) -> Self {
        let (first, mut steps) = match self {
            Self::Fold(first, steps) => (first, steps),
            other => (Box::new(other), Vec::new()),
        };
        steps.push(Step {
            operation,
            whole,
            operand,
        });
        Self::Fold(first, steps)
    }

    /// Like [`Self::then`] for a comparison of two integers.
    pub fn compared(self, operation: Operation, operand: Term) -> Self {
        let (&Self::Input(input), &Self::Value(value)) = (&self, &operand) else {
            return self.then(operation, false, operand);
        };
        let (below, above) = (f64::NEG_INFINITY, f64::INFINITY);
        match operation {
            Operation::Equal => Self::Within(input, value, value),
            Operation::Less => Self::Within(input, below, value.next_down()),
            Operation::AtMost => Self::Within(input, below, value),
            Operation::Greater => Self::Within(input, value.next_up(), above),
            Operation::AtLeast => Self::Within(input, value, above),
            _ => self.then(operation, false, operand),
        }
    }

    pub fn negated(self) -> Self {
        self.then(Operation::Equal, false, Self::Value(0.0))
    }

    /// Sets `used` for each input that this reads.
    pub fn mark_inputs(&self, used: &mut [bool]) {
        (self.nodes().filter_map(Self::input)).for_each(|input| used[input] = true);
    }

    /// The input that this reads itself, and not through a part.
    pub fn input(&self) -> Option<usize> {
        match *self {
            Self::Input(input) | Self::Within(input, ..) => Some(input),
            _ => None,
        }
    }

    /// This term and all that are within it.
    pub fn nodes(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            match node {
                Self::Value(_) | Self::Input(_) | Self::Within(..) => {}
                Self::All(parts) | Self::Any(parts) | Self::Cases(parts) => pending.extend(parts),
                Self::Fold(first, steps) => {
                    pending.push(first);
                    pending.extend(steps.iter().map(|step| &step.operand));
                }
            }
            Some(node)
        })
    }

    /// Puts what `replacement` gives in the place of each input from `first` on. Fails where it
    /// gives nothing.
    pub fn replace_inputs(
        &mut self,
        first: usize,
        replacement: &mut dyn FnMut(usize) -> Option<Self>,
    ) -> Option<()> {
        let mut within = |part: &mut Self| part.replace_inputs(first, replacement);
        match self {
            Self::All(parts) | Self::Any(parts) | Self::Cases(parts) => {
                parts.iter_mut().try_for_each(within)
            }
            Self::Fold(start, steps) => {
                within(start)?;
                steps
                    .iter_mut()
                    .try_for_each(|step| within(&mut step.operand))
            }
            &mut Self::Input(input) if input >= first => {
                replacement(input).map(|term| *self = term)
            }
            other => other
                .input()
                .is_none_or(|input| input < first)
                .then_some(()),
        }
    }

    /// Whether a value on the way may have a fraction, and so may be rounded.
    pub fn has_fractions(&self) -> bool {
        use Operation::{CommonLogarithm, Divide, Logarithm, Power};
        match self {
            Self::Value(value) => value.fract() != 0.0,
            Self::Input(_) | Self::Within(..) => false,
            Self::All(parts) | Self::Any(parts) | Self::Cases(parts) => {
                parts.iter().any(Self::has_fractions)
            }
            Self::Fold(first, steps) => {
                let makes_them = |step: &Step| {
                    let may =
                        matches!(step.operation, Divide | Power | Logarithm | CommonLogarithm);
                    may && !step.whole || step.operand.has_fractions()
                };
                first.has_fractions() || steps.iter().any(makes_them)
            }
        }
    }

    /// Whether the value in one `row` may be another with other rounding errors.
    pub fn depends_on_rounding(&self, inputs: &[Column], row: usize) -> bool {
        let mut is_close = false;
        let watch = &mut |step: &Step, left, right| is_close |= step.is_close_call(left, right);
        self.evaluate_watching(inputs, row, watch).is_ok() && is_close
    }

    /// The value in one `row`.
    #[inline]
    pub fn evaluate(&self, inputs: &[Column], row: usize) -> Outcome {
        self.evaluate_watching(inputs, row, &mut |_, _, _| {})
    }

    /// Shows each step and its two operands to `watch`.
    fn evaluate_watching(
        &self,
        inputs: &[Column],
        row: usize,
        watch: &mut impl FnMut(&Step, f64, f64),
    ) -> Outcome {
        match self {
            Self::Value(value) => Ok(*value),
            Self::Input(input) => Ok(inputs[*input][row]),
            &Self::Within(input, low, high) => Ok(within(inputs[input][row], low, high)),
            Self::All(parts) | Self::Any(parts) => {
                let decisive = f64::from(matches!(self, Self::Any(_)));
                for part in parts {
                    if part.evaluate_watching(inputs, row, watch)? == decisive {
                        return Ok(decisive);
                    }
                }
                Ok(1.0 - decisive)
            }
            Self::Cases(parts) => {
                let (cases, otherwise) = parts.as_chunks();
                for [condition, value] in cases {
                    if condition.evaluate_watching(inputs, row, watch)? != 0.0 {
                        return value.evaluate_watching(inputs, row, watch);
                    }
                }
                otherwise[0].evaluate_watching(inputs, row, watch)
            }
            Self::Fold(first, steps) => {
                let mut value = first.evaluate_watching(inputs, row, watch)?;
                for step in steps {
                    let operand = step.operand.evaluate_watching(inputs, row, watch)?;
                    watch(step, value, operand);
                    value = step.apply(value, operand)?;
                }
                Ok(value)
            }
        }
    }

    /// Puts the value of every row into `values`. It skips no part, so it may fail where
    /// [`Self::evaluate`] does not.
    pub fn evaluate_all(&self, inputs: &[Column], values: &mut Column) -> Option<()> {
        let other = &mut [0.0; ROWS];
        match self {
            Self::Value(value) => values.fill(*value),
            Self::Input(input) => *values = inputs[*input],
            &Self::Within(input, low, high) => {
                for (value, &input) in values.iter_mut().zip(&inputs[input]) {
                    *value = within(input, low, high);
                }
            }
            Self::All(parts) | Self::Any(parts) => {
                let decisive = f64::from(matches!(self, Self::Any(_)));
                values.fill(1.0 - decisive);
                for part in parts {
                    part.evaluate_all(inputs, other)?;
                    for (value, &own) in values.iter_mut().zip(&*other) {
                        *value = if own == decisive { own } else { *value };
                    }
                }
            }
            Self::Cases(_) => {
                for (row, value) in values.iter_mut().enumerate() {
                    *value = self.evaluate(inputs, row).ok()?;
                }
            }
            Self::Fold(first, steps) => {
                first.evaluate_all(inputs, values)?;
                for step in steps {
                    step.operand.evaluate_all(inputs, other)?;
                    for (value, &operand) in values.iter_mut().zip(&*other) {
                        *value = step.apply(*value, operand).ok()?;
                    }
                }
            }
        }
        Some(())
    }
}

fn within(value: f64, low: f64, high: f64) -> f64 {
    f64::from((low <= value) & (value <= high))
}

impl Step {
    /// Whether a jump in the result lies within rounding errors of the operands, or one is NaN. The
    /// tools, and PRISM's engines, do not agree there.
    fn is_close_call(&self, left: f64, right: f64) -> bool {
        use Operation::*;
        let jump = match self.operation {
            Equal | Unequal | Same | Distinct | Less | AtMost | Greater | AtLeast => right,
            Floor | Ceiling => left.round(),
            Round => left.floor() + 0.5,
            Remainder => (left / right).round() * right,
            _ => return false,
        };
        let (distance, size) = ((left - jump).abs(), left.abs().max(1.0));
        let are_whole = left.fract() == 0.0 && jump.fract() == 0.0;
        let is_near = distance > 0.0 && distance < 1e-14 * size && !are_whole;
        is_near || left.is_nan() || right.is_nan()
    }

    #[inline(always)]
    pub fn apply(&self, left: f64, right: f64) -> Outcome {
        let same = || left == right || left.is_nan() && right.is_nan();
        let value = match self.operation {
            Operation::Equal => (left == right).into(),
            Operation::Unequal => (left != right).into(),
            Operation::Same => same().into(),
            Operation::Distinct => (!same()).into(),
            Operation::Less => (left < right).into(),
            Operation::AtMost => (left <= right).into(),
            Operation::Greater => (left > right).into(),
            Operation::AtLeast => (left >= right).into(),
            Operation::Add => left + right,
            Operation::Subtract => left - right,
            Operation::Multiply => left * right,
            Operation::Divide => left / right,
            Operation::Power if self.whole && right < 0.0 => {
                return Err(&"an integer is raised to a negative power");
            }
            Operation::Power if right.is_nan() || right.is_infinite() && left.abs() == 1.0 => {
                f64::NAN
            }
            Operation::Power => left.powf(right),
            Operation::Modulo if right <= 0.0 => return Err(&"the divisor of mod is not positive"),
            Operation::Modulo => left.rem_euclid(right),
            Operation::Remainder if left >= 0.0 => left % right,
            Operation::Remainder => left % right + right,
            Operation::CommonLogarithm => left.log10(),
            Operation::Logarithm if right <= 0.0 || right == 1.0 || right.is_infinite() => f64::NAN,
            Operation::Logarithm => left.ln() / right.ln(),
            Operation::Minimum | Operation::Maximum if left.is_nan() || right.is_nan() => f64::NAN,
            Operation::Minimum => std::cmp::min_by(left, right, f64::total_cmp),
            Operation::Maximum => std::cmp::max_by(left, right, f64::total_cmp),
            Operation::Floor => left.floor(),
            Operation::Ceiling => left.ceil(),
            Operation::Round if left.is_nan() => 0.0,
            // Halves go up.
            Operation::Round => left.floor() + f64::from(left - left.floor() >= 0.5),
        };
        match self.whole {
            false => Ok(value),
            // An integer has no negative zero.
            true if value.abs() < INTEGER_BOUND => Ok(value + 0.0),
            true => Err(&"an integer result is undefined or not below 2^53"),
        }
    }
}
