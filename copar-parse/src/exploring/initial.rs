//! Finds the initial states.
//!
//! For `init ... endinit` it halves the variables' ranges one after the other. Interval arithmetic
//! shows when the condition fails on all that is left, so few valuations are tried.

use copar_explore::{Limits, Search, TooLarge};

use super::evaluator::variables_of;
use super::front::Front;
use super::variables::Variables;
use crate::error::Result;
use crate::properties::language::term::{Operation, ROWS, Step, Term};
use crate::properties::language::text::Place;

/// How many ranges may be tried in vain, beyond what the states that were found account for.
const MAX_FRUITLESS: u64 = 20_000_000;

/// The least and the greatest value. A truth value is 0 or 1.
type Bounds = [f64; 2];

type Found = std::result::Result<Vec<u64>, TooLarge>;

const ANY: Bounds = [f64::NEG_INFINITY, f64::INFINITY];

/// The initial states end to end, unless there are more than the `search` allows.
pub fn states(front: &Front, variables: &Variables, search: &Search) -> Result<Found> {
    match &front.program.initial {
        None => Ok(Ok(declared(variables))),
        Some(condition) => {
            let term = front.scope.condition(condition)?;
            satisfying(&term, condition.place, variables, search)
        }
    }
}

/// The state with each variable's own initial value.
fn declared(variables: &Variables) -> Vec<u64> {
    let mut state = vec![0; variables.words];
    for variable in &variables.list {
        (variable.field).set(&mut state, (variable.initial - variable.least) as u64);
    }
    state
}

fn satisfying(
    condition: &Term,
    place: Place,
    variables: &Variables,
    search: &Search,
) -> Result<Found> {
    let (limits, progress) = (Limits::new(search), search.progress);
    let list = &variables.list;
    // The variables that the condition reads are fixed first, so that it fails early.
    let mut order = variables_of(condition, place, variables)?;
    let free = (0..list.len()).filter(|variable| order.binary_search(variable).is_err());
    order.extend(free.collect::<Vec<_>>());
    let range = |index: usize| [list[index].least as f64, list[index].greatest as f64];
    let mut ranges: Vec<Bounds> = (0..list.len()).map(range).collect();
    let mut inputs = vec![[0.0; ROWS]; list.len()];
    // For each halving on the way to the current ranges: its variable, the range before it, and
    // whether the upper half is the current one.
    let mut halvings: Vec<(usize, Bounds, bool)> = Vec::new();
    let (mut states, mut found, mut allowance) = (Vec::new(), 0, MAX_FRUITLESS);
    progress.begin("finding initial states", None);
    loop {
        let may_hold = bounds(condition, &ranges)[1] != 0.0;
        let is_wide = |&&variable: &&usize| ranges[variable][0] < ranges[variable][1];
        match order.iter().find(is_wide) {
            _ if !may_hold => {}
            Some(&variable) => {
                halvings.push((variable, ranges[variable], false));
                ranges[variable][1] = middle(ranges[variable]);
                continue;
            }
            None => {
                (inputs.iter_mut().zip(&ranges)).for_each(|(input, range)| input[0] = range[0]);
                if condition
                    .evaluate(&inputs, 0)
                    .map_err(|&cause| place.error(cause))?
                    != 0.0
                {
                    let start = states.len();
                    states.resize(start + variables.words, 0);
                    for (variable, range) in list.iter().zip(&ranges) {
                        let bits = (range[0] as i64 - variable.least) as u64;
                        variable.field.set(&mut states[start..], bits);
                    }
                    (found, allowance) = (found + 1, allowance + 1 + halvings.len() as u64);
                    if let Err(limit) = limits.check(found) {
                        return Ok(Err(limit));
                    }
                }
            }
        }
        allowance = allowance.checked_sub(1).ok_or_else(|| {
            place.error(format!(
                "{MAX_FRUITLESS} valuations were tried in vain for this condition; let it bound more variables directly"
            ))
        })?;
        if allowance % 4096 == 0 || found % 4096 == 4095 {
            progress.advance(0);
        }
        loop {
            match halvings.pop() {
                Some((variable, whole, true)) => ranges[variable] = whole,
                Some((variable, whole, false)) => {
                    ranges[variable] = [middle(whole) + 1.0, whole[1]];
                    halvings.push((variable, whole, true));
                    break;
                }
                None if found == 0 => return Err(place.error("no state meets this condition")),
                None => return Ok(Ok(states)),
            }
        }
    }
}

fn middle([least, greatest]: Bounds) -> f64 {
    least + ((greatest - least) / 2.0).floor()
}

fn truth(is_sure: bool, is_possible: bool) -> Bounds {
    [is_sure.into(), is_possible.into()]
}

/// Bounds on the values of `term` where each variable is within its range.
fn bounds(term: &Term, ranges: &[Bounds]) -> Bounds {
    let of = |part| bounds(part, ranges);
    match term {
        &Term::Value(value) if !value.is_nan() => [value; 2],
        Term::Value(_) => ANY,
        &Term::Input(input) => ranges[input],
        &Term::Within(input, low, high) => {
            let [least, greatest] = ranges[input];
            truth(
                low <= least && greatest <= high,
                low <= greatest && least <= high,
            )
        }
        Term::All(parts) => (parts.iter().map(of)).fold([1.0; 2], |a, b| pairwise(a, b, f64::min)),
        Term::Any(parts) => (parts.iter().map(of)).fold([0.0; 2], |a, b| pairwise(a, b, f64::max)),
        Term::Cases(parts) => {
            let (cases, otherwise) = parts.as_chunks();
            (cases.iter().rev()).fold(of(&otherwise[0]), |rest, [condition, value]| {
                match (of(condition), of(value)) {
                    ([_, 0.0], _) => rest,
                    ([1.0, _], own) => own,
                    (_, own) => [own[0].min(rest[0]), own[1].max(rest[1])],
                }
            })
        }
        Term::Fold(first, steps) => {
            (steps.iter()).fold(of(first), |left, step| apply(step, left, of(&step.operand)))
        }
    }
}

fn pairwise(left: Bounds, right: Bounds, join: fn(f64, f64) -> f64) -> Bounds {
    [join(left[0], right[0]), join(left[1], right[1])]
}

fn apply(step: &Step, left @ [a, b]: Bounds, right @ [c, d]: Bounds) -> Bounds {
    // An unbounded value may be no number at all, and then every comparison is open.
    let is_bounded = [a, b, c, d].iter().all(|bound| bound.is_finite());
    let at_corners = || {
        let corners = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| step.apply(x, y));
        let widen = |[least, greatest]: Bounds, corner: std::result::Result<f64, _>| {
            let value = corner.ok().filter(|value| value.is_finite())?;
            Some([least.min(value), greatest.max(value)])
        };
        let nothing = [f64::INFINITY, f64::NEG_INFINITY];
        corners.into_iter().try_fold(nothing, widen).unwrap_or(ANY)
    };
    use Operation::*;
    match step.operation {
        Equal | Same | Unequal | Distinct | Less | AtMost | Greater | AtLeast if !is_bounded => {
            [0.0, 1.0]
        }
        _ if !is_bounded => ANY,
        _ if left[0] == left[1] && right[0] == right[1] => at_corners(),
        Equal | Same => truth(false, a <= d && c <= b),
        Unequal | Distinct => truth(b < c || d < a, true),
        // These are monotone in each operand, so their extremes are at the corners.
        Less | AtMost | Greater | AtLeast | Add | Subtract | Multiply | Minimum | Maximum => {
            at_corners()
        }
        Floor | Ceiling | Round => at_corners(),
        Divide if c > 0.0 || d < 0.0 => at_corners(),
        _ => ANY,
    }
}
