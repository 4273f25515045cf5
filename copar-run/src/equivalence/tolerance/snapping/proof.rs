//! Shows, in exact arithmetic, that two totals agree just when their snapped totals are equal.

use std::collections::BTreeSet;

use copar_formats::question::Tolerance;
use copar_formats::value::Rational;

use crate::equivalence::tolerance::ROUNDING;

/// A proof by trying all sums gives up after this many additions.
const MAX_ADDITIONS: usize = 1 << 15;

/// The numbers of a node, each with the one that replaces it.
pub struct Snapped {
    /// Ascending.
    numbers: Vec<Rational>,
    simplest: Vec<Rational>,
    tolerance: Rational,
    /// What the rounds, which compute in doubles, are sure to take for agreeing. Leaving the rest
    /// to them makes both ways give one result.
    surely: Rational,
}

impl Snapped {
    /// `None` if some numbers form a chain: each agrees with the next, but not the first with the last.
    pub fn new(numbers: Vec<Rational>, tolerance: Tolerance) -> Option<Self> {
        let tolerance = tolerance.as_rational();
        let margin = Rational::try_from(2.0 * ROUNDING).ok()?
            * (Rational::ONE + &tolerance * Rational::from(4u8));
        let mut snapped = Self {
            surely: &tolerance - margin,
            simplest: Vec::new(),
            numbers,
            tolerance,
        };
        let mut simplest = Vec::new();
        for near in snapped
            .numbers
            .chunk_by(|low, high| !snapped.differ(low, high))
        {
            snapped.agree(near.first()?, near.last()?).then_some(())?;
            let chosen = near.iter().min_by_key(|number| number.denominator())?;
            simplest.resize(simplest.len() + near.len(), chosen.clone());
        }
        snapped.simplest = simplest;
        Some(snapped)
    }

    fn agree(&self, a: &Rational, b: &Rational) -> bool {
        a == b || Tolerance::deviation(a, b) <= self.surely
    }

    fn differ(&self, a: &Rational, b: &Rational) -> bool {
        Tolerance::deviation(a, b) > self.tolerance
    }

    pub fn numbers(&self) -> &[Rational] {
        &self.numbers
    }

    pub fn largest(&self) -> &Rational {
        static ZERO: Rational = Rational::ZERO;
        self.simplest.last().unwrap_or(&ZERO)
    }

    pub fn changes_nothing(&self) -> bool {
        self.numbers == self.simplest
    }

    /// What replaces one of the numbers.
    pub fn of(&self, number: &Rational) -> &Rational {
        &self.simplest[self.numbers.partition_point(|known| known < number)]
    }

    /// The proof for weights that are multiples of one step, so that their sums up to `largest_sum`
    /// are a step apart or equal.
    pub fn holds_on_a_grid(&self, largest_sum: &Rational) -> bool {
        // A sum is its snapped sum times a factor between these.
        let (mut least, mut most) = (Rational::ONE, Rational::ONE);
        let mut step: Option<Rational> = None;
        let too_fine = largest_sum * &self.tolerance;
        for (number, simplest) in self.numbers.iter().zip(&self.simplest) {
            if simplest.is_zero() {
                continue;
            }
            let factor = number / simplest;
            (least, most) = (least.min(factor.clone()), most.max(factor));
            let step = step.get_or_insert_with(|| simplest.clone());
            *step = &*step / Rational::from((simplest / &*step).denominator().clone());
            if *step <= too_fine {
                return false;
            }
        }
        let Some(step) = step else { return true };
        let (below, above) = (&most * (largest_sum - step), &least * largest_sum);
        self.agree(&least, &most) && below < above && self.differ(&below, &above)
    }

    /// The proof by the sums of all parts of the `rows`, which list places among the numbers.
    pub fn holds_for(&self, rows: &[Vec<usize>]) -> bool {
        let pair = |place: usize| (self.simplest[place].clone(), self.numbers[place].clone());
        let mut sums: BTreeSet<_> = (0..self.numbers.len()).map(pair).collect();
        let mut additions = 0;
        for row in rows {
            let mut of_row = BTreeSet::from([(Rational::ZERO, Rational::ZERO)]);
            for (snapped, exact) in row.iter().map(|&place| pair(place)) {
                additions += of_row.len();
                if additions > MAX_ADDITIONS {
                    return false;
                }
                let more = of_row
                    .iter()
                    .map(|sum| (&sum.0 + &snapped, &sum.1 + &exact));
                of_row.extend(more.collect::<Vec<_>>());
            }
            sums.extend(of_row);
        }
        let sums: Vec<_> = sums.into_iter().collect();
        let ranges = (sums.chunk_by(|a, b| a.0 == b.0))
            .map(|equal| [&equal[0].1, &equal[equal.len() - 1].1]);
        let ranges: Vec<_> = ranges.collect();
        ranges.iter().all(|[low, high]| self.agree(low, high))
            && (ranges.windows(2))
                .all(|pair| pair[0][1] < pair[1][0] && self.differ(pair[0][1], pair[1][0]))
    }
}
