//! Reads the fields of lines.

use super::span::Span;
use crate::error::{Error, Result, quote};
use crate::numbers::interval_length;

const ONES: u64 = u64::MAX / 0xFF;
const HIGH_BITS: u64 = 0x80 * ONES;

/// Where something was, for a later error.
#[derive(Debug, Clone, Copy, Default)]
pub struct Place {
    span: u32,
    offset: u32,
}

impl Place {
    /// The place so many `bytes` further on in the line.
    #[inline]
    pub fn later(self, bytes: usize) -> Self {
        let offset = self.offset + bytes as u32;
        Self { offset, ..self }
    }
}

/// A position in some spans. Every method that reads a field also skips the spaces after it.
pub struct Scanner<'a> {
    spans: &'a [Span],
    span: usize,
    /// The current span's text. Its padding lets any line be read in whole words.
    bytes: &'a [u8],
    at: usize,
    end: usize,
    states: u64,
    line: Place,
    /// The state of the current line, if it was read and belongs to a later turn.
    waiting: Option<u64>,
}

/// The number that the digits among the first eight bytes of `text` make, and how many they are.
#[inline(always)]
pub fn leading_digits(text: &[u8]) -> (u64, usize) {
    // A digit's byte becomes its value. The lowest byte that is then above 9 gets its high bit.
    let word = u64::from_le_bytes(text[..8].try_into().expect("eight bytes")) ^ (0x30 * ONES);
    let length = ((word | word.wrapping_add(0x76 * ONES)) & HIGH_BITS).trailing_zeros() / 8;
    (
        join_digits(word.wrapping_shl(64 - 8 * length)),
        length as usize,
    )
}

/// The same for the digits at the end of `text`.
#[inline(always)]
pub fn trailing_digits(text: &[u8; 8]) -> (u64, usize) {
    let word = u64::from_le_bytes(*text) ^ (0x30 * ONES);
    // Without the high bits, no sum carries into a later byte.
    let others = (word | ((word & !HIGH_BITS) + 0x76 * ONES)) & HIGH_BITS;
    let length = others.leading_zeros() / 8;
    let singles = word & !u64::MAX.unbounded_shr(8 * length);
    (join_digits(singles), length as usize)
}

/// The number with a digit in each byte, of which the highest is the last.
#[inline(always)]
fn join_digits(singles: u64) -> u64 {
    let pairs = (singles.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

impl<'a> Scanner<'a> {
    /// `states` is the number of the model's states.
    pub fn new(spans: &'a [Span], states: u64) -> Self {
        let (bytes, range) = spans
            .first()
            .map_or((&[][..], 0..0), |span| (span.padded(), span.range.clone()));
        Self {
            spans,
            span: 0,
            bytes,
            at: range.start,
            end: range.end,
            states,
            line: Place::default(),
            waiting: None,
        }
    }

    #[inline(always)]
    pub fn place(&self) -> Place {
        Place {
            span: self.span as u32,
            offset: self.at as u32,
        }
    }

    /// The start of the current line.
    #[inline(always)]
    pub fn line(&self) -> Place {
        self.line
    }

    #[cold]
    pub fn error_at(&self, place: Place, cause: impl Into<String>) -> Error {
        self.spans[place.span as usize].error(place.offset as usize, cause.into())
    }

    /// Says that `what` should be here.
    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let rest = self.rest_of_line();
        let found = match rest.split(u8::is_ascii_whitespace).next() {
            Some(word @ [_, ..]) => quote(word),
            _ => "the end of the line".into(),
        };
        self.error_at(self.place(), format!("expected {what}, found {found}"))
    }

    #[inline(always)]
    pub fn peek(&self) -> u8 {
        self.bytes[self.at]
    }

    #[inline(always)]
    fn word(&self) -> u64 {
        let bytes = &self.bytes[self.at..self.at + 8];
        u64::from_le_bytes(bytes.try_into().expect("eight bytes"))
    }

    #[inline(always)]
    fn skip_spaces(&mut self) {
        while matches!(self.peek(), b' ' | b'\t') {
            self.at += 1;
        }
    }

    /// Moves `length` bytes on, within the line.
    #[inline(always)]
    pub fn skip(&mut self, length: usize) {
        self.at += length;
        self.skip_spaces();
    }

    /// Moves to `offset` of the current span's text.
    #[inline(always)]
    pub fn move_to(&mut self, offset: usize) {
        self.at = offset;
    }

    /// Moves over whole lines that the caller has read from [`Self::upcoming`].
    #[inline(always)]
    pub fn pass(&mut self, length: usize) {
        self.at += length;
    }

    /// Passes `byte` if it is next.
    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == byte;
        if is_next {
            self.skip(1);
        }
        is_next
    }

    #[inline(always)]
    pub fn expect(&mut self, byte: u8) -> Result<()> {
        match self.eat(byte) {
            true => Ok(()),
            false => Err(self.expected(&quote([byte]))),
        }
    }

    /// Passes `keyword` if it is the next token.
    #[inline]
    pub fn eat_keyword<const N: usize>(&mut self, keyword: &[u8; N]) -> bool {
        let is_next = (self.bytes[self.at..].split_first_chunk())
            .is_some_and(|(word, rest)| word == keyword && rest[0] <= b' ');
        if is_next {
            self.skip(keyword.len());
        }
        is_next
    }

    /// Up to the line feed.
    #[inline]
    pub fn rest_of_line(&self) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        &rest[..memchr::memchr(b'\n', rest).unwrap_or(0)]
    }

    /// The rest of the line, later lines and the padding.
    #[inline(always)]
    pub fn upcoming(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// [`Self::upcoming`], unless the span is at its end or [`Self::next_line_of`] has begun a line.
    #[inline(always)]
    pub fn fresh_lines(&self) -> Option<&'a [u8]> {
        (self.at < self.end && self.waiting.is_none()).then(|| self.upcoming())
    }

    /// How many bytes of [`Self::fresh_lines`] belong to the span.
    #[inline(always)]
    pub fn fresh_span(&self) -> Option<usize> {
        self.fresh_lines().map(|_| self.end - self.at)
    }

    /// The number of the model's states.
    #[inline(always)]
    pub fn states(&self) -> u64 {
        self.states
    }

    /// Moves to the next line that is neither blank nor a comment, if there is one.
    #[inline(always)]
    pub fn next_line(&mut self) -> bool {
        let is_plain = self.at < self.end && matches!(self.peek(), b'(' | b'0'..=b'9');
        let found = is_plain || self.find_line();
        self.line = self.place();
        found
    }

    /// Like [`Self::next_line`], and faster where lines start with a word, after a tab at most.
    #[inline(always)]
    pub fn next_worded_line(&mut self) -> bool {
        if self.at < self.end {
            self.at += usize::from(self.peek() == b'\t');
            if self.peek().is_ascii_lowercase() {
                self.line = self.place();
                return true;
            }
        }
        self.next_line()
    }

    /// Takes the very next line, even if it is a comment.
    pub fn take_line(&mut self) -> Option<&'a [u8]> {
        while self.at >= self.end {
            self.next_span()?;
        }
        self.skip_spaces();
        let line = self.rest_of_line();
        self.at += line.len() + 1;
        Some(line)
    }

    fn next_span(&mut self) -> Option<()> {
        let span = self.spans.get(self.span + 1)?;
        self.span += 1;
        (self.bytes, self.at, self.end) = (span.padded(), span.range.start, span.range.end);
        Some(())
    }

    fn find_line(&mut self) -> bool {
        loop {
            while self.at < self.end {
                self.skip_spaces();
                match self.bytes[self.at..] {
                    [b'\n', ..] => self.at += 1,
                    [b'#', ..] | [b'/', b'/', ..] => self.skip_line(),
                    _ => return true,
                }
            }
            if self.next_span().is_none() {
                return false;
            }
        }
    }

    pub fn skip_line(&mut self) {
        self.at += self.rest_of_line().len() + 1;
    }

    /// Whether only a comment is left of the line.
    #[inline(always)]
    pub fn at_line_end(&self) -> bool {
        matches!(self.peek(), b'\n' | b'#')
    }

    #[inline(always)]
    pub fn end_line(&mut self) -> Result<()> {
        match self.peek() {
            b'\n' => self.at += 1,
            b'#' => self.skip_line(),
            _ => return Err(self.expected("the end of the line")),
        }
        Ok(())
    }

    /// Whether the next line is about `state`. If so, `start` has read its beginning and returned
    /// that state; it returns nothing for a line that it skipped.
    #[inline(always)]
    pub fn next_line_of(
        &mut self,
        state: u64,
        start: impl Copy + FnOnce(&mut Self) -> Result<Option<u64>>,
    ) -> Result<bool> {
        let own = loop {
            if let Some(own) = self.waiting {
                break own;
            }
            if !self.next_line() {
                return Ok(false);
            }
            self.waiting = start(self)?;
        };
        if own < state {
            return Err(self.out_of_order());
        }
        self.waiting = (own > state).then_some(own);
        Ok(own == state)
    }

    /// Confirms that every line had its turn.
    #[inline(never)]
    pub fn finish(&mut self, start: &dyn Fn(&mut Self) -> Result<Option<u64>>) -> Result<()> {
        self.next_line_of(u64::MAX, start).map(drop)
    }

    #[cold]
    fn out_of_order(&self) -> Error {
        self.error_at(self.line, "the states are out of order")
    }

    /// Reads digits that fit a word, and stays right behind them.
    #[inline(always)]
    fn digits(&mut self) -> Option<u64> {
        let (number, length) = leading_digits(self.upcoming());
        if !(1..8).contains(&length) {
            return self.many_digits();
        }
        self.at += length;
        Some(number)
    }

    fn many_digits(&mut self) -> Option<u64> {
        let rest = &self.bytes[self.at..];
        let digits = &rest[..rest.iter().take_while(|byte| byte.is_ascii_digit()).count()];
        let add =
            |number: u64, digit: &u8| number.checked_mul(10)?.checked_add(u64::from(digit - b'0'));
        self.at += digits.len();
        digits
            .iter()
            .try_fold(0, add)
            .filter(|_| !digits.is_empty())
    }

    /// Reads a whole number that white space or one of `followers` ends.
    #[inline(always)]
    pub fn integer(&mut self, what: &str, followers: &[u8]) -> Result<u64> {
        let start = self.at;
        match self.digits() {
            Some(number) if self.peek() <= b' ' || followers.contains(&self.peek()) => {
                self.skip_spaces();
                Ok(number)
            }
            _ => {
                self.at = start;
                Err(self.expected(what))
            }
        }
    }

    /// Like [`Self::integer`], for a state of the model.
    #[inline(always)]
    pub fn state(&mut self, followers: &[u8]) -> Result<u64> {
        let place = self.place();
        let state = self.integer("a state's number", followers)?;
        self.check_state(state, place)
    }

    /// Confirms that the number which was at `place` is a state of the model.
    #[inline(always)]
    pub fn check_state(&self, state: u64, place: Place) -> Result<u64> {
        match state < self.states {
            true => Ok(state),
            false => Err(self.no_such_state(place, state)),
        }
    }

    /// Reads the next token if it is a whole number, and also returns its place.
    #[inline(always)]
    pub fn plain_integer(&mut self) -> Option<(u64, Place)> {
        let (start, place) = (self.at, self.place());
        let number = self.digits().filter(|_| self.peek() <= b' ');
        match number {
            Some(_) => self.skip_spaces(),
            None => self.at = start,
        }
        number.map(|number| (number, place))
    }

    #[cold]
    fn no_such_state(&self, place: Place, state: u64) -> Error {
        self.error_at(
            place,
            format!(
                "there is no state {state}: the model declares {} states, which count from 0",
                self.states
            ),
        )
    }

    /// Reads up to white space or a control character. The token is empty at the end of the line.
    #[inline(always)]
    pub fn token(&mut self) -> &'a [u8] {
        let start = self.at;
        loop {
            // The lowest byte that is a space or less gets its high bit.
            let word = self.word();
            let ends = word.wrapping_sub(0x21 * ONES) & !word & HIGH_BITS;
            self.at += ends.trailing_zeros() as usize / 8;
            if ends != 0 {
                break;
            }
        }
        let token = &self.bytes[start..self.at];
        self.skip_spaces();
        token
    }

    /// Like [`Self::token`], but an interval may have spaces.
    #[inline(always)]
    pub fn weight(&mut self) -> &'a [u8] {
        match self.peek() {
            b'[' => self.interval(),
            _ => self.token(),
        }
    }

    /// Reads from `[` to `]`.
    pub fn interval(&mut self) -> &'a [u8] {
        let token = &self.upcoming()[..interval_length(self.upcoming())];
        self.skip(token.len());
        token
    }

    /// Reads up to a byte that `ends` the token, or white space.
    #[inline(always)]
    pub fn token_until(&mut self, ends: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let token = &rest[..rest
            .iter()
            .take_while(|&&byte| byte > b' ' && !ends(byte))
            .count()];
        self.skip(token.len());
        token
    }
}
