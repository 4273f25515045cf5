//! Names that count up, as `s0`, `s1`, `s2`. Programs write them so, and they need no table.

use std::fmt::Write;

use super::Mention;
use crate::input::Block;
use crate::text::plan::small_number;

/// The least number of each count of digits, which rules out leading zeros.
const LEAST: [u64; 9] = [
    u64::MAX,
    0,
    10,
    100,
    1_000,
    10_000,
    100_000,
    1_000_000,
    10_000_000,
];

/// The names that are a prefix and then a number of a range, in decimal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::text) struct Numbering {
    /// Fewer than eight bytes, as a little-endian word.
    prefix: u64,
    prefix_length: usize,
    first: u64,
    count: u64,
}

impl Numbering {
    /// The numbering that `lines` follow, if they follow one.
    pub(in crate::text) fn of(lines: &str) -> Option<Self> {
        let name = lines.split('\n').next()?;
        let prefix = name
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .as_bytes();
        if prefix.len() >= 8 || prefix.starts_with(b"\"") {
            return None;
        }
        let mut numbering = Self {
            prefix: prefix
                .iter()
                .rfold(0, |word, &byte| word << 8 | u64::from(byte)),
            prefix_length: prefix.len(),
            first: small_number(&name.as_bytes()[prefix.len()..])?,
            count: u64::MAX,
        };
        let padded = [lines.as_bytes(), &[0; Block::PADDING]].concat();
        let (mut start, mut count) = (0, 0);
        for end in memchr::memchr_iter(b'\n', lines.as_bytes()) {
            if numbering.find(&padded, Mention::new(start, end - start)) != Some(count) {
                return None;
            }
            (start, count) = (end + 1, count + 1);
        }
        numbering.count = count;
        Some(numbering)
    }

    pub(super) fn followed_by(self, later: Self) -> Option<Self> {
        (later.prefix == self.prefix && later.first == self.first + self.count).then_some(Self {
            count: self.count + later.count,
            ..self
        })
    }

    /// The names, some thousand lines at a time.
    pub(super) fn lines(self) -> impl Iterator<Item = String> {
        const BATCH: u64 = 1 << 14;
        let prefix =
            String::from_utf8_lossy(&self.prefix.to_le_bytes()[..self.prefix_length]).into_owned();
        let end = self.first + self.count;
        (self.first..end).step_by(BATCH as usize).map(move |start| {
            let mut lines = String::new();
            for number in start..end.min(start + BATCH) {
                let _ = writeln!(lines, "{prefix}{number}");
            }
            lines
        })
    }

    pub(super) fn resolve(
        self,
        text: &[u8],
        cells: &mut [u64],
        mut otherwise: impl FnMut(Mention) -> u64,
    ) {
        for cell in cells {
            let mention = Mention(*cell);
            *cell = self
                .find(text, mention)
                .unwrap_or_else(|| otherwise(mention));
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, text: &[u8], mention: Mention) -> Option<u64> {
        let prefix_length = self.prefix_length % 8;
        let window = &text[mention.start()..mention.start() + 16];
        let word = |start: usize| {
            u64::from_le_bytes(window[start..start + 8].try_into().expect("eight bytes"))
        };
        if word(0) & ((1 << (8 * prefix_length)) - 1) != self.prefix {
            return None;
        }
        let number = match mention.length().wrapping_sub(prefix_length) {
            digits @ 1..=8 => eight_digits(word(prefix_length), digits)?,
            9..=18 => small_number(&mention.token(text)[prefix_length..])
                .filter(|_| window[prefix_length] != b'0')?,
            _ => return None,
        };
        Some(number.wrapping_sub(self.first)).filter(|&state| state < self.count)
    }
}

/// The number in the first `count` bytes of `word`, if they are its decimal digits.
#[inline(always)]
fn eight_digits(word: u64, count: usize) -> Option<u64> {
    const BYTES: u64 = 0x0101_0101_0101_0101;
    let digits = (word ^ (BYTES * 0x30)) << (64 - 8 * count);
    // A byte above 9 reaches its top bit. Then pairs, fours and the eight are joined in turn.
    let strays = (digits.wrapping_add(BYTES * 0x76) | digits) & (BYTES * 0x80);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    let number = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
    (strays == 0 && number >= LEAST[count]).then_some(number)
}
