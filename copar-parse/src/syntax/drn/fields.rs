//! The labels and the rewards of a line.

use crate::error::Result;
use crate::import::plan::MAX_COLUMNS;
use crate::import::scanner::Scanner;

/// The label, bare or quoted, that `text` starts with, and its length there.
pub fn first_label(text: &[u8]) -> Option<(&[u8], usize)> {
    match text {
        [b'"', rest @ ..] => memchr::memchr2(b'"', b'\n', rest)
            .filter(|&end| rest[end] == b'"')
            .map(|end| (&rest[..end], end + 2)),
        _ => {
            let length = text
                .iter()
                .take_while(|&&byte| byte > b' ' && byte != b'"')
                .count();
            (length > 0).then(|| (&text[..length], length))
        }
    }
}

/// Reads the labels that end a state's line.
#[inline]
pub fn read_labels<'a>(scanner: &mut Scanner<'a>, mut each: impl FnMut(&'a [u8])) -> Result<()> {
    while scanner.peek() != b'\n' {
        let (label, length) = first_label(scanner.upcoming())
            .ok_or_else(|| scanner.expected("a label, bare or between two quotes"))?;
        each(label);
        scanner.skip(length);
    }
    scanner.end_line()
}

/// Reads `[reward, reward]` if it is there, and returns how many rewards it has.
#[inline]
pub fn read_rewards<'a>(
    scanner: &mut Scanner<'a>,
    mut each: impl FnMut(usize, &'a [u8]) -> std::result::Result<(), String>,
) -> Result<usize> {
    let mut count = 0;
    let mut more = scanner.eat(b'[');
    while more {
        let place = scanner.place();
        let token = match scanner.peek() {
            b'[' => scanner.interval(),
            _ => scanner.token_until(|byte| byte == b',' || byte == b']'),
        };
        let result = match token {
            _ if count == MAX_COLUMNS => Err(format!("there are more than {MAX_COLUMNS} rewards")),
            token => each(count, token),
        };
        result.map_err(|cause| scanner.error_at(place, cause))?;
        count += 1;
        more = scanner.eat(b',');
        if !more {
            scanner.expect(b']')?;
        }
    }
    Ok(count)
}
