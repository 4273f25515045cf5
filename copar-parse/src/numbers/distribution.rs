//! Makes each distribution sum to exactly 1.

use std::ops::Range;

use copar_formats::builder::Column;
use copar_formats::value::{Natural, Rational, Value};
use dashu_int::ops::{BitTest, Gcd, UnsignedAbs};
use foldhash::HashMap;

use super::{MAX_DIGITS, decimal_text};

/// A sum may miss 1 by one part in this many.
const TOLERANCE: u32 = 100_000;

/// Distributions up to this long are remembered once they needed big numbers.
const REMEMBERED: usize = 64;

/// Dividing by a sum makes every weight as long as the sum. Where the sum has more digits than
/// doubles can explain, the weights may have this many digits together.
const MAX_DIVIDED_DIGITS: usize = 100_000_000;
const DOUBLE_DIGITS: usize = 400;

/// The greatest common denominator, which leaves room for sums.
const MAX_COMMON: u64 = 1 << 50;
const UNSHARED: u64 = u64::MAX;

/// Normalises the distributions of one column of one chunk. Clear it when the chunk is finished.
#[derive(Debug, Clone, Default)]
pub(crate) struct Distributions {
    /// Each dictionary entry's numerator and denominator. The denominator is 0 where either does
    /// not fit.
    small: Vec<(u64, u64)>,
    /// A denominator that most entries share, so that adding them needs no division.
    common: u64,
    /// Each entry's numerator over `common`, or [`UNSHARED`].
    shares: Vec<u64>,
    normalised: HashMap<Box<[u64]>, Box<[u64]>>,
}

impl Distributions {
    /// Divides the weights in `column.cells[elements]` by their sum, which must be near 1.
    #[inline]
    pub(crate) fn normalise(
        &mut self,
        column: &mut Column,
        elements: Range<usize>,
    ) -> Result<(), String> {
        match self.small_total(column, elements.clone()) {
            Some((above, below)) if above == below => Ok(()),
            sum => self.divide(column, elements, sum),
        }
    }

    /// The sum of the weights in `column.cells[elements]`, not reduced, if machine words hold it.
    #[inline]
    pub(crate) fn small_total(
        &mut self,
        column: &Column,
        elements: Range<usize>,
    ) -> Option<(u64, u64)> {
        if self.small.len() < column.dictionary.len() {
            self.learn(column);
        }
        let cells = &column.cells[elements];
        let add = |sum: u64, &cell: &u64| sum.saturating_add(self.shares[cell as usize]);
        match cells.iter().fold(0, add) {
            0 | UNSHARED => self.small_sum(cells),
            sum => Some((sum, self.common)),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.small.clear();
        self.shares.clear();
        self.common = 1;
        self.normalised.clear();
    }

    #[cold]
    fn learn(&mut self, column: &Column) {
        let small = |value: &Value| {
            let number = value.as_rational()?;
            Some((
                number.numerator().try_into().ok()?,
                number.denominator().try_into().ok()?,
            ))
        };
        let new = column.dictionary.as_slice()[self.small.len()..].iter();
        self.small
            .extend(new.map(|value| small(value).unwrap_or((0, 0))));
        for index in self.shares.len()..self.small.len() {
            let share = self.share(self.small[index]);
            self.shares.push(share.unwrap_or(UNSHARED));
        }
    }

    /// The numerator of a fraction over the common denominator, which grows if it must and can.
    fn share(&mut self, (above, below): (u64, u64)) -> Option<u64> {
        let common = self.common.max(1);
        let factor = below
            .checked_div(common.gcd(below))
            .filter(|&factor| factor > 0)?;
        self.common = common
            .checked_mul(factor)
            .filter(|&common| common <= MAX_COMMON)?;
        if factor > 1 {
            self.shares
                .iter_mut()
                .for_each(|share| *share = share.saturating_mul(factor));
        }
        above.checked_mul(self.common / below)
    }

    fn small_sum(&self, cells: &[u64]) -> Option<(u64, u64)> {
        let (mut above, mut below) = self.small[*cells.first()? as usize];
        for &cell in &cells[1..] {
            let (mut numerator, denominator) = self.small[cell as usize];
            if denominator != below {
                if denominator == 0 || below == 0 {
                    return None;
                }
                let shared = below.gcd(denominator);
                numerator = numerator.checked_mul(below / shared)?;
                above = above.checked_mul(denominator / shared)?;
                below = below.checked_mul(denominator / shared)?;
            }
            above = above.checked_add(numerator)?;
        }
        (below != 0).then_some((above, below))
    }

    fn divide(
        &mut self,
        column: &mut Column,
        elements: Range<usize>,
        sum: Option<(u64, u64)>,
    ) -> Result<(), String> {
        let Column {
            cells, dictionary, ..
        } = column;
        let cells = &mut cells[elements];
        if let Some(known) = self.normalised.get(&*cells) {
            cells.copy_from_slice(known);
            return Ok(());
        }
        let written = (cells.len() <= REMEMBERED).then(|| Box::from(&*cells));
        let weights = cells
            .iter()
            .filter_map(|&cell| dictionary[cell as usize].as_rational());
        if let Some(negative) = weights.clone().find(|weight| **weight < Rational::ZERO) {
            return Err(format!(
                "the probability {} is negative",
                decimal_text(negative)
            ));
        }
        let sum = match sum {
            Some((above, below)) => Rational::from_parts(above.into(), below.into()),
            None => exact_sum(weights)?,
        };
        if !is_near_one(&sum) {
            return Err(format!(
                "the probabilities sum to {}, not to 1",
                decimal_text(&sum)
            ));
        }
        if !sum.is_one() {
            let length = digits(sum.denominator());
            if length > DOUBLE_DIGITS && length.saturating_mul(cells.len()) > MAX_DIVIDED_DIGITS {
                return Err(too_many_denominators(length));
            }
            let mut latest = None;
            for cell in cells.iter_mut() {
                let divided = match (latest, &dictionary[*cell as usize]) {
                    (Some((same, divided)), _) if same == *cell => divided,
                    (_, Value::Rational(weight)) => {
                        dictionary.insert_full(Value::Rational(weight / &sum)).0 as u64
                    }
                    _ => *cell,
                };
                latest = Some((std::mem::replace(cell, divided), divided));
            }
        }
        if let Some(written) = written {
            self.normalised.insert(written, Box::from(&*cells));
        }
        Ok(())
    }
}

/// Whether `sum` is within 10^-5 of 1.
pub(crate) fn is_near_one(sum: &Rational) -> bool {
    (sum.numerator() - sum.denominator()).unsigned_abs() * TOLERANCE <= *sum.denominator()
}

/// The sum, unless its denominator outgrows [`MAX_DIGITS`].
///
/// Terms are added pairwise, like the bits of a counter: one by one, each would pay for the
/// length of the whole sum.
pub(crate) fn exact_sum<'a>(
    terms: impl IntoIterator<Item = &'a Rational>,
) -> Result<Rational, String> {
    let add = |left: Rational, right: Rational| {
        let sum = left + right;
        match digits(sum.denominator()) {
            ..=MAX_DIGITS => Ok(sum),
            length => Err(too_many_denominators(length)),
        }
    };
    let mut partial = Vec::new();
    for (index, term) in terms.into_iter().enumerate() {
        let pending = partial.len() - index.trailing_ones() as usize;
        let sum = partial.drain(pending..).rev().try_fold(term.clone(), add)?;
        partial.push(sum);
    }
    partial.into_iter().rev().try_fold(Rational::ZERO, add)
}

/// The decimal digits of `number`, or slightly fewer.
fn digits(number: &Natural) -> usize {
    number.bit_len() * 3 / 10
}

fn too_many_denominators(digits: usize) -> String {
    format!(
        "the weights have so many different denominators that their sum takes {digits} digits or more; if they are decimals, --weights literal avoids that"
    )
}
