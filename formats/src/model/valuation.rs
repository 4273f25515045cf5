//! The text of the states' valuations: a line such as `(1,true)` for each state.
//!
//! Most values have one digit, so these work on bytes. Searching a string costs more to set up
//! than such a value takes to read.

/// The lines of `text`, each of which ends in a line feed, without those.
#[inline]
pub fn lines(text: &str) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text.as_bytes());
    ends.map(move |end| &text.as_bytes()[std::mem::replace(&mut start, end + 1)..end])
}

/// The values in a `line`.
#[inline]
pub fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let line = line.strip_prefix(b"(").unwrap_or(line);
    (line.strip_suffix(b")").unwrap_or(line)).split(|&byte| byte == b',')
}

/// Whether two values are spelled alike.
#[inline]
pub fn are_equal(left: &[u8], right: &[u8]) -> bool {
    left.len() == right.len() && left.iter().zip(right).all(|(left, right)| left == right)
}

/// The value of a `field` that is an integer of 64 bits.
#[inline]
pub fn integer(field: &[u8]) -> Option<i64> {
    match field {
        &[digit @ b'0'..=b'9'] => Some((digit - b'0').into()),
        _ if (1..10).contains(&field.len()) && field.iter().all(u8::is_ascii_digit) => {
            let append = |sum, digit: &u8| sum * 10 + i64::from(digit - b'0');
            Some(field.iter().fold(0, append))
        }
        _ => str::from_utf8(field).ok()?.parse().ok(),
    }
}

/// The first values in which two `lines` differ.
#[inline]
pub fn first_difference([left, right]: [&[u8]; 2]) -> Option<(&[u8], &[u8])> {
    let shared = left.iter().zip(right).take_while(|(a, b)| a == b).count();
    let start = left[..shared]
        .iter()
        .rposition(|&byte| byte == b',')
        .map_or(0, |comma| comma + 1);
    let mut pairs = fields(&left[start..]).zip(fields(&right[start..]));
    pairs.find(|(left, right)| !are_equal(left, right))
}
