//! A decimal as it is written.

use copar_formats::value::{Integer, Natural, Rational};

use super::not_a_number;
use crate::error::quote;

/// The most digits of a decimal, a numerator or a denominator.
pub(crate) const MAX_DIGITS: usize = 100_000;

/// The largest written exponent, either way. Doubles need 324.
const MAX_EXPONENT: i64 = 1000;

/// `±digits × 10^exponent`
#[derive(Debug)]
pub(super) struct Decimal {
    pub(super) negative: bool,
    pub(super) digits: Natural,
    pub(super) exponent: i64,
    /// The digits from the first that is not zero.
    pub(super) significant: usize,
}

impl Decimal {
    pub(super) fn parse(token: &[u8]) -> Result<Self, String> {
        let (negative, rest) = split_sign(token);
        let (whole, rest) = split_digits(rest);
        let (part, rest) = rest
            .strip_prefix(b".")
            .map_or((&[][..], rest), split_digits);
        if whole.is_empty() && part.is_empty() {
            return Err(not_a_number(token));
        }
        let exponent = match rest {
            [] => 0,
            [b'e' | b'E', exponent @ ..] => {
                let (negative, rest) = split_sign(exponent);
                let (digits @ [_, ..], []) = split_digits(rest) else {
                    return Err(not_a_number(token));
                };
                let size = digits.iter().fold(0, |size, digit| {
                    (10 * size + i64::from(digit - b'0')).min(MAX_EXPONENT + 1)
                });
                if size > MAX_EXPONENT {
                    let token = quote(token);
                    return Err(format!("the exponent of {token} is beyond ±{MAX_EXPONENT}"));
                }
                if negative { -size } else { size }
            }
            _ => return Err(not_a_number(token)),
        };
        check_digits(whole.len() + part.len())?;
        let all = whole.iter().chain(part);
        Ok(Self {
            negative,
            digits: natural(whole, part),
            exponent: exponent - part.len() as i64,
            significant: all.skip_while(|&&digit| digit == b'0').count(),
        })
    }

    pub(super) fn value(&self) -> Rational {
        let scale = power_of_ten(self.exponent.unsigned_abs() as usize);
        match self.exponent {
            0.. => self.signed(&self.digits * scale).into(),
            _ => Rational::from_parts(self.signed(self.digits.clone()), scale),
        }
    }

    pub(super) fn signed(&self, magnitude: Natural) -> Integer {
        let magnitude = Integer::from(magnitude);
        if self.negative { -magnitude } else { magnitude }
    }
}

pub(super) fn power_of_ten(exponent: usize) -> Natural {
    match exponent {
        ..=38 => 10u128.pow(exponent as u32).into(),
        _ => Natural::from(10u8).pow(exponent),
    }
}

pub(super) fn check_digits(count: usize) -> Result<(), String> {
    match count {
        ..=MAX_DIGITS => Ok(()),
        _ => Err(format!("a number has more than {MAX_DIGITS} digits")),
    }
}

pub(super) fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// The number whose digits are `high` and then `low`.
pub(super) fn natural(high: &[u8], low: &[u8]) -> Natural {
    let digits = high.iter().chain(low);
    if high.len() + low.len() <= 38 {
        let value = digits.fold(0, |value, digit| 10 * value + u128::from(digit - b'0'));
        return value.into();
    }
    let digits: String = digits.map(|&digit| char::from(digit)).collect();
    Natural::from_str_radix(&digits, 10).expect("callers pass only digits")
}
