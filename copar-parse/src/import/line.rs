//! Finds the fields of a line sixteen bytes at a time, for the short cuts of readers.
//!
//! Where the next line starts does not depend on reading this one, so the processor overlaps them.

use wide::u8x16;

use super::scanner::leading_digits;

/// How many bytes of a line are looked at. The padding of a text is longer.
const WIDTH: usize = 48;

/// The start of a text.
pub struct Line<'a> {
    pub bytes: &'a [u8; WIDTH],
    /// The end of the first line, or [`WIDTH`] or more if that is later.
    end: usize,
}

impl<'a> Line<'a> {
    /// Nothing unless the line starts with `prefix`.
    #[inline(always)]
    pub fn new<const N: usize>(text: &'a [u8], prefix: &[u8; N]) -> Option<Self> {
        let bytes = text
            .first_chunk::<WIDTH>()
            .filter(|bytes| bytes.first_chunk() == Some(prefix))?;
        let end = find(bytes, |lanes| lanes.cmp_eq(u8x16::splat(b'\n'))).trailing_zeros() as usize;
        Some(Self { bytes, end })
    }

    /// The place of the line feed, unless the line is long.
    #[inline(always)]
    pub fn end(&self) -> Option<usize> {
        (self.end < WIDTH).then_some(self.end)
    }

    /// The number of up to eight digits at `start`, and where they end.
    #[inline(always)]
    pub fn number(&self, start: usize) -> Option<(u64, usize)> {
        let (number, digits) = leading_digits(&self.bytes[start..]);
        (digits > 0).then_some((number, start + digits))
    }

    /// The field at `start`, and where it ends.
    #[inline(always)]
    pub fn field(&self, start: usize) -> Option<(&'a [u8], usize)> {
        let is_gap = |lanes: u8x16| lanes.min(u8x16::splat(b' ')).cmp_eq(lanes);
        let end = start + (find(self.bytes, is_gap) >> start).trailing_zeros() as usize;
        (start < end && end < WIDTH).then(|| (&self.bytes[start..end], end))
    }

    /// What follows the space or line feed at `gap`, and the length of the line in `text`.
    #[inline(always)]
    pub fn rest(&self, text: &'a [u8], gap: usize) -> Option<(&'a [u8], usize)> {
        let end = match self.bytes[gap] {
            b'\n' => return Some((&[], gap + 1)),
            b' ' if self.end < WIDTH => self.end,
            b' ' => WIDTH + memchr::memchr(b'\n', &text[WIDTH..])?,
            _ => return None,
        };
        Some((&text[gap + 1..end], end + 1))
    }
}

/// Where the first line of a padded `text` ends.
#[inline(always)]
pub fn line_feed(text: &[u8]) -> Option<usize> {
    (Line::new(text, &[])?.end()).or_else(|| memchr::memchr(b'\n', text))
}

#[inline(always)]
fn find(bytes: &[u8; WIDTH], test: impl Fn(u8x16) -> u8x16) -> u64 {
    let bits = |&lanes: &[u8; 16]| u64::from(test(u8x16::new(lanes)).move_mask().cast_unsigned());
    bytes
        .as_chunks()
        .0
        .iter()
        .rfold(0, |later, lanes| later << 16 | bits(lanes))
}
