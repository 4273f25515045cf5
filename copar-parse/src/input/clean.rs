//! Brings whole lines into the one form that readers see: UTF-8, line feeds and plain spaces.

use copar_formats::cpu::native;

/// Where Windows-1252 differs from the first code points: the bytes 0x80 to 0x9F.
const CODE_PAGE: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";

/// Whether `text` is ASCII without carriage returns, and how many line feeds it has.
///
/// This is all that a clean file pays. The loops are shaped for the compiler to vectorise.
pub(super) fn survey(text: &[u8]) -> (bool, u64) {
    native(
        #[inline(always)]
        || survey_in_lanes(text),
    )
}

#[inline(always)]
fn survey_in_lanes(text: &[u8]) -> (bool, u64) {
    const LANES: usize = 32;
    let (rows, tail) = text.as_chunks::<LANES>();
    let is_odd = |byte: u8| byte | 0u8.wrapping_sub(u8::from(byte == b'\r'));
    let mut odd = [0u8; LANES];
    let mut lines = 0;
    for stretch in rows.chunks(usize::from(u8::MAX)) {
        let mut feeds = [0u8; LANES];
        for row in stretch {
            for lane in 0..LANES {
                odd[lane] |= is_odd(row[lane]);
                feeds[lane] = feeds[lane].wrapping_add(u8::from(row[lane] == b'\n'));
            }
        }
        lines += feeds.iter().map(|&count| u64::from(count)).sum::<u64>();
    }
    lines += tail.iter().filter(|&&byte| byte == b'\n').count() as u64;
    let plain = odd.is_ascii() && tail.iter().all(|&byte| is_odd(byte).is_ascii());
    (plain, lines)
}

/// Appends the lines of `text` in clean form. A line that is not UTF-8 is read as Windows-1252;
/// the result says whether there was one.
pub(super) fn clean(mut text: &[u8], out: &mut Vec<u8>) -> bool {
    let mut used_code_page = false;
    while !text.is_empty() {
        let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
        text = rest
            .strip_prefix(b"\r\n")
            .or(rest.get(1..))
            .unwrap_or_default();
        if line.is_ascii() {
            out.extend_from_slice(line);
        } else if let Ok(line) = str::from_utf8(line) {
            plain_spaces(line, out);
        } else {
            used_code_page = true;
            plain_spaces(&String::from_iter(line.iter().map(windows_1252)), out);
        }
        out.push(b'\n');
    }
    used_code_page
}

fn windows_1252(&byte: &u8) -> char {
    match byte {
        0x80..=0x9F => CODE_PAGE.chars().nth(usize::from(byte - 0x80)),
        _ => None,
    }
    .unwrap_or(byte.into())
}

/// Makes every space plain and drops byte-order marks, except in quotes: a label is kept to the
/// letter.
fn plain_spaces(line: &str, out: &mut Vec<u8>) {
    let (mut quoted, mut escaped, mut copied) = (false, false, 0);
    for (index, character) in line.char_indices() {
        let is_mark = character == '\u{FEFF}';
        if !quoted && !character.is_ascii() && (is_mark || character.is_whitespace()) {
            out.extend_from_slice(&line.as_bytes()[copied..index]);
            out.extend((!is_mark).then_some(b' '));
            copied = index + character.len_utf8();
        }
        quoted ^= character == '"' && !escaped;
        escaped = quoted && character == '\\' && !escaped;
    }
    out.extend_from_slice(&line.as_bytes()[copied..]);
}
