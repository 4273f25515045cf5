//! A text as blocks of whole lines, which threads can take one each.

use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use copar_formats::progress::Progress;

use super::Source;
use super::clean::{clean, survey};
use crate::error::{Error, Result};

/// A block has the lines that end within this many bytes, or one longer line and its neighbours.
/// [`Source::block_end`] follows the same rule.
pub(super) const BLOCK_BYTES: usize = 1 << 20;

/// The longest line.
const MAX_LINE_BYTES: usize = 1 << 31;

/// Buffers that dropped blocks gave back. A fresh one would cost a page fault every 4 KiB.
type Pool = Arc<Mutex<Vec<Vec<u8>>>>;

/// Whole lines of UTF-8, each ended by one line feed. Never empty.
#[derive(Debug)]
pub(crate) struct Block {
    buffer: Vec<u8>,
    length: usize,
    first_line: u64,
    path: Arc<Path>,
    pool: Pool,
}

impl Block {
    /// The zero bytes that follow the text in [`Self::padded`].
    pub(crate) const PADDING: usize = 64;

    /// The lines.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer[..self.length]
    }

    /// The lines and [`Self::PADDING`], for scanners that load whole words.
    pub(crate) fn padded(&self) -> &[u8] {
        &self.buffer[..self.length + Self::PADDING]
    }

    /// Each line without its line feed, with its offset in the block.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut next = 0;
        memchr::memchr_iter(b'\n', self.bytes()).map(move |end| {
            let start = std::mem::replace(&mut next, end + 1);
            (start, &self.buffer[start..end])
        })
    }

    /// The number of the first line in the file, from 1.
    pub(crate) fn first_line(&self) -> u64 {
        self.first_line
    }

    /// A fault at byte `offset` of the block.
    pub(crate) fn error(&self, offset: usize, cause: impl Into<String>) -> Error {
        Error::at(&self.path, self.bytes(), self.first_line, offset, cause)
    }

    /// Puts `earlier`, the lines just before this block, in front of it.
    pub(crate) fn prepend(&mut self, earlier: &[u8]) {
        self.buffer.truncate(self.length + Self::PADDING);
        self.buffer.splice(..0, earlier.iter().copied());
        self.length += earlier.len();
        self.first_line -= survey(earlier).1;
    }

    /// Keeps the first `length` bytes, which are whole lines.
    pub(crate) fn truncate(&mut self, length: usize) {
        self.length = length;
        self.buffer[length..length + Self::PADDING].fill(0);
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.buffer.len() <= 2 * BLOCK_BYTES
            && let Ok(mut pool) = self.pool.lock()
        {
            pool.push(std::mem::take(&mut self.buffer));
        }
    }
}

/// The blocks of a text. Where they end depends on the text alone. An error is the last item.
pub(crate) struct Blocks<'a> {
    source: &'a Source,
    progress: &'a dyn Progress,
    /// Whether anyone hears a note, which is given once for each source.
    speaks: bool,
    /// Gone after the end or an error.
    reader: Option<Box<dyn Read + Send + 'a>>,
    /// The start of a line that the last block did not finish.
    unfinished: Vec<u8>,
    next_line: u64,
    pool: Pool,
}

impl<'a> Blocks<'a> {
    pub(super) fn new(
        source: &'a Source,
        reader: Box<dyn Read + Send + 'a>,
        progress: &'a dyn Progress,
        speaks: bool,
    ) -> Self {
        Self {
            source,
            progress,
            speaks,
            reader: Some(reader),
            unfinished: Vec::new(),
            next_line: 1,
            pool: Pool::default(),
        }
    }

    pub(super) fn starting_in_line(self, next_line: u64) -> Self {
        Self { next_line, ..self }
    }

    fn spare_buffer(&self) -> Vec<u8> {
        let spare = self.pool.lock().ok().and_then(|mut pool| pool.pop());
        spare.unwrap_or_default()
    }

    /// Fills the start of `buffer` with whole lines as they are stored, and returns their length.
    fn read_lines(&mut self, buffer: &mut Vec<u8>) -> io::Result<usize> {
        let Some(mut reader) = self.reader.take() else {
            return Ok(0);
        };
        let mut filled = self.unfinished.len();
        lengthen(buffer, filled)?;
        buffer[..filled].copy_from_slice(&self.unfinished);
        loop {
            let searched = filled.saturating_sub(1);
            let wanted = (filled + 1).next_multiple_of(BLOCK_BYTES);
            // A small file should not pay for zeroing a whole block.
            while filled < wanted {
                let room = wanted.min(buffer.len().max(4 * filled).max(1 << 12));
                lengthen(buffer, room)?;
                match reader.read(&mut buffer[filled..room]) {
                    Ok(0) => return Ok(filled),
                    Ok(length) => filled += length,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => return Err(error),
                }
            }
            // A carriage return at the very end may be half of a line break.
            let decided = filled - usize::from(buffer[filled - 1] == b'\r');
            if let Some(last) = memchr::memrchr2(b'\n', b'\r', &buffer[searched..decided]) {
                let end = searched + last + 1;
                self.unfinished.clear();
                self.unfinished.extend_from_slice(&buffer[end..filled]);
                self.reader = Some(reader);
                return Ok(end);
            }
            if filled >= MAX_LINE_BYTES {
                let line = self.next_line;
                return Err(io::Error::other(format!(
                    "line {line} is longer than 2 GiB"
                )));
            }
        }
    }

    fn next_block(&mut self) -> io::Result<Option<Block>> {
        let mut buffer = self.spare_buffer();
        let mut length = self.read_lines(&mut buffer)?;
        if length == 0 {
            return Ok(None);
        }
        let (is_plain, mut lines) = survey(&buffer[..length]);
        if !is_plain || buffer[length - 1] != b'\n' {
            let mut cleaned = Vec::with_capacity(length + 1 + Block::PADDING);
            if clean(&buffer[..length], &mut cleaned) {
                self.note_code_page();
            }
            (length, lines) = (cleaned.len(), survey(&cleaned).1);
            buffer = cleaned;
        }
        lengthen(&mut buffer, length + Block::PADDING)?;
        let mut block = Block {
            buffer,
            length,
            first_line: self.next_line,
            path: self.source.path.clone(),
            pool: self.pool.clone(),
        };
        block.truncate(length);
        self.next_line += lines;
        Ok(Some(block))
    }

    fn note_code_page(&self) {
        if self.speaks && !self.source.noted_code_page.swap(true, Ordering::Relaxed) {
            let path = self.source.path.display();
            let note = format!("{path} is not UTF-8; read it as Windows-1252");
            self.progress.note(&note);
        }
    }
}

impl Iterator for Blocks<'_> {
    type Item = Result<Block>;

    fn next(&mut self) -> Option<Result<Block>> {
        let block = self.next_block().inspect_err(|_| self.reader = None);
        block.map_err(Error::io(&self.source.path)).transpose()
    }
}

/// Makes `buffer` at least `length` long. A line that outgrows the memory is an error, not an abort.
fn lengthen(buffer: &mut Vec<u8>, length: usize) -> io::Result<()> {
    if let Some(missing @ 1..) = length.checked_sub(buffer.len()) {
        buffer
            .try_reserve(missing + Block::PADDING)
            .map_err(|_| io::Error::other("out of memory: a line is too long"))?;
        buffer.resize(length, 0);
    }
    Ok(())
}
