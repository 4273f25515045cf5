//! How far the numbers of a model may be from those that its writer meant.

use copar_formats::question::Tolerance;
use copar_formats::schema::Tool;

use super::recover::MIN_SIGNIFICANT;

/// A double is printed with at most this many digits. A longer decimal is meant exactly.
const DOUBLE_DIGITS: usize = 17;

/// Covers a double's last digits, the 15 that a rate keeps in UMB, and the slack of recovery.
const DOUBLE_ERROR: f64 = 1e-13;

/// What reading a model has shown of how its numbers were printed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Precision {
    /// The most significant digits of a decimal that has a point or an exponent.
    pub(crate) digits: usize,
    /// The most that recovering a fraction has moved a number, relative to it.
    pub(crate) moved: f64,
    /// Whether the syntax is one in which tools write doubles.
    pub(crate) is_for_doubles: bool,
    /// The model checker that printed them, if that is known.
    pub exporter: Option<Tool>,
}

impl Precision {
    fn is_rounded(self) -> bool {
        let least = if self.is_for_doubles {
            1
        } else {
            MIN_SIGNIFICANT
        };
        (least..=DOUBLE_DIGITS).contains(&self.digits)
    }

    /// The relative error by which printing alone can separate two copies of one model.
    pub fn between(self, other: Self) -> Tolerance {
        if !self.is_rounded() && !other.is_rounded() {
            return Tolerance::default();
        }
        // Each bound doubles when a distribution is divided by its sum, and again for two sides.
        let mut error = DOUBLE_ERROR.max(4.0 * self.moved.max(other.moved));
        let fewer = self.digits.min(other.digits);
        if fewer >= MIN_SIGNIFICANT && self.digits != other.digits {
            error = error.max(2.0 * 0.1f64.powi(fewer as i32 - 1));
        }
        // One digit reads better, and rounding up keeps it a bound.
        let exponent = (error * 0.999).log10().floor();
        let digit = (error * 0.999 / 10f64.powf(exponent)).ceil();
        format!("{digit}e{exponent}").parse().unwrap_or_default()
    }
}
