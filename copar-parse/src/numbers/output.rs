//! Writes weights.

use copar_formats::value::{Natural, Rational};
use dashu_int::ops::{BitTest, UnsignedAbs};

use super::decimal::power_of_ten;

/// Text that reads back as exactly `number`, recovery or not: an integer, a decimal of fewer than
/// ten digits, or a fraction.
pub(crate) fn exact_text(number: &Rational) -> String {
    short_decimal(number, 9).unwrap_or_else(|| number.to_string())
}

/// A decimal for tools that read doubles: exact where 17 digits allow that, else the shortest
/// that reads as the nearest double.
pub(crate) fn decimal_text(number: &Rational) -> String {
    short_decimal(number, 17).unwrap_or_else(|| match nearest_double(number) {
        double if (1e-5..1e16).contains(&double.abs()) => double.to_string(),
        double if double.is_normal() => format!("{double:e}"),
        _ => beyond_doubles(number),
    })
}

/// The nearest double, which is 0 or infinite beyond their range.
pub(crate) fn nearest_double(number: &Rational) -> f64 {
    number.to_f64().value()
}

/// `number` if it is an integer, or has at most `digits` significant digits and 19 places.
fn short_decimal(number: &Rational, digits: u32) -> Option<String> {
    if number.is_int() {
        return Some(number.numerator().to_string());
    }
    let numerator = i64::try_from(number.numerator()).ok()?;
    let denominator = u64::try_from(number.denominator()).ok()?;
    let places = (1..=19).find(|&places| 10u64.pow(places).is_multiple_of(denominator))?;
    let unit = 10u64.pow(places);
    let scaled = numerator.unsigned_abs().checked_mul(unit / denominator)?;
    let (sign, width) = (if numerator < 0 { "-" } else { "" }, places as usize);
    (scaled < 10u64.pow(digits))
        .then(|| format!("{sign}{}.{:0width$}", scaled / unit, scaled % unit))
}

/// The first 17 digits, with an exponent.
fn beyond_doubles(number: &Rational) -> String {
    let (above, below): (Natural, _) = (number.numerator().unsigned_abs(), number.denominator());
    let places = below.bit_len().saturating_sub(above.bit_len()) / 3 + 20;
    let digits = (above * power_of_ten(places) / below).to_string();
    let exponent = digits.len() as i64 - 1 - places as i64;
    let sign = if *number < Rational::ZERO { "-" } else { "" };
    let mantissa = format!("{}.{}", &digits[..1], &digits[1..17]);
    let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{mantissa}e{exponent}")
}
