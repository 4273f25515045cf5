//! Adds up the weights of a choice roughly, which serves only to notice a damaged file.

use copar_formats::builder::Column;
use copar_formats::value::Value;

use crate::numbers::nearest_double;

/// The share by which a sum may miss what it should be.
const TOLERANCE: f64 = 1e-5;

/// The bounds of the weights of one column of one chunk. Clear it when the chunk is finished.
#[derive(Debug, Default)]
pub struct RoughSums(Vec<[f64; 2]>);

impl RoughSums {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Confirms that the rates in `column.cells[start..]` add up to about `exit_rate`.
    #[inline]
    pub fn check_rates(
        &mut self,
        column: &Column,
        start: usize,
        exit_rate: f64,
    ) -> Result<(), f64> {
        let [sum, _] = self.sum(column, start);
        match (sum - exit_rate).abs() > TOLERANCE * sum {
            true => Err(sum),
            false => Ok(()),
        }
    }

    /// Confirms that some distribution fits the intervals in `column.cells[start..]`.
    pub fn check_intervals(&mut self, column: &Column, start: usize) -> Result<(), String> {
        match self.sum(column, start) {
            [lower, _] if lower > 1.0 + TOLERANCE => Err(format!(
                "the lower bounds sum to {lower}, which is more than 1"
            )),
            [_, upper] if upper < 1.0 - TOLERANCE => Err(format!(
                "the upper bounds sum to {upper}, which is less than 1"
            )),
            _ => Ok(()),
        }
    }

    #[inline]
    fn sum(&mut self, column: &Column, start: usize) -> [f64; 2] {
        if self.0.len() < column.dictionary.len() {
            self.learn(column);
        }
        let bounds = column.cells[start..]
            .iter()
            .map(|&cell| self.0[cell as usize]);
        bounds.fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]])
    }

    #[cold]
    fn learn(&mut self, column: &Column) {
        let new = column.dictionary.as_slice()[self.0.len()..].iter();
        self.0.extend(new.map(|weight| match weight {
            Value::Interval(bounds) => bounds.each_ref().map(nearest_double),
            point => [point.as_rational().map_or(f64::NAN, nearest_double); 2],
        }));
    }
}
