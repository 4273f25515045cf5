//! Short cuts for lines that are laid out as Storm writes them. Each declines any other line, which
//! the scanner then reads field by field.

use crate::import::builder::Builder;
use crate::import::line::Line;

/// A line such as `state 7 !2.5 [1, 0] goal`.
pub struct State<'a> {
    pub number: u64,
    /// Empty unless the model `is_timed`.
    pub exit_rate: &'a [u8],
    pub exit_rate_start: usize,
    /// The rewards and the labels, as written.
    pub fields: &'a [u8],
    pub length: usize,
}

#[inline(always)]
pub fn state(text: &[u8], is_timed: bool) -> Option<State<'_>> {
    let line = Line::new(text, b"state ")?;
    let (number, mut gap) = line.number(6)?;
    let (mut exit_rate, exit_rate_start) = (&[][..], gap + 2);
    if is_timed {
        (line.bytes[gap..gap + 2] == *b" !").then_some(())?;
        (exit_rate, gap) = line.field(exit_rate_start)?;
    }
    let (fields, length) = line.rest(text, gap)?;
    Some(State {
        number,
        exit_rate,
        exit_rate_start,
        fields,
        length,
    })
}

/// A line such as `action send [1, 0]`.
pub struct Action<'a> {
    pub name: &'a [u8],
    /// As written.
    pub rewards: &'a [u8],
    pub length: usize,
}

#[inline(always)]
pub fn action(text: &[u8]) -> Option<Action<'_>> {
    let line = Line::new(text, b"action ")?;
    let (name, gap) = line.field(7)?;
    let (rewards, length) = line.rest(text, gap)?;
    Some(Action {
        name,
        rewards,
        length,
    })
}

/// Adds the transitions that `text` starts with, as long as their weights are known and not
/// `zero`. Returns the length of their lines.
#[inline(always)]
pub fn transitions(
    text: &[u8],
    states: u64,
    action: u64,
    zero: Option<u64>,
    builder: &mut Builder,
) -> usize {
    let mut rest = text;
    while let Some(line) = Line::new(rest, b"\t\t")
        && let (Some((target, gap)), Some(end)) = (line.number(2), line.end())
        && line.bytes[gap..gap + 3] == *b" : "
        && target < states
    {
        match builder.known_weight(line.bytes, gap + 3..end) {
            Some(weight) if Some(weight) != zero => builder.branch(action, weight, target),
            _ => break,
        }
        rest = &rest[end + 1..];
    }
    text.len() - rest.len()
}
