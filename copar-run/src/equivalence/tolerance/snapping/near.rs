//! Snaps each number to the simplest that agrees with it, and shows that this is enough where the
//! weights lie on a grid.

use copar_formats::question::Tolerance;
use copar_formats::value::Rational;

use crate::equivalence::tolerance::ROUNDING;

/// The numbers of a node, each with the one that replaces it.
pub struct Snapped {
    /// Ascending.
    pub numbers: Vec<Rational>,
    pub simplest: Vec<Rational>,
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

    pub fn agree(&self, a: &Rational, b: &Rational) -> bool {
        a == b || Tolerance::deviation(a, b) <= self.surely
    }

    pub fn differ(&self, a: &Rational, b: &Rational) -> bool {
        Tolerance::deviation(a, b) > self.tolerance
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
}
