//! What can go wrong with a model file, and how its place is shown.

use std::fmt;
use std::path::{Path, PathBuf};

pub(crate) use copar_formats::lists::quote;
use copar_formats::lists::{printable, shorten};

/// How many characters of a line are shown on each side of the place.
const CONTEXT: usize = 60;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a model could not be read or printed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault of a file as a whole, or of a binary file.
    #[error(transparent)]
    File(#[from] copar_formats::Error),
    /// A fault at a place in a text.
    #[error(transparent)]
    Text(Box<TextError>),
}

/// A fault in a text file. It displays as `FILE:LINE:COLUMN: cause`, with the line below.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct TextError {
    /// The file as the user named it.
    pub path: PathBuf,
    /// Counted from 1.
    pub line: u64,
    /// Counted from 1, in characters.
    pub column: u64,
    /// What is wrong.
    pub cause: String,
    before: String,
    after: String,
    /// Lines that follow, such as the path to a state.
    details: Vec<String>,
}

impl Error {
    /// A fault of the file as a whole.
    pub(crate) fn file(path: &Path, cause: impl Into<String>) -> Self {
        copar_formats::Error::unusable(path, cause).into()
    }

    /// For `map_err` on an operation on `path`.
    pub(crate) fn io(path: &Path) -> impl Fn(std::io::Error) -> Self + '_ {
        move |error| copar_formats::Error::io(path)(error).into()
    }

    /// A fault at byte `offset` of `text`, whose first line has the number `first_line`.
    #[cold]
    pub(crate) fn at(
        path: &Path,
        text: &[u8],
        first_line: u64,
        offset: usize,
        cause: impl Into<String>,
    ) -> Self {
        let text = text.strip_suffix(b"\n").unwrap_or(text);
        let (earlier, later) = text.split_at(offset.min(text.len()));
        let before = &earlier[memchr::memrchr(b'\n', earlier).map_or(0, |end| end + 1)..];
        let after = &later[..memchr::memchr(b'\n', later).unwrap_or(later.len())];
        let column = before.iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
        let near = String::from_utf8_lossy(&before[before.len().saturating_sub(4 * CONTEXT)..]);
        let shown = near
            .chars()
            .skip(near.chars().count().saturating_sub(CONTEXT));
        let ellipsis = if column > CONTEXT { "..." } else { "" };
        Self::Text(Box::new(TextError {
            path: path.to_owned(),
            line: first_line + memchr::memchr_iter(b'\n', earlier).count() as u64,
            column: column as u64 + 1,
            cause: cause.into(),
            before: ellipsis.chars().chain(shown.map(printable)).collect(),
            after: shorten(after, CONTEXT),
            details: Vec::new(),
        }))
    }

    /// Adds `lines` below a fault in a text.
    pub(crate) fn followed_by(mut self, lines: Vec<String>) -> Self {
        if let Self::Text(error) = &mut self {
            error.details.extend(lines);
        }
        self
    }
}

impl fmt::Display for TextError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            path,
            line,
            column,
            cause,
            before,
            after,
            details,
        } = self;
        let (path, cause) = (path.display(), shorten(cause.as_bytes(), 500));
        let indent = " ".repeat(before.chars().count());
        write!(
            f,
            "{path}:{line}:{column}: {cause}\n    {before}{after}\n    {indent}^"
        )?;
        details.iter().try_for_each(|line| write!(f, "\n{line}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_the_line_and_counts_characters() {
        let error = Error::at(Path::new("m"), "PX\né: {b}\nc\n".as_bytes(), 5, 8, "no b");
        assert_eq!(error.to_string(), "m:6:5: no b\n    é: {b}\n        ^");
    }

    #[test]
    fn cuts_a_long_line_around_the_place() {
        let line = format!("{}\x1b{}", "é".repeat(9000), "b".repeat(9000));
        let shown = Error::at(Path::new("m"), line.as_bytes(), 1, 18000, "bad").to_string();
        let (left, right) = ("é".repeat(CONTEXT), "b".repeat(CONTEXT - 1));
        let expected = format!("m:1:9001: bad\n    ...{left}\u{FFFD}{right}...\n");
        assert!(shown.starts_with(&expected), "{shown}");
    }
}
