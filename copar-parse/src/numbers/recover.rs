//! Finds the fraction that a rounded decimal stands for.

use copar_formats::value::{Natural, Rational};
use dashu_int::ops::DivRem;

use super::decimal::{Decimal, power_of_ten};

pub(super) const MIN_SIGNIFICANT: usize = 10;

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
    // The decimal is `digits / unit`, and its slack is `slack / (unit × PRECISION)`.
    let unit = power_of_ten(decimal.exponent.unsigned_abs() as usize);
    let slack = decimal.digits.clone().max((PRECISION / 2).into());
    let max_square = &unit * (PRECISION / ODDS) / &slack;

    // So near a fraction is a convergent of the continued fraction (Legendre), and a convergent
    // misses by Euclid's remainder over `q × unit`.
    let (mut dividend, mut divisor) = (decimal.digits.clone(), unit.clone());
    let (mut earlier, mut denominator) = (Natural::ONE, Natural::ZERO);
    loop {
        let (term, remainder) = dividend.div_rem(&divisor);
        (denominator, earlier) = (term * &denominator + earlier, denominator);
        if denominator.sqr() > max_square {
            return None;
        }
        if &remainder * PRECISION <= &denominator * &slack {
            let numerator = (&decimal.digits * &denominator + (&unit >> 1)) / unit;
            return Some(Rational::from_parts(decimal.signed(numerator), denominator));
        }
        (dividend, divisor) = (divisor, remainder);
    }
}
