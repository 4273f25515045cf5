//! Whole lines of a text, which know where in their file they stand.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::input::Block;

/// The state that a line begins to speak of, if any.
pub type Key = fn(&[u8]) -> Option<u64>;

pub type Spans<'a> = Box<dyn Iterator<Item = Result<Span>> + Send + 'a>;

/// Whole lines, followed by at least [`Block::PADDING`] bytes.
#[derive(Debug)]
pub enum Text {
    Read(Block),
    /// Lines from all over a file, each with its number there.
    Gathered {
        bytes: Vec<u8>,
        line_numbers: Vec<u64>,
        path: Arc<Path>,
    },
}

/// Some whole lines of a shared text.
#[derive(Debug, Clone)]
pub struct Span {
    pub text: Arc<Text>,
    pub range: Range<usize>,
}

impl Span {
    /// The whole text that `range` points into, with its padding.
    #[inline]
    pub fn padded(&self) -> &[u8] {
        match &*self.text {
            Text::Read(block) => block.padded(),
            Text::Gathered { bytes, .. } => bytes,
        }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.padded()[self.range.clone()]
    }

    /// Each line without its line feed.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let (bytes, mut next) = (self.bytes(), 0);
        memchr::memchr_iter(b'\n', bytes)
            .map(move |end| &bytes[std::mem::replace(&mut next, end + 1)..end])
    }

    /// The number in the file of the line at `offset` of the text.
    pub fn line_number(&self, offset: usize) -> u64 {
        let earlier = memchr::memchr_iter(b'\n', &self.padded()[..offset]).count();
        match &*self.text {
            Text::Read(block) => block.first_line() + earlier as u64,
            Text::Gathered { line_numbers, .. } => {
                line_numbers[earlier.min(line_numbers.len() - 1)]
            }
        }
    }

    /// A fault at `offset` of the text.
    #[cold]
    pub fn error(&self, offset: usize, cause: String) -> Error {
        match &*self.text {
            Text::Read(block) => block.error(offset, cause),
            Text::Gathered { bytes, path, .. } => {
                let start = memchr::memrchr(b'\n', &bytes[..offset]).map_or(0, |end| end + 1);
                Error::at(
                    path,
                    &bytes[start..],
                    self.line_number(offset),
                    offset - start,
                    cause,
                )
            }
        }
    }
}
