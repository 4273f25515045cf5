//! Names that count up, as `s0`, `s1`, `s2`. Programs write them so, and they need no table.

use super::lexer::small_number;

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

/// Times a byte, this repeats it through a word.
const BYTES: u64 = 0x0101_0101_0101_0101;

/// The names that are a prefix and then a number from `first` on, in decimal.
#[derive(Debug, Clone, Copy)]
pub(super) struct Numbering {
    /// Fewer than eight bytes, as a little-endian word.
    prefix: u64,
    prefix_mask: u64,
    prefix_length: usize,
    first: u64,
}

impl Numbering {
    /// The numbering that starts with the bare name `first`, if there is one.
    pub(super) fn starting_with(first: &[u8]) -> Option<Self> {
        let digits = first.iter().rev().take_while(|byte| byte.is_ascii_digit());
        let (prefix, digits) = first.split_at(first.len() - digits.count());
        let word = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        (prefix.len() < 8).then_some(Self {
            prefix: prefix.iter().rfold(0, word),
            prefix_mask: prefix.iter().fold(0, |mask, _| word(mask, &0xFF)),
            prefix_length: prefix.len(),
            first: canonical(digits)?,
        })
    }

    /// The state that `name` stands for.
    pub(super) fn find(&self, name: &[u8]) -> Option<u64> {
        let digits = name.strip_prefix(&self.prefix.to_le_bytes()[..self.prefix_length])?;
        canonical(digits)?.checked_sub(self.first)
    }

    /// The state and the end of the name at `start`, if it has at most eight digits.
    ///
    /// A letter after the digits is left for the caller to trip over. A number before the first
    /// wraps round to a state that no model has.
    #[inline(always)]
    pub(super) fn scan(&self, text: &[u8], start: usize) -> Option<(u64, usize)> {
        let prefix_length = self.prefix_length % 8;
        let window = &text[start..start + 16];
        let word =
            |at: usize| u64::from_le_bytes(window[at..at + 8].try_into().expect("eight bytes"));
        // Only a byte that is no digit reaches its top bit, up to the first such byte.
        let digits = word(prefix_length) ^ (BYTES * 0x30);
        let strays = (digits.wrapping_add(BYTES * 0x76) | digits) & (BYTES * 0x80);
        let count = strays.trailing_zeros() as usize / 8;
        // Pairs, fours and the eight are joined in turn.
        let digits = digits.wrapping_shl(64 - 8 * count as u32);
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
        let number = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
        let fits = word(0) & self.prefix_mask == self.prefix
            && number >= LEAST[count]
            && (strays != 0 || !window[prefix_length + 8].is_ascii_digit());
        fits.then(|| {
            (
                number.wrapping_sub(self.first),
                start + prefix_length + count,
            )
        })
    }
}

/// The number that is written as exactly `digits`.
fn canonical(digits: &[u8]) -> Option<u64> {
    small_number(digits).filter(|_| digits.len() <= 18 && !matches!(digits, [b'0', _, ..]))
}
