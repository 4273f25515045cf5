//! Intervals such as `[0.4, 0.6]`.

use copar_formats::value::{Rational, Value};

use super::{Numbers, decimal_text, is_near_one};
use crate::error::quote;

/// How long the interval is that `text` starts with. One that is not closed ends with its line.
pub(crate) fn interval_length(text: &[u8]) -> usize {
    memchr::memchr2(b']', b'\n', text).map_or(0, |end| end + usize::from(text[end] == b']'))
}

impl Numbers {
    /// Reads an interval, or a number as the interval that has only it.
    pub(crate) fn bounds(&self, token: &[u8]) -> Result<[Rational; 2], String> {
        let Some(rest) = token.strip_prefix(b"[") else {
            return self.rational(token).map(|point| [point.clone(), point]);
        };
        let inside = rest.strip_suffix(b"]").unwrap_or_default();
        match inside.split(|&byte| byte == b',').collect::<Vec<_>>()[..] {
            [lower, upper] => Ok([
                self.rational(lower.trim_ascii())?,
                self.rational(upper.trim_ascii())?,
            ]),
            _ => Err(format!(
                "expected an interval as in [0.25, 0.5], found {}",
                quote(token)
            )),
        }
    }
}

/// The weight with these bounds. An upper bound beyond 1 says no more than 1 does.
pub(crate) fn probability_interval([lower, upper]: [Rational; 2]) -> Result<Value, String> {
    let fault = if lower > upper {
        "ends before it starts"
    } else if lower < Rational::ZERO {
        "starts below 0"
    } else if lower > Rational::ONE && !is_near_one(&lower) {
        "starts above 1"
    } else {
        return Ok(Value::Interval(Box::new(
            [lower, upper].map(|bound| bound.min(Rational::ONE)),
        )));
    };
    Err(format!(
        "the interval [{}, {}] {fault}",
        decimal_text(&lower),
        decimal_text(&upper)
    ))
}

/// The one member of an interval of rewards.
pub(crate) fn certain_reward([lower, upper]: [Rational; 2]) -> Result<Rational, String> {
    match lower == upper {
        true => Ok(lower),
        false => Err(format!(
            "the reward [{}, {}] is an interval, which copar cannot preserve; leave its structure out with --rewards",
            decimal_text(&lower),
            decimal_text(&upper)
        )),
    }
}
