//! Snaps weights so that sums which agree become equal, such as `a + b` and a rounded `c`.
//!
//! Each pair of agreeing sums is a linear equation. Solving them leaves some weights as they are,
//! and makes the others combinations of those.

use std::collections::BTreeMap;

use copar_formats::sorting::SharedSort;
use copar_formats::value::Rational;

use super::near::Snapped;

/// Beyond these the sums are too many to try, and the equations to solve.
const MAX_SUMS: usize = 1 << 14;
const MAX_UNKNOWNS: usize = 1 << 11;

/// The places of some weights, ascending, with repeats.
type Terms = Vec<usize>;

/// A factor for each place.
type Combination = BTreeMap<usize, Rational>;

/// Snaps anew by the sums of all parts of the `rows`, and returns whether that is proved right.
pub fn solve(snapped: &mut Snapped, rows: &[Terms]) -> bool {
    let numbers = &snapped.numbers;
    let Some(parts) = parts_of(rows, numbers.len()) else {
        return false;
    };
    let sum = |terms: &Terms, weights: &[Rational]| {
        (terms.iter()).fold(Rational::ZERO, |sum, &place| sum + &weights[place])
    };
    let mut sums: Vec<_> = parts
        .iter()
        .map(|terms| (sum(terms, numbers), terms))
        .collect();
    sums.arrange();
    let groups: Vec<_> = sums
        .chunk_by(|low, high| !snapped.differ(&low.0, &high.0))
        .collect();
    let ends =
        |group: &[(Rational, &Terms)]| [group[0].0.clone(), group[group.len() - 1].0.clone()];
    if groups
        .iter()
        .map(|group| ends(group))
        .all(|[low, high]| low == high)
    {
        return true;
    }
    if numbers.len() > MAX_UNKNOWNS
        || !groups
            .iter()
            .map(|group| ends(group))
            .all(|[low, high]| snapped.agree(&low, &high))
    {
        return false;
    }
    let mut solution: Vec<Combination> = (0..numbers.len())
        .map(|place| {
            let mut own = Combination::new();
            own.insert(place, Rational::ONE);
            own
        })
        .collect();
    for pair in groups.iter().flat_map(|group| group.windows(2)) {
        impose(pair[0].1, pair[1].1, &mut solution);
    }
    let value = |combination: &Combination| {
        (combination.iter()).fold(Rational::ZERO, |sum, (&place, factor)| {
            sum + factor * &numbers[place]
        })
    };
    let weights: Vec<_> = solution.iter().map(value).collect();
    // The sums of a group are equal now. Those of two groups must not be, and the first is 0.
    let totals: Vec<_> = groups
        .iter()
        .map(|group| sum(group[0].1, &weights))
        .collect();
    snapped.simplest = weights;
    totals.is_sorted_by(|low, high| low < high)
}

/// Every part of each row, and each weight alone.
fn parts_of(rows: &[Terms], weights: usize) -> Option<Vec<Terms>> {
    let mut parts: Vec<_> = (0..weights)
        .map(|place| vec![place])
        .chain([Vec::new()])
        .collect();
    let mut work = 0;
    for row in rows {
        let mut of_row = vec![Vec::new()];
        for equal in row.chunk_by(PartialEq::eq) {
            // Long sums count for more.
            work += of_row.len() * equal.len() * row.len().div_ceil(16);
            if work > MAX_SUMS {
                return None;
            }
            let longer = |terms: &Terms| {
                (0..=equal.len())
                    .map(|count| [terms, &equal[..count]].concat())
                    .collect::<Vec<_>>()
            };
            of_row = of_row.iter().flat_map(longer).collect();
        }
        parts.extend(of_row);
    }
    parts.arrange();
    parts.dedup();
    Some(parts)
}

fn add(total: &mut Combination, factor: &Rational, other: &Combination) {
    for (&place, own) in other {
        *total.entry(place).or_default() += factor * own;
    }
    total.retain(|_, factor| !factor.is_zero());
}

/// Makes two sums equal by giving up the largest weight that is still free, which changes least.
fn impose(left: &Terms, right: &Terms, solution: &mut [Combination]) {
    let mut zero = Combination::new();
    for (terms, sign) in [(left, Rational::ONE), (right, Rational::NEG_ONE)] {
        terms
            .iter()
            .for_each(|&place| add(&mut zero, &sign, &solution[place]));
    }
    let Some((pivot, own)) = zero.last_key_value() else {
        return;
    };
    for combination in solution {
        if let Some(factor) = combination.get(pivot).map(|factor| -factor / own) {
            add(combination, &factor, &zero);
        }
    }
}
