//! A short cut through the lines that tools write: `(1, "a", 2)`, with or without spaces and quotes.
//!
//! It stops at any other line, and leaves that to the reader, which also reports the faults.

use crate::import::builder::Builder;
use crate::import::line::line_feed;
use crate::import::scanner::{Scanner, leading_digits, trailing_digits};

/// Reads transitions of an LTS from `state`. Returns how many, and whether a line of a later state
/// follows.
#[inline(never)]
pub fn transitions(scanner: &mut Scanner, builder: &mut Builder, state: u64) -> (u64, bool) {
    let Some(lines) = scanner.fresh_span() else {
        return (0, false);
    };
    let (text, states) = (scanner.upcoming(), scanner.states());
    let start = match source(text) {
        Some((source, start)) if source == state => start,
        other => return (0, other.is_some_and(|(source, _)| source > state)),
    };
    let head = |at: usize| {
        let bytes = text[at..].first_chunk().expect("a text is padded");
        u128::from_le_bytes(*bytes) & !(u128::MAX << (8 * start))
    };
    let (mut at, mut count) = (0, 0);
    while at < lines
        && head(at) == head(0)
        && let Some((action, target, length)) = step(&text[at..], start, builder)
        && target < states
    {
        builder.step(action, target);
        (at, count) = (at + length, count + 1);
    }
    scanner.pass(at);
    let is_later = |(source, _)| source > state;
    (
        count,
        at < lines && source(&text[at..]).is_some_and(is_later),
    )
}

/// The state at the start of a `line`, and where the comma after it ends.
#[inline(always)]
fn source(line: &[u8]) -> Option<(u64, usize)> {
    let (source, digits) = leading_digits(&line[1..]);
    (line[0] == b'(' && digits > 0 && line[1 + digits] == b',').then_some((source, digits + 2))
}

/// The known action from `start` on, the target and the length of the `line`.
#[inline(always)]
fn step(line: &[u8], start: usize, builder: &Builder) -> Option<(u64, u64, usize)> {
    let end = line_feed(line)?;
    let close = end.checked_sub(1).filter(|&close| line[close] == b')')?;
    let (target, digits) = trailing_digits(line[..close].last_chunk()?);
    let before = close.checked_sub(digits + 1)?;
    let comma = before.checked_sub(usize::from(line[before] == b' '))?;
    let open = start + usize::from(line[start] == b' ');
    if digits == 0 || comma <= open || line[comma] != b',' {
        return None;
    }
    let (first, last) = (line[open], line[comma - 1]);
    let is_quoted = (first == b'"') & (last == b'"') & (open + 1 < comma);
    if !(is_quoted | (first.is_ascii_alphanumeric() & (last > b' '))) {
        return None;
    }
    let name = open + usize::from(is_quoted)..comma - usize::from(is_quoted);
    Some((builder.known_action(line, name)?, target, end + 1))
}
