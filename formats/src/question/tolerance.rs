//! How far two numbers may differ and still count as equal, and which numbers that concerns.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::model::functor::{Functor, Node, ROOT};
use crate::model::value::{Domain, Monoid, Natural, Rational};

/// Below this, doubles could not tell whether two sums agree.
const LEAST: f64 = 1e-15;

/// A relative error: `a` and `b` agree if `|a − b| ≤ tolerance × max(|a|, |b|)`. The default is 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(into = "f64", try_from = "f64")]
pub struct Tolerance(f64);

impl Eq for Tolerance {}

impl Tolerance {
    /// Whether only equal numbers agree.
    pub fn is_exact(&self) -> bool {
        self.0 == 0.0
    }

    /// The decimal that it displays as.
    pub fn as_rational(self) -> Rational {
        let text = self.to_string();
        let (digits, exponent) = text.split_once("e-").unwrap_or(("0", "0"));
        let digits = digits.replace('.', "");
        let places = exponent.parse().unwrap_or(0) + digits.len() - 1;
        let digits: u64 = digits.parse().expect("a double has at most 17 digits");
        Rational::from_parts(digits.into(), Natural::from(10u8).pow(places))
    }

    /// `|a − b| / max(|a|, |b|)`, and 0 for equal numbers.
    pub fn deviation(a: &Rational, b: &Rational) -> Rational {
        let size = |number: &Rational| number.clone().max(-number);
        match a == b {
            true => Rational::ZERO,
            false => size(&(a - b)) / size(a).max(size(b)),
        }
    }

    /// For each node, whether a tolerance applies to its numbers or total weights.
    ///
    /// Whole and complex numbers stay exact. So does all within the elements of a weighted map,
    /// since that decides which weights are added up.
    pub fn applies_to(functor: &Functor) -> Vec<bool> {
        let is_inexact = |domain: &Domain| matches!(domain, Domain::Rational | Domain::Real);
        let (mut applies, mut pending) = (vec![false; functor.nodes().len()], vec![ROOT]);
        while let Some(node) = pending.pop() {
            applies[node] = match &functor[node] {
                Node::Number(domain)
                | Node::Weighted(
                    Monoid::Sum(domain) | Monoid::Max(domain) | Monoid::Min(domain),
                    _,
                ) => is_inexact(domain),
                Node::Weighted(monoid, _) => {
                    matches!(monoid, Monoid::Distribution | Monoid::Interval)
                }
                other => {
                    pending.extend(other.children());
                    false
                }
            };
        }
        applies
    }
}

impl From<Tolerance> for f64 {
    fn from(tolerance: Tolerance) -> Self {
        tolerance.0
    }
}

impl TryFrom<f64> for Tolerance {
    type Error = String;

    fn try_from(error: f64) -> Result<Self, String> {
        match error == 0.0 || (LEAST..1.0).contains(&error) {
            true => Ok(Self(error.abs())),
            false => Err(format!(
                "a tolerance is a relative error of at least {LEAST:e} and below 1, or 0 for none"
            )),
        }
    }
}

impl FromStr for Tolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number: f64 = (text.trim().parse()).map_err(|_| "expected a number such as 1e-9")?;
        number.try_into()
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.is_exact() {
            true => f.write_str("0"),
            false => write!(f, "{:e}", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_the_decimal_that_was_written() {
        for (text, exact) in [("0", "0"), ("0.25", "1/4"), ("1e-9", "1/1000000000")] {
            let tolerance: Tolerance = text.parse().unwrap();
            assert_eq!(tolerance.as_rational().to_string(), exact);
        }
        for text in ["1", "-1e-9", "1e-16", "nan", "inf", "1,5", ""] {
            assert!(text.parse::<Tolerance>().is_err(), "{text}");
        }
    }
}
