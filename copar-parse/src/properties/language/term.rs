//! An expression without names, and its value in a state.
//!
//! Every value is a double: a truth value is 0 or 1, and an integer is exact. The arithmetic is
//! Java's, as in PRISM.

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
    Logarithm,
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
        match self {
            Self::Value(_) => {}
            Self::Input(input) | Self::Within(input, ..) => used[*input] = true,
            Self::All(parts) | Self::Any(parts) | Self::Cases(parts) => {
                parts.iter().for_each(|part| part.mark_inputs(used));
            }
            Self::Fold(first, steps) => {
                first.mark_inputs(used);
                steps.iter().for_each(|step| step.operand.mark_inputs(used));
            }
        }
    }

    /// The value in one `row`.
    pub fn evaluate(&self, inputs: &[Column], row: usize) -> Outcome {
        match self {
            Self::Value(value) => Ok(*value),
            Self::Input(input) => Ok(inputs[*input][row]),
            &Self::Within(input, low, high) => Ok(within(inputs[input][row], low, high)),
            Self::All(parts) | Self::Any(parts) => {
                let decisive = f64::from(matches!(self, Self::Any(_)));
                for part in parts {
                    if part.evaluate(inputs, row)? == decisive {
                        return Ok(decisive);
                    }
                }
                Ok(1.0 - decisive)
            }
            Self::Cases(parts) => {
                let (cases, otherwise) = parts.as_chunks();
                for [condition, value] in cases {
                    if condition.evaluate(inputs, row)? != 0.0 {
                        return value.evaluate(inputs, row);
                    }
                }
                otherwise[0].evaluate(inputs, row)
            }
            Self::Fold(first, steps) => {
                let mut value = first.evaluate(inputs, row)?;
                for step in steps {
                    value = step.apply(value, step.operand.evaluate(inputs, row)?)?;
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
    #[inline(always)]
    fn apply(&self, left: f64, right: f64) -> Outcome {
        // PRISM compares doubles as objects: NaN equals itself, and -0.0 is not 0.0.
        let same = || left.to_bits() == right.to_bits() || left.is_nan() && right.is_nan();
        let value = match self.operation {
            Operation::Equal => same().into(),
            Operation::Unequal => (!same()).into(),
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
