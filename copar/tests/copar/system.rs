//! Systems as plain trees that share no code with copar, and their CoPaR text.

use std::fmt;

use copar_formats::value::Rational;

/// A real and an imaginary part, or the bounds of an interval. A word is an integer.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Number(pub Rational, pub Rational);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Monoid {
    Bag,
    Distribution,
    /// With the letter of the set of numbers.
    Sum(char),
    Max(char),
    Min(char),
    Or,
    And,
    Interval,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Type {
    State,
    Finite(Vec<String>),
    Numbers(char),
    Product(Vec<Type>),
    Coproduct(Vec<Type>),
    Exponent(Box<Type>, Vec<String>),
    Set(Box<Type>),
    Weighted(Monoid, Box<Type>),
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    State(usize),
    Member(String),
    Number(Number),
    /// Of a product or an exponent.
    Parts(Vec<Value>),
    Injection(usize, Box<Value>),
    /// In a set every weight is 1.
    Elements(Vec<(Value, Number)>),
}

/// State `i` is called `s{i}`.
#[derive(Debug, Clone)]
pub struct System {
    pub functor: Type,
    pub values: Vec<Value>,
}

impl Number {
    pub fn real(number: impl Into<Rational>) -> Self {
        Self(number.into(), Rational::ZERO)
    }

    pub fn word(&self) -> u64 {
        self.0.numerator().try_into().unwrap()
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self(&self.0 + &other.0, &self.1 + &other.1)
    }

    pub fn negated(&self) -> Self {
        Self(-&self.0, -&self.1)
    }
}

impl Monoid {
    pub fn add(self, left: &Number, right: &Number) -> Number {
        match self {
            Self::Bag | Self::Distribution | Self::Sum(_) => left.plus(right),
            Self::Interval => {
                let Number(lower, upper) = left.plus(right);
                Number(lower.min(Rational::ONE), upper.min(Rational::ONE))
            }
            Self::Max(_) => left.max(right).clone(),
            Self::Min(_) => left.min(right).clone(),
            Self::Or => Number::real(left.word() | right.word()),
            Self::And => Number::real(left.word() & right.word()),
        }
    }

    pub fn neutral(self) -> Option<Number> {
        match self {
            Self::And => Some(Number::real(u64::MAX)),
            Self::Max('Z' | 'R') | Self::Min(_) => None,
            _ => Some(Number::real(0)),
        }
    }
}

impl Type {
    pub fn has_states(&self) -> bool {
        match self {
            Self::State => true,
            Self::Finite(_) | Self::Numbers(_) => false,
            Self::Product(parts) | Self::Coproduct(parts) => parts.iter().any(Self::has_states),
            Self::Exponent(part, _) | Self::Set(part) | Self::Weighted(_, part) => {
                part.has_states()
            }
        }
    }

    /// The type of a factor, a summand, a key's value or an element.
    pub fn part(&self, index: usize) -> &Self {
        match self {
            Self::Product(parts) | Self::Coproduct(parts) => &parts[index],
            Self::Exponent(part, _) | Self::Set(part) | Self::Weighted(_, part) => part,
            _ => panic!("{self} has no parts"),
        }
    }

    fn spell(&self, value: &Value) -> String {
        match value {
            Value::State(state) => format!("s{state}"),
            Value::Member(name) => name.clone(),
            Value::Number(number) => number.to_string(),
            Value::Injection(index, part) => {
                format!("inj {index} {}", self.part(*index).spell(part))
            }
            Value::Parts(parts) => {
                let parts = (parts.iter().enumerate()).map(|(at, part)| self.part(at).spell(part));
                match self {
                    Self::Exponent(_, keys) => {
                        let entries = keys
                            .iter()
                            .zip(parts)
                            .map(|(key, part)| format!("{key}: {part}"));
                        format!("{{{}}}", joined(entries.rev(), ", "))
                    }
                    _ => format!("({})", joined(parts, ", ")),
                }
            }
            Value::Elements(elements) => {
                let spell = |(element, weight): &(Value, Number)| match self {
                    Self::Set(_) => self.part(0).spell(element),
                    Self::Weighted(Monoid::Interval, _) => format!(
                        "{}: [{}, {}]",
                        self.part(0).spell(element),
                        weight.0,
                        weight.1
                    ),
                    _ => format!("{}: {weight}", self.part(0).spell(element)),
                };
                format!("{{{}}}", joined(elements.iter().map(spell), ", "))
            }
        }
    }
}

pub fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(separator)
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self(real, imaginary) if imaginary.is_zero() => write!(f, "{real}"),
            Self(real, imaginary) if *imaginary < Rational::ZERO => write!(f, "{real}{imaginary}i"),
            Self(real, imaginary) => write!(f, "{real}+{imaginary}i"),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let alphabet = |names: &[String]| match names[0] == "0" {
            true => names.len().to_string(),
            false => format!("{{{}}}", names.join(",")),
        };
        let bracketed = |parts: &[Self], sign| joined(parts.iter().map(|p| format!("({p})")), sign);
        match self {
            Self::State => write!(f, "X"),
            Self::Finite(names) => write!(f, "{}", alphabet(names)),
            Self::Numbers(letter) => write!(f, "{letter}"),
            Self::Product(parts) => write!(f, "{}", bracketed(parts, " x ")),
            Self::Coproduct(parts) => write!(f, "{}", bracketed(parts, " + ")),
            Self::Exponent(base, keys) => write!(f, "({base})^{}", alphabet(keys)),
            Self::Set(element) => write!(f, "P({element})"),
            Self::Weighted(monoid, element) => match monoid {
                Monoid::Bag => write!(f, "B({element})"),
                Monoid::Distribution => write!(f, "D({element})"),
                Monoid::Sum(letter) => write!(f, "{letter}^({element})"),
                Monoid::Max(letter) => write!(f, "({letter},max)^({element})"),
                Monoid::Min(letter) => write!(f, "({letter},min)^({element})"),
                Monoid::Or => write!(f, "(Word,or)^({element})"),
                Monoid::And => write!(f, "(Word,and)^({element})"),
                Monoid::Interval => write!(f, "Interval^({element})"),
            },
        }
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", self.functor)?;
        (self.values.iter().enumerate())
            .try_for_each(|(state, value)| writeln!(f, "s{state}: {}", self.functor.spell(value)))
    }
}
