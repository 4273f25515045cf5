//! `--const K=1:5` and `--const T=0:0.5:2`: a constant that takes several values in turn.

use copar_formats::lists::split;

use super::text::Text;
use crate::error::Result;

/// The most values of a range, and the most copies of one property.
pub const MAX_VALUES: usize = 10_000;

/// Takes the ranges out of the `--const` flags. Returns what is left, and for each range a text that
/// assigns all its values, as `K=1,K=2,K=3` does.
pub fn separate(flags: &[String]) -> Result<(Vec<Text>, Vec<Text>)> {
    let (mut single, mut ranges) = (Vec::new(), Vec::new());
    let is_range = |assignment: &str| assignment.contains(':') && !assignment.contains('?');
    for flag in flags {
        let assignments = match split(flag) {
            all if all.iter().any(|assignment| is_range(assignment)) => all,
            _ => vec![flag.clone()],
        };
        for assignment in assignments {
            let text = Text::of_flag("--const", &assignment);
            if !is_range(&assignment) {
                single.push(text);
                continue;
            }
            let all = spelled_out(&assignment).ok_or_else(|| {
                text.place(0, 0).error(format!(
                    "expected a range of 1 to {MAX_VALUES} numbers, as in K=LOW:HIGH or K=LOW:STEP:HIGH"
                ))
            })?;
            ranges.push(text.with_content(all));
        }
    }
    Ok((single, ranges))
}

fn spelled_out(assignment: &str) -> Option<String> {
    let (name, range) = assignment.split_once('=')?;
    let numbers = range.split(':').map(|word| word.trim().parse().ok());
    let (low, step, high): (f64, f64, f64) = match numbers.collect::<Option<Vec<_>>>()?[..] {
        [low, high] => (low, 1.0, high),
        [low, step, high] => (low, step, high),
        _ => return None,
    };
    // Rounding must not lose the last value of 0.1:0.1:0.3, nor show in its digits.
    let steps = ((high - low) / step + 1e-9).floor();
    let decimals = |number: f64| number.to_string().split('.').nth(1).map_or(0, str::len);
    let digits = decimals(low).max(decimals(step));
    let value = |index| format!("{name}={:.digits$}", low + index as f64 * step);
    (step > 0.0 && (0.0..MAX_VALUES as f64).contains(&steps))
        .then(|| Vec::from_iter((0..=steps as usize).map(value)).join(","))
}
