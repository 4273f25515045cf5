//! Finds the fraction that a rounded decimal stands for.

use copar_formats::value::{Natural, Rational};
use dashu_int::ops::DivRem;

use super::decimal::{Decimal, power_of_ten};

const MIN_SIGNIFICANT: usize = 10;

/// A double that went through some arithmetic is good to one part in this many.
const PRECISION: u64 = 100_000_000_000_000;

/// A random decimal is this unlikely to lie so near so simple a fraction.
const ODDS: u64 = 1000;

/// The fraction `p/q` of least denominator within the slack of `decimal`, if `q² × slack ≤ 1/1000`.
///
/// The slack is half a unit of the last digit, or `|decimal| / 10^14` if that is more.
pub(super) fn recover(decimal: &Decimal) -> Option<Rational> {
    if decimal.significant < MIN_SIGNIFICANT || decimal.exponent >= 0 {
        return None;
    }
    let unit = power_of_ten(decimal.exponent.unsigned_abs() as usize) * PRECISION;
    let centre = &decimal.digits * PRECISION;
    let slack = decimal.digits.clone().max((PRECISION / 2).into());
    let max_square = &unit / (&slack * ODDS);

    // The ends of the interval share the start of their continued fractions. The least term that
    // fits where they part ends the simplest fraction between them.
    let mut low = (&centre - &slack, unit.clone());
    let mut high = (centre + slack, unit);
    let mut earlier = (Natural::ZERO, Natural::ONE);
    let mut latest = (Natural::ONE, Natural::ZERO);
    loop {
        let (mut term, low_rest) = (&low.0).div_rem(&low.1);
        let high_rest = high.0 - &term * &high.1;
        let is_last = low_rest.is_zero() || high_rest >= high.1;
        if is_last && !low_rest.is_zero() {
            term += 1u8;
        }
        let next = (&term * &latest.0 + earlier.0, term * &latest.1 + earlier.1);
        if next.1.sqr() > max_square {
            return None;
        }
        if is_last {
            return Some(Rational::from_parts(decimal.signed(next.0), next.1));
        }
        (earlier, latest) = (latest, next);
        (low, high) = ((high.1, high_rest), (low.1, low_rest));
    }
}
