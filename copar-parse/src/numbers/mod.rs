//! Exact weights: reading them, recovering rounded fractions, and writing them.
//!
//! Errors here are causes without a place, which the reader adds.

mod cache;
mod decimal;
mod distribution;
mod interval;
mod output;
mod precision;
mod recover;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use copar_formats::progress::Progress;
use copar_formats::question::Tolerance;
use copar_formats::value::{Integer, Rational};

use self::decimal::{Decimal, natural};

pub use self::precision::Precision;
pub(crate) use self::{
    cache::TokenCache,
    decimal::MAX_DIGITS,
    distribution::{Distributions, exact_sum, is_near_one},
    interval::{certain_reward, interval_length, probability_interval},
    output::{decimal_text, exact_text, nearest_double},
};
use crate::error::quote;
use crate::options::Weights;

/// The note counts this many distinct recovered weights at most, which bounds its memory.
const MAX_COUNTED: usize = 100_000;

/// Reads the numbers of one model. Threads share it.
///
/// Each call does big-number work, so readers keep a [`TokenCache`] in front of it.
#[derive(Debug)]
pub(crate) struct Numbers {
    weights: Weights,
    recovered: Mutex<HashSet<Rational, foldhash::fast::RandomState>>,
    /// Those of [`Precision`]. The bits of doubles that are not negative have their order.
    digits: AtomicUsize,
    moved: AtomicU64,
}

impl Numbers {
    pub(crate) fn new(weights: Weights) -> Self {
        Self {
            weights,
            recovered: Mutex::default(),
            digits: AtomicUsize::new(0),
            moved: AtomicU64::new(0),
        }
    }

    /// Reads a whole token such as `3`, `-2`, `.5`, `5.6e-6` or `1/3`.
    pub(crate) fn rational(&self, token: &[u8]) -> Result<Rational, String> {
        if let Some(slash) = token.iter().position(|&byte| byte == b'/') {
            return fraction(token, slash);
        }
        let decimal = Decimal::parse(token)?;
        let written = decimal.value();
        if decimal.exponent != 0 && decimal.significant > self.digits.load(Relaxed) {
            self.digits.fetch_max(decimal.significant, Relaxed);
        }
        if self.weights == Weights::Recover
            && !written.is_int()
            && let Some(fraction) = recover::recover(&decimal)
            && fraction != written
        {
            let moved = nearest_double(&Tolerance::deviation(&fraction, &written));
            self.moved.fetch_max(moved.to_bits(), Relaxed);
            let mut recovered = self
                .recovered
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            if recovered.len() < MAX_COUNTED {
                recovered.insert(fraction.clone());
            }
            return Ok(fraction);
        }
        Ok(written)
    }

    /// Reads a binary double as its shortest decimal would be read.
    pub(crate) fn double(&self, value: f64) -> Result<Rational, String> {
        self.rational(format!("{value:e}").as_bytes())
    }

    /// How the numbers so far were printed.
    pub(crate) fn precision(&self, is_for_doubles: bool) -> Precision {
        Precision {
            exporter: None,
            digits: self.digits.load(Relaxed),
            moved: f64::from_bits(self.moved.load(Relaxed)),
            is_for_doubles,
        }
    }

    /// The recovered weights, for [`Self::add_recovered`] on another rank.
    pub(crate) fn recovered(&self) -> Vec<String> {
        let recovered = self
            .recovered
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        recovered.iter().map(Rational::to_string).collect()
    }

    pub(crate) fn add_recovered(&self, weights: impl Iterator<Item = String>) {
        let mut recovered = self
            .recovered
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for weight in weights.filter_map(|weight| weight.parse().ok()) {
            if recovered.len() < MAX_COUNTED {
                recovered.insert(weight);
            }
        }
    }

    /// Says how many distinct weights were recovered, if any were.
    pub(crate) fn note_recovered(&self, progress: &dyn Progress) {
        let recovered = self
            .recovered
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let what = match recovered.len() {
            0 => return,
            1 => "1 rounded weight as a fraction".to_owned(),
            MAX_COUNTED => format!("{MAX_COUNTED} or more distinct rounded weights as fractions"),
            count => format!("{count} distinct rounded weights as fractions"),
        };
        progress.note(&format!(
            "recovered {what}; --weights literal takes decimals as written"
        ));
    }
}

fn fraction(token: &[u8], slash: usize) -> Result<Rational, String> {
    let (negative, above) = decimal::split_sign(&token[..slash]);
    let below = &token[slash + 1..];
    for digits in [above, below] {
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            return Err(not_a_number(token));
        }
        decimal::check_digits(digits.len())?;
    }
    let (above, below) = (Integer::from(natural(above, b"")), natural(below, b""));
    if below.is_zero() {
        return Err(format!("{} has a zero denominator", quote(token)));
    }
    Ok(Rational::from_parts(
        if negative { -above } else { above },
        below,
    ))
}

/// Why `token` is not a number.
#[cold]
pub(crate) fn not_a_number(token: &[u8]) -> String {
    let word = decimal::split_sign(token).1;
    let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
    let has_comma = |three: &[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
    let shown = quote(token);
    match token {
        [] => "expected a number".into(),
        _ if is("nan") || is("inf") || is("infinity") || is("∞") => {
            format!("{shown} is not a finite number")
        }
        [b'[', ..] => format!(
            "{shown} is an interval, and only the probabilities of an interval DTMC or MDP may be one"
        ),
        _ if token.windows(3).any(has_comma) => format!(
            "{shown} has a decimal comma or a thousands separator; write numbers as in 1234.5"
        ),
        _ if token.starts_with("−".as_bytes()) => {
            format!("{shown} has a typographic minus sign; write -")
        }
        _ => format!("expected a number, found {shown}"),
    }
}
