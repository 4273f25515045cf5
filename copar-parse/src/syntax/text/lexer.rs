//! Where names, numbers and gaps end. Every `text` here is a padded block.

use std::borrow::Cow;
use std::fmt::Write;

use wide::u8x16;

use crate::error::quote;

/// The longest name, as it is written.
pub(super) const MAX_NAME_BYTES: usize = 1 << 20;

/// Sixteen bytes, compared at once.
#[derive(Clone, Copy)]
pub(super) struct Lanes(u8x16);

impl Lanes {
    pub(super) const WIDTH: usize = 16;

    #[inline(always)]
    pub(super) fn at(text: &[u8], position: usize) -> Self {
        let bytes = &text[position..position + Self::WIDTH];
        Self(u8x16::new(bytes.try_into().expect("sixteen bytes")))
    }

    #[inline(always)]
    fn within(self, first: u8, last: u8) -> u8x16 {
        let shifted = self.0 - u8x16::splat(first);
        shifted.min(u8x16::splat(last - first)).cmp_eq(shifted)
    }

    #[inline(always)]
    fn equal<const N: usize>(self, bytes: [u8; N]) -> u8x16 {
        let none = u8x16::splat(0);
        bytes
            .into_iter()
            .fold(none, |any, byte| any | self.0.cmp_eq(u8x16::splat(byte)))
    }

    /// A bit for each lane that holds one of `bytes`.
    #[inline(always)]
    pub(super) fn find<const N: usize>(self, bytes: [u8; N]) -> u32 {
        self.equal(bytes).move_mask().cast_unsigned()
    }

    /// How many lanes at the start are ASCII letters, digits or `_`.
    #[inline(always)]
    fn letters(self) -> usize {
        let lower = Self(self.0 | u8x16::splat(0x20)).within(b'a', b'z');
        let letters = lower | self.within(b'0', b'9') | self.equal([b'_']);
        letters.move_mask().cast_unsigned().trailing_ones() as usize
    }

    /// How many lanes at the start are neither space nor punctuation.
    #[inline(always)]
    fn undelimited(self) -> usize {
        let delimiters = self.within(0, b')') | self.equal([b',', b':', b'{', b'}']);
        (delimiters.move_mask().cast_unsigned() | 1 << Self::WIDTH).trailing_zeros() as usize
    }
}

/// The length of the name at `start` if it is short and ASCII, as nearly all are.
#[inline(always)]
pub(super) fn short_name(text: &[u8], start: usize) -> Option<usize> {
    let length = Lanes::at(text, start).letters();
    ((1..Lanes::WIDTH).contains(&length) && text[start + length].is_ascii()).then_some(length)
}

/// The end of the name at `start`, bare or quoted. That is `start` where there is none.
pub(super) fn name_end(text: &[u8], start: usize) -> usize {
    if text[start] == b'"' {
        return quoted_end(text, start).unwrap_or(start);
    }
    letters_end(text, start)
}

pub(super) fn letters_end(text: &[u8], mut position: usize) -> usize {
    loop {
        position += Lanes::at(text, position).letters();
        match character_at(text, position) {
            letter if is_letter(letter) => position += letter.len_utf8(),
            _ => return position,
        }
    }
}

pub(super) fn character_at(text: &[u8], position: usize) -> char {
    if text[position].is_ascii() {
        return text[position].into();
    }
    let start = text[position..position + 4].utf8_chunks().next();
    start
        .and_then(|start| start.valid().chars().next())
        .unwrap_or_default()
}

fn is_letter(character: char) -> bool {
    use pest::unicode::{LETTER, MARK, NUMBER};
    match character.is_ascii() {
        true => character.is_ascii_alphanumeric() || character == '_',
        false => LETTER(character) || MARK(character) || NUMBER(character),
    }
}

/// The end of the quotation that opens at `start`, if its line closes it.
pub(super) fn quoted_end(text: &[u8], start: usize) -> Option<usize> {
    let mut position = start + 1;
    loop {
        position += memchr::memchr3(b'"', b'\\', b'\n', &text[position..])?;
        match text[position..] {
            [b'"', ..] => return Some(position + 1),
            [b'\\', b'"' | b'\\', ..] => position += 2,
            [b'\\', ..] => position += 1,
            _ => return None,
        }
    }
}

/// The end of what could be a number at `position`.
#[inline(always)]
pub(super) fn number_end(text: &[u8], mut position: usize) -> usize {
    loop {
        let length = Lanes::at(text, position).undelimited();
        position += length;
        if length < Lanes::WIDTH {
            return position;
        }
    }
}

/// Like [`number_end`], but goes on over the spaces around a sign, as in `1 - 2i`.
pub(super) fn complex_end(text: &[u8], start: usize) -> usize {
    let is_sign = |byte| matches!(byte, b'+' | b'-');
    let mut end = number_end(text, start);
    while end > start {
        let next = blanks_end(text, end);
        let further = number_end(text, next);
        if further == next || !(is_sign(text[end - 1]) || is_sign(text[next])) {
            break;
        }
        end = further;
    }
    end
}

#[inline(always)]
pub(super) fn blanks_end(text: &[u8], mut position: usize) -> usize {
    while matches!(text[position], b' ' | b'\t') {
        position += 1;
    }
    position
}

/// The start of the next line.
pub(super) fn next_line(text: &[u8], position: usize) -> usize {
    memchr::memchr(b'\n', &text[position..]).map_or(position, |end| position + end + 1)
}

/// The end of the spaces at `position`, and inside brackets of comments and line breaks too.
pub(super) fn gap_end(text: &[u8], mut position: usize, in_brackets: bool) -> usize {
    loop {
        position = blanks_end(text, position);
        if !in_brackets || !matches!(text[position], b'#' | b'\n') {
            return position;
        }
        position = next_line(text, position);
    }
}

/// The name that `token`, from [`name_end`], stands for.
pub(super) fn unquote(token: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if token.len() > MAX_NAME_BYTES {
        return Err(format!("a name is longer than {MAX_NAME_BYTES} bytes"));
    }
    let [b'"', inner @ .., b'"'] = token else {
        return Ok(token.into());
    };
    let (mut name, mut rest) = (Vec::new(), inner);
    while let Some(backslash) = memchr::memchr(b'\\', rest) {
        let (character, length) = escape(&rest[backslash + 1..])
            .ok_or(r#"a quoted name has a bad escape; there are \", \\ and \u{HEX}"#)?;
        name.extend_from_slice(&rest[..backslash]);
        name.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        rest = &rest[backslash + 1 + length..];
    }
    Ok(if name.is_empty() {
        rest.into()
    } else {
        [&name, rest].concat().into()
    })
}

fn escape(text: &[u8]) -> Option<(char, usize)> {
    if let [byte @ (b'"' | b'\\'), ..] = text {
        return Some(((*byte).into(), 1));
    }
    let digits = text.strip_prefix(b"u{")?;
    let count = digits
        .iter()
        .take_while(|byte| byte.is_ascii_hexdigit())
        .count();
    let code = u32::from_str_radix(str::from_utf8(&digits[..count]).ok()?, 16).ok()?;
    (count <= 6 && digits.get(count) == Some(&b'}')).then_some((char::from_u32(code)?, count + 3))
}

/// Like [`unquote`], for a state. Its name will be a field in a line of `--blocks`.
pub(super) fn state_name(token: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    let name = unquote(token)?;
    if name.is_empty() || name.iter().any(u8::is_ascii_control) {
        let token = quote(token);
        return Err(format!(
            "the state name {token} is empty or has a control character"
        ));
    }
    Ok(name)
}

/// The token for `name`: itself if that reads back, else its quotation.
#[inline]
pub(super) fn spell(name: &str) -> Cow<'_, str> {
    if !name.is_empty() && name.chars().all(is_letter) {
        return name.into();
    }
    let mut token = String::from('"');
    for character in name.chars() {
        match character {
            '"' | '\\' => token.extend(['\\', character]),
            _ if character.is_control() => {
                let _ = write!(token, "{}", character.escape_unicode());
            }
            _ => token.push(character),
        }
    }
    (token + "\"").into()
}

/// The value of `digits`, or the greatest one if it is more.
#[inline]
pub(super) fn small_number(digits: &[u8]) -> Option<u64> {
    let push = |number: u64, digit: &u8| {
        digit.is_ascii_digit().then(|| {
            number
                .saturating_mul(10)
                .saturating_add((digit - b'0').into())
        })
    };
    digits
        .iter()
        .try_fold(0, push)
        .filter(|_| !digits.is_empty())
}
