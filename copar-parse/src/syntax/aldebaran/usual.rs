//! A short cut through the lines that tools write: `(1, "a", 2)`, with or without spaces and quotes.
//!
//! It stops at any other line, and leaves that to the reader, which also reports the faults.

use crate::import::builder::Builder;
use crate::import::line::line_feed;
use crate::import::scanner::{Scanner, leading_digits, trailing_digits};

/// Reads transitions of an LTS from `state`. Returns how many, and whether a line of a later state
/// follows.
#[inline(always)]
pub fn transitions(scanner: &mut Scanner, builder: &mut Builder, state: u64) -> (u64, bool) {
    let Some(lines) = scanner.fresh_span() else {
        return (0, false);
    };
    let (text, mut at, mut count) = (scanner.upcoming(), 0, 0);
    let is_whole = loop {
        if at >= lines || text[at] != b'(' {
            break false;
        }
        let line = &text[at..];
        let (source, digits) = leading_digits(&line[1..]);
        if digits == 0 || line[1 + digits] != b',' {
            break false;
        }
        if source != state {
            break source > state;
        }
        let Some((action, target, length)) = step(line, digits + 2, builder) else {
            break false;
        };
        if target >= scanner.states() {
            break false;
        }
        builder.step(action, target);
        (at, count) = (at + length, count + 1);
    };
    scanner.pass(at);
    (count, is_whole)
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
