//! Short cuts for lines that are laid out as Storm writes them. Each declines any other line, which
//! the scanner then reads field by field.

use wide::u8x16;

use crate::import::builder::Builder;
use crate::import::scanner::leading_digits;

/// How many bytes of a line are looked at. The padding of a text is longer.
const WIDTH: usize = 48;

/// The start of a text.
struct Line<'a> {
    bytes: &'a [u8; WIDTH],
    /// The end of the first line, or [`WIDTH`] or more if that is later.
    end: usize,
}

impl<'a> Line<'a> {
    /// Nothing unless the line starts with `prefix`.
    #[inline(always)]
    fn new<const N: usize>(text: &'a [u8], prefix: &[u8; N]) -> Option<Self> {
        let bytes = text
            .first_chunk::<WIDTH>()
            .filter(|bytes| bytes.first_chunk() == Some(prefix))?;
        let end = find(bytes, |lanes| lanes.simd_eq(u8x16::splat(b'\n'))).trailing_zeros() as usize;
        Some(Self { bytes, end })
    }

    /// The field at `start`, and where it ends.
    #[inline(always)]
    fn field(&self, start: usize) -> Option<(&'a [u8], usize)> {
        let is_gap = |lanes: u8x16| lanes.min(u8x16::splat(b' ')).simd_eq(lanes);
        let end = start + (find(self.bytes, is_gap) >> start).trailing_zeros() as usize;
        (start < end && end < WIDTH).then(|| (&self.bytes[start..end], end))
    }

    /// What follows the space or line feed at `gap`, and the length of the line in `text`.
    #[inline(always)]
    fn rest(&self, text: &'a [u8], gap: usize) -> Option<(&'a [u8], usize)> {
        let end = match self.bytes[gap] {
            b'\n' => return Some((&[], gap + 1)),
            b' ' if self.end < WIDTH => self.end,
            b' ' => WIDTH + memchr::memchr(b'\n', &text[WIDTH..])?,
            _ => return None,
        };
        Some((&text[gap + 1..end], end + 1))
    }
}

#[inline(always)]
fn find(bytes: &[u8; WIDTH], test: impl Fn(u8x16) -> u8x16) -> u64 {
    let bits = |&lanes: &[u8; 16]| u64::from(test(u8x16::from_array(lanes)).to_bitmask());
    bytes
        .as_chunks()
        .0
        .iter()
        .rfold(0, |later, lanes| later << 16 | bits(lanes))
}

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
    let (number, digits) = leading_digits(&line.bytes[6..]);
    let (mut gap, mut exit_rate) = (6 + digits, &[][..]);
    let exit_rate_start = gap + 2;
    if is_timed {
        (line.bytes[gap..gap + 2] == *b" !").then_some(())?;
        (exit_rate, gap) = line.field(exit_rate_start)?;
    }
    let (fields, length) = line.rest(text, gap)?;
    (digits > 0).then_some(State {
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
    while let Some(Line { bytes, end }) = Line::new(rest, b"\t\t")
        && end < WIDTH
    {
        let (target, digits) = leading_digits(&bytes[2..]);
        if digits == 0 || bytes[2 + digits..5 + digits] != *b" : " || target >= states {
            break;
        }
        match builder.known_weight(bytes, 5 + digits..end) {
            Some(weight) if Some(weight) != zero => builder.branch(action, weight, target),
            _ => break,
        }
        rest = &rest[end + 1..];
    }
    text.len() - rest.len()
}
