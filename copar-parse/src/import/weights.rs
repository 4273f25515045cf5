//! What imported models add to the reading of numbers.

use copar_formats::value::Rational;

use super::unsupported;
use crate::numbers::{Numbers, certain_reward};

/// Why an interval model's rewards on transitions are refused.
pub const UNEVEN_REWARDS: &str = "the transitions of this choice have different rewards, so in an interval model it has no expected reward to preserve; leave the structure out with --rewards";

/// Reads a number. One with letters in it belongs to a parametric model.
pub fn number(numbers: &Numbers, token: &[u8]) -> Result<Rational, String> {
    numbers.rational(token).map_err(|cause| {
        let is_symbolic = token
            .iter()
            .any(|&byte| byte.is_ascii_alphabetic() || byte == b'(');
        match cause.starts_with("expected") && is_symbolic {
            true => format!(
                "{cause}; if that is an expression, {}",
                unsupported("a parametric model")
            ),
            false => cause,
        }
    })
}

/// Reads a reward. Storm writes those of an interval model as intervals, such as `[1, 1]`.
pub fn reward(numbers: &Numbers, token: &[u8]) -> Result<Rational, String> {
    match token {
        [b'[', ..] => certain_reward(numbers.bounds(token)?),
        _ => number(numbers, token),
    }
}

/// The product of an exit rate and a double that its writer got by dividing by that rate.
///
/// The quotient is seldom a simple fraction, but the product is. Dividing and multiplying disturb
/// the last digit, differently for each exit rate, so it is cut to the 15 digits that survive.
pub fn undo_division(numbers: &Numbers, quotient: f64, exit_rate: f64) -> Result<Rational, String> {
    let product = format!("{:.14e}", quotient * exit_rate);
    numbers.double(product.parse().unwrap_or(f64::NAN))
}
