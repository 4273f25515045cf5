//! Reads a number constant or a weight as a member of its domain or monoid.

use copar_formats::value::{Domain, Monoid, Rational, Value};

use crate::error::quote;
use crate::numbers::{Numbers, not_a_number, probability_interval};

/// What a column's numbers may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Literal {
    Number(Domain),
    Probability,
    Word,
    Interval,
}

impl From<Monoid> for Literal {
    fn from(monoid: Monoid) -> Self {
        match monoid {
            Monoid::Bag => Self::Number(Domain::Natural),
            Monoid::Distribution => Self::Probability,
            Monoid::Sum(domain) | Monoid::Max(domain) | Monoid::Min(domain) => Self::Number(domain),
            Monoid::Or | Monoid::And => Self::Word,
            Monoid::Interval => Self::Interval,
        }
    }
}

impl Literal {
    pub(super) fn read(self, token: &[u8], numbers: &Numbers) -> Result<Value, String> {
        let (monoid, what) = match self {
            Self::Word => return word(token),
            Self::Interval => return probability_interval(numbers.bounds(token)?),
            Self::Number(Domain::Complex) => return complex(token, numbers),
            Self::Probability => (Monoid::Distribution, "a probability, which is not negative"),
            Self::Number(domain @ Domain::Natural) => (Monoid::Sum(domain), "a natural number"),
            Self::Number(domain) => (Monoid::Sum(domain), "an integer"),
        };
        let value = Value::Rational(numbers.rational(token)?);
        match monoid.contains(&value) {
            true => Ok(value),
            false => Err(format!("expected {what}, found {}", quote(token))),
        }
    }
}

fn word(token: &[u8]) -> Result<Value, String> {
    let (digits, radix) = match token {
        [b'0', b'x' | b'X', digits @ ..] => (digits, 16),
        digits => (digits, 10),
    };
    let digits = str::from_utf8(digits)
        .ok()
        .filter(|digits| !digits.starts_with('+'));
    let bits = digits.and_then(|digits| u64::from_str_radix(digits, radix).ok());
    bits.map(Value::Word).ok_or_else(|| {
        format!(
            "expected a word of 64 bits, such as 255 or 0xFF, found {}",
            quote(token)
        )
    })
}

fn complex(token: &[u8], numbers: &Numbers) -> Result<Value, String> {
    let Some(body) = token.strip_suffix(b"i") else {
        return Ok(Value::Complex(Box::new([
            numbers.rational(token)?,
            Rational::ZERO,
        ])));
    };
    let is_between_parts =
        |pair: &[u8]| matches!(pair, [before, b'+' | b'-'] if !matches!(before, b'e' | b'E'));
    let (real, sign, size) = match (body.windows(2).position(is_between_parts), body) {
        (Some(end), _) => {
            let real = numbers.rational(body[..=end].trim_ascii_end())?;
            (real, body[end + 1], body[end + 2..].trim_ascii_start())
        }
        (None, [sign @ (b'+' | b'-'), size @ ..]) => (Rational::ZERO, *sign, size),
        (None, size) => (Rational::ZERO, b'+', size),
    };
    let size = match size {
        [] => Rational::ONE,
        [b'+' | b'-', ..] => return Err(not_a_number(token)),
        _ => numbers.rational(size)?,
    };
    Ok(Value::Complex(Box::new([
        real,
        if sign == b'-' { -size } else { size },
    ])))
}
