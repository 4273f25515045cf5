//! Short cuts for lines that are laid out as Storm writes them. Each declines any other line, which
//! the scanner then reads field by field.

use wide::u8x16;

use crate::import::builder::Builder;
use crate::import::scanner::leading_digits;

/// How many bytes of a line are looked at. The padding of a text is longer.
const WIDTH: usize = 48;

/// The start of a text, with the end of its first line.
struct Line<'a> {
    bytes: &'a [u8; WIDTH],
    end: usize,
}

impl<'a> Line<'a> {
    /// Nothing unless the line starts with `prefix` and is short.
    #[inline(always)]
    fn new<const N: usize>(text: &'a [u8], prefix: &[u8; N]) -> Option<Self> {
        let bytes = text
            .first_chunk::<WIDTH>()
            .filter(|bytes| bytes.first_chunk() == Some(prefix))?;
        let end = find(bytes, |lanes| lanes.simd_eq(u8x16::splat(b'\n'))).trailing_zeros() as usize;
        (end < WIDTH).then_some(Self { bytes, end })
    }

    /// A bit for each byte from `start` on that ends a field, such as the line feed.
    #[inline(always)]
    fn gaps(&self, start: usize) -> u64 {
        find(self.bytes, |lanes| {
            lanes.min(u8x16::splat(b' ')).simd_eq(lanes)
        }) >> start
            << start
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

/// A state's line without rewards and labels.
pub struct BareState<'a> {
    pub number: u64,
    /// Empty unless the model `is_timed`.
    pub exit_rate: &'a [u8],
    pub length: usize,
}

/// `state 7`, or `state 7 !2.5` if the model `is_timed`.
#[inline(always)]
pub fn bare_state(text: &[u8], is_timed: bool) -> Option<BareState<'_>> {
    let line = Line::new(text, b"state ")?;
    let (number, digits) = leading_digits(&line.bytes[6..]);
    let (after, length) = (6 + digits, line.end + 1);
    let exit_rate = match is_timed {
        false if after == line.end => &[][..],
        true if line.bytes[after..after + 2] == *b" !"
            && line.gaps(after + 1).trailing_zeros() as usize == line.end =>
        {
            &line.bytes[after + 2..line.end]
        }
        _ => return None,
    };
    (digits > 0).then_some(BareState {
        number,
        exit_rate,
        length,
    })
}

/// The name in `action name`, and the length of the line.
#[inline(always)]
pub fn bare_action(text: &[u8]) -> Option<(&[u8], usize)> {
    let line = Line::new(text, b"action ")?;
    (line.gaps(7).trailing_zeros() as usize == line.end)
        .then(|| (&line.bytes[7..line.end], line.end + 1))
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
    while let Some(Line { bytes, end }) = Line::new(rest, b"\t\t") {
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
