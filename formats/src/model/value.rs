//! Exact constants and weights, and the monoids that add them.

use std::fmt;

pub use dashu_int::{IBig as Integer, UBig as Natural};
pub use dashu_ratio::RBig as Rational;
use serde::{Deserialize, Serialize};

use crate::Malformed;
use crate::wire::{Cursor, put_bytes, put_varint};

/// An entry of a column's dictionary. One column holds one variant only.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    /// A member of `N`, `Z`, `Q` or `R`.
    Rational(Rational),
    /// A member of `C`: the real and the imaginary part.
    Complex(Box<[Rational; 2]>),
    /// The least and the greatest value of an uncertain probability.
    Interval(Box<[Rational; 2]>),
    /// 64 bits.
    Word(u64),
    /// A name from an imported model, such as an action.
    Text(Box<str>),
}

/// A set of numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Domain {
    /// `N`
    Natural,
    /// `Z`
    Integer,
    /// `Q`
    Rational,
    /// `R`, whose members are written as rationals.
    Real,
    /// `C`
    Complex,
}

/// How the weights of equal elements combine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Monoid {
    /// `B`: counts, added.
    Bag,
    /// `D`: probabilities, added. Empty for a deadlock of an imported Markov chain.
    Distribution,
    /// Numbers, added.
    Sum(Domain),
    /// The maximum. Only over `N` is a number, 0, neutral.
    Max(Domain),
    /// The minimum. No number is neutral.
    Min(Domain),
    /// Words under bitwise or.
    Or,
    /// Words under bitwise and.
    And,
    /// Intervals of probabilities. Their bounds add up, and end at 1.
    Interval,
}

impl Domain {
    /// Whether `value` is a member, in the variant that this domain uses.
    pub fn contains(self, value: &Value) -> bool {
        match (self, value) {
            (Self::Natural, Value::Rational(number)) => {
                number.is_int() && *number >= Rational::ZERO
            }
            (Self::Integer, Value::Rational(number)) => number.is_int(),
            (Self::Rational | Self::Real, Value::Rational(_))
            | (Self::Complex, Value::Complex(_)) => true,
            _ => false,
        }
    }
}

impl Monoid {
    /// Whether `value` may be a weight.
    pub fn contains(self, value: &Value) -> bool {
        match self {
            Self::Bag => Domain::Natural.contains(value),
            Self::Distribution => {
                matches!(value, Value::Rational(number) if *number >= Rational::ZERO)
            }
            Self::Sum(domain) => domain.contains(value),
            Self::Max(domain) | Self::Min(domain) => {
                domain != Domain::Complex && domain.contains(value)
            }
            Self::Or | Self::And => matches!(value, Value::Word(_)),
            Self::Interval => matches!(value, Value::Interval(bounds)
                if [&Rational::ZERO, &bounds[0], &bounds[1], &Rational::ONE].is_sorted()),
        }
    }

    /// Whether an element of this total weight is absent.
    pub fn is_neutral(self, weight: &Value) -> bool {
        match (self, weight) {
            (
                Self::Bag | Self::Distribution | Self::Sum(_) | Self::Max(Domain::Natural),
                Value::Rational(number),
            ) => number.is_zero(),
            (Self::Sum(_), Value::Complex(parts)) => parts.iter().all(Rational::is_zero),
            (Self::Interval, Value::Interval(bounds)) => bounds[1].is_zero(),
            (Self::Or, Value::Word(bits)) => *bits == 0,
            (Self::And, Value::Word(bits)) => *bits == u64::MAX,
            _ => false,
        }
    }

    /// The monoid's operation.
    ///
    /// # Panics
    /// If the monoid does not contain both weights.
    pub fn combine(self, left: &Value, right: &Value) -> Value {
        match (self, left, right) {
            (Self::Max(_), ..) => left.max(right).clone(),
            (Self::Min(_), ..) => left.min(right).clone(),
            (Self::Or, Value::Word(a), Value::Word(b)) => Value::Word(a | b),
            (Self::And, Value::Word(a), Value::Word(b)) => Value::Word(a & b),
            (_, Value::Rational(a), Value::Rational(b)) => Value::Rational(a + b),
            (_, Value::Complex(a), Value::Complex(b)) => {
                Value::Complex(Box::new([&a[0] + &b[0], &a[1] + &b[1]]))
            }
            (_, Value::Interval(a), Value::Interval(b)) => Value::Interval(Box::new(
                [0, 1].map(|end| (&a[end] + &b[end]).min(Rational::ONE)),
            )),
            _ => panic!("{left} and {right} are not both weights of {self:?}"),
        }
    }
}

const RATIONAL: u64 = 0;
const COMPLEX: u64 = 1;
const WORD: u64 = 2;
const TEXT: u64 = 3;
const INTERVAL: u64 = 4;

impl Value {
    /// The number, if this is a rational.
    pub fn as_rational(&self) -> Option<&Rational> {
        match self {
            Self::Rational(number) => Some(number),
            _ => None,
        }
    }

    /// The rationals in it: itself, or the bounds of an interval.
    pub fn numbers(&self) -> &[Rational] {
        match self {
            Self::Rational(number) => std::slice::from_ref(number),
            Self::Interval(bounds) => &bounds[..],
            _ => &[],
        }
    }

    /// Appends the stored form, which is the same exactly for equal values.
    pub fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Rational(number) => {
                put_varint(out, RATIONAL);
                put_rational(out, number);
            }
            Self::Complex(parts) => {
                put_varint(out, COMPLEX);
                parts.iter().for_each(|part| put_rational(out, part));
            }
            Self::Interval(bounds) => {
                put_varint(out, INTERVAL);
                bounds.iter().for_each(|bound| put_rational(out, bound));
            }
            Self::Word(bits) => {
                put_varint(out, WORD);
                put_varint(out, *bits);
            }
            Self::Text(text) => {
                put_varint(out, TEXT);
                put_bytes(out, text.as_bytes());
            }
        }
    }

    pub(crate) fn decode(cursor: &mut Cursor) -> Result<Self, Malformed> {
        Ok(match cursor.varint("a value's type")? {
            RATIONAL => Self::Rational(rational(cursor)?),
            COMPLEX => Self::Complex(Box::new([rational(cursor)?, rational(cursor)?])),
            INTERVAL => Self::Interval(Box::new([rational(cursor)?, rational(cursor)?])),
            WORD => Self::Word(cursor.varint("a word")?),
            TEXT => Self::Text(
                str::from_utf8(cursor.bytes("a name")?)
                    .map_err(|_| "a name is not UTF-8")?
                    .into(),
            ),
            other => return Err(Malformed(format!("a value has the unknown type {other}"))),
        })
    }
}

fn put_rational(out: &mut Vec<u8>, number: &Rational) {
    let (sign, magnitude) = number.numerator().clone().into_parts();
    out.push(u8::from(sign == dashu_int::Sign::Negative));
    put_bytes(out, &magnitude.to_le_bytes());
    put_bytes(out, &number.denominator().to_le_bytes());
}

fn rational(cursor: &mut Cursor) -> Result<Rational, Malformed> {
    let negative = cursor.varint("a sign")? != 0;
    let magnitude = Integer::from(Natural::from_le_bytes(cursor.bytes("a numerator")?));
    let denominator = Natural::from_le_bytes(cursor.bytes("a denominator")?);
    if denominator.is_zero() {
        return Err("a denominator is zero".into());
    }
    Ok(Rational::from_parts(
        if negative { -magnitude } else { magnitude },
        denominator,
    ))
}

/// Exact, in the spelling of CoPaR text. A name is not quoted.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Rational(number) => write!(f, "{number}"),
            Self::Complex(parts) if parts[1] < Rational::ZERO => {
                write!(f, "{}{}i", parts[0], parts[1])
            }
            Self::Complex(parts) => write!(f, "{}+{}i", parts[0], parts[1]),
            Self::Interval(bounds) => write!(f, "[{},{}]", bounds[0], bounds[1]),
            Self::Word(bits) => write!(f, "{bits:#X}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Natural => "N",
            Self::Integer => "Z",
            Self::Rational => "Q",
            Self::Real => "R",
            Self::Complex => "C",
        })
    }
}

/// What stands before the argument in a functor.
impl fmt::Display for Monoid {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Bag => f.write_str("B"),
            Self::Distribution => f.write_str("D"),
            Self::Sum(domain) => write!(f, "{domain}^"),
            Self::Max(domain) => write!(f, "({domain},max)^"),
            Self::Min(domain) => write!(f, "({domain},min)^"),
            Self::Or => f.write_str("(Word,or)^"),
            Self::And => f.write_str("(Word,and)^"),
            Self::Interval => f.write_str("Interval^"),
        }
    }
}
