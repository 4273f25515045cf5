//! Reads the schedulers that Storm exports, as a table or as JSON.

use std::fmt::Write;

use anyhow::{Result, bail};
use serde_json::Value;

use super::answers::Answers;

const WITH_MEMORY: &str = "this scheduler has memory, and only a memoryless one can be lifted";
const RANDOMISED: &str = "this scheduler is randomised, and only a deterministic one can be lifted";

/// The lines `state choice` that say the same as `answers`, if those are a scheduler of Storm.
/// `choice_counts` has the number of choices of each state.
pub fn as_lines(answers: &Answers, choice_counts: &[usize]) -> Result<Option<Answers>> {
    let text = answers.text().trim_start_matches('\u{FEFF}').trim_start();
    let lines = match text.as_bytes() {
        [b'_', b'_', ..] => of_table(answers)?,
        [b'[', ..] => of_json(text, answers.label(), choice_counts)?,
        _ => return Ok(None),
    };
    Ok(Some(Answers::of_text(&answers.label(), lines)))
}

/// Keeps each state on its line, so that an error can name that.
fn of_table(answers: &Answers) -> Result<String> {
    let mut lines = String::new();
    for (line, number) in answers.text().lines().zip(1..) {
        let line = line.trim();
        let digits = line.find(|letter: char| !letter.is_ascii_digit());
        let (state, rest) = line.split_at(digits.unwrap_or(line.len()));
        // A state may be followed by its valuation in square brackets, and a choice by its labels.
        let rest = match rest.strip_prefix(": [") {
            Some(valuation) => valuation.split_once(']').unwrap_or_default().1,
            None => rest,
        };
        match rest.split_whitespace().next().unwrap_or_default() {
            _ if line.contains("scheduler") && !line.contains("memoryless") => {
                return Err(answers.error(number, WITH_MEMORY));
            }
            _ if line.contains("scheduler") && !line.contains(" deterministic") => {
                return Err(answers.error(number, RANDOMISED));
            }
            _ if state.is_empty() => {}
            choice if choice.starts_with("undefined") => write!(lines, "{state} -")?,
            choice => write!(lines, "{state} {choice}")?,
        }
        lines.push('\n');
    }
    Ok(lines)
}

/// Storm numbers the choices of all states in one sequence, and may name a state by its valuation.
fn of_json(text: &str, label: String, choice_counts: &[usize]) -> Result<String> {
    let entries: Vec<Value> = match serde_json::from_str(text) {
        Ok(entries) => entries,
        Err(error) => bail!("{label}:{}:{}: {error}", error.line(), error.column()),
    };
    // A state without choices has a loop in the file that Storm read.
    let add = |end: &mut usize, &count: &usize| {
        *end += count.max(1);
        Some(*end)
    };
    let ends: Vec<_> = choice_counts.iter().scan(0, add).collect();
    let mut lines = String::new();
    for (entry, number) in entries.iter().zip(1..) {
        let index = match (entry.get("m"), entry["c"].as_array().map(Vec::as_slice)) {
            (Some(_), _) => bail!("{label}: {WITH_MEMORY}"),
            (_, Some([_, _, ..])) => bail!("{label}: {RANDOMISED}"),
            (_, Some([choice])) => choice["index"].as_u64(),
            _ if entry["c"] == "undefined" => continue,
            _ => None,
        };
        let Some(index) = index.and_then(|index| usize::try_from(index).ok()) else {
            bail!("{label}: entry {number} has no choice with an index, as Storm's schedulers do");
        };
        let state = ends.partition_point(|&end| end <= index);
        let is_misplaced = entry["s"]
            .as_u64()
            .is_some_and(|named| named != state as u64);
        if state == ends.len() || is_misplaced {
            bail!(
                "{label}: entry {number} has the choice {index}, which its state lacks in the quotient; give the same --reachable and --initial as for the quotient"
            );
        }
        let first = state.checked_sub(1).map_or(0, |before| ends[before]);
        writeln!(lines, "{state} {}", index - first)?;
    }
    Ok(lines)
}
