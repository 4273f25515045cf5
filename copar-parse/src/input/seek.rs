//! Finds places in a plain file with small reads, so that each rank can read a part of it.

use std::io::Read;
use std::ops::Range;

use copar_formats::progress::Progress;

use super::Source;
use super::blocks::{BLOCK_BYTES, Blocks};
use super::clean::clean;
use super::stream::{Compression, Stored};
use super::utf16::ByteOrder;
use crate::error::{Error, Result};

/// The first look around a place. Each further one is four times as wide.
const WINDOW: u64 = 1 << 9;

/// The number of the first line of a part, whose true number only reading all before it would
/// tell. No user sees it: one process reads a faulty file again.
const UNCOUNTED: u64 = 1 << 62;

/// The state that a line begins to speak of, if any.
type Key = fn(&[u8]) -> Option<u64>;

fn widths() -> impl Iterator<Item = u64> {
    std::iter::successors(Some(WINDOW), |width| {
        Some((width * 4).min(BLOCK_BYTES as u64))
    })
}

impl Source {
    /// Whether a place in the text is a place in the file.
    pub(crate) fn is_seekable(&self) -> bool {
        self.compression == Compression::None && ByteOrder::detect(&self.head).is_none()
    }

    /// The bytes of the file.
    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    /// The text in `bytes`, which are whole lines. From the start of one of the file's blocks on,
    /// these are its blocks.
    pub(crate) fn blocks_in<'a>(
        &'a self,
        bytes: Range<u64>,
        phase: &str,
        progress: &'a dyn Progress,
    ) -> Blocks<'a> {
        let length = bytes.end - bytes.start;
        progress.begin(phase, Some(length));
        let stored = Stored::new(&self.file, Some(progress)).starting_at(bytes.start);
        let first_line = if bytes.start == 0 { 1 } else { UNCOUNTED };
        Blocks::new(self, Box::new(stored.take(length)), progress, true)
            .starting_in_line(first_line)
    }

    fn bytes(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end.min(self.size) - range.start) as usize];
        let read = self.file.read_exact_at(&mut bytes, range.start);
        read.map(|()| bytes).map_err(Error::io(&self.path))
    }

    /// Where the block ends that [`Source::blocks`] starts at `start`.
    pub(crate) fn block_end(&self, start: u64) -> Result<u64> {
        let (mut searched, mut limit) = (start, start + BLOCK_BYTES as u64);
        while limit <= self.size {
            // A carriage return at the very end may be half of a line break.
            let decided = limit - u64::from(self.bytes(limit - 1..limit)? == b"\r");
            let (mut end, mut widths) = (decided, widths());
            while end > searched {
                let from = end.saturating_sub(widths.next().unwrap_or(1)).max(searched);
                if let Some(last) = memchr::memrchr2(b'\n', b'\r', &self.bytes(from..end)?) {
                    return Ok(from + last as u64 + 1);
                }
                end = from;
            }
            (searched, limit) = (decided, limit + BLOCK_BYTES as u64);
        }
        Ok(self.size)
    }

    /// The first start of a line from `offset` on, or the end of the file.
    pub(crate) fn line_from(&self, offset: u64) -> Result<u64> {
        let Some(mut from) = offset.checked_sub(1) else {
            return Ok(0);
        };
        for width in widths().take_while(|_| offset < self.size) {
            let bytes = self.bytes(from..from + width + 1)?;
            let searched = &bytes[..bytes.len().min(width as usize)];
            if let Some(end) = memchr::memchr2(b'\n', b'\r', searched) {
                return Ok(from + end as u64 + 1 + u64::from(bytes[end..].starts_with(b"\r\n")));
            }
            from += width;
            if from >= self.size {
                break;
            }
        }
        Ok(self.size)
    }

    /// Where the line with this number starts. It takes a read for each line, so it is for headers.
    pub(crate) fn start_of_line(&self, line: u64) -> Result<u64> {
        (1..line).try_fold(0, |start, _| self.line_from(start + 1))
    }

    /// The start and the state of each of the whole lines in `range` that has one.
    fn keys(&self, range: Range<u64>, key: Key) -> Result<Vec<(u64, u64)>> {
        let (mut start, mut cleaned, mut keys) = (range.start, Vec::new(), Vec::new());
        for line in self
            .bytes(range)?
            .split(|byte| matches!(byte, b'\n' | b'\r'))
        {
            cleaned.clear();
            clean(line, &mut cleaned);
            keys.extend(key(&cleaned).map(|state| (start, state)));
            start += line.len() as u64 + 1;
        }
        Ok(keys)
    }

    fn first_key(&self, mut lines: Range<u64>, key: Key) -> Result<Option<(u64, u64)>> {
        for width in widths() {
            let end = self.line_from(lines.start + width)?.min(lines.end);
            match self.keys(lines.start..end, key)?.first() {
                None if end < lines.end => lines.start = end,
                first => return Ok(first.copied()),
            }
        }
        unreachable!("the widths do not end")
    }

    /// The state of the last of the whole `lines` that has one.
    pub(crate) fn last_key(&self, mut lines: Range<u64>, key: Key) -> Result<Option<u64>> {
        let mut from = lines.end;
        for width in widths() {
            if lines.is_empty() {
                break;
            }
            from = from.saturating_sub(width).max(lines.start);
            let start = self.line_from(from)?.min(lines.end);
            if let Some(&(_, state)) = self.keys(start..lines.end, key)?.last() {
                return Ok(Some(state));
            }
            lines.end = start;
        }
        Ok(None)
    }

    /// Where among the ordered `lines` the first of `state` or a later one starts, by bisection.
    pub(crate) fn start_of_state(&self, lines: Range<u64>, key: Key, state: u64) -> Result<u64> {
        // Lines before `low` are earlier. The lines from `high` to `found` have no state.
        let (mut low, mut high, mut found) = (lines.start, lines.end, lines.end);
        while low < high {
            let middle = Some(self.line_from(low.midpoint(high))?).filter(|&middle| middle < high);
            let middle = middle.unwrap_or(low);
            match self.first_key(middle..high, key)? {
                Some((start, own)) if own < state => low = self.line_from(start + 1)?,
                Some((start, _)) => (high, found) = (middle, start),
                None => high = middle,
            }
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use copar_formats::progress::Silent;
    use copar_formats::scratch::ScratchFile;

    use super::*;

    #[test]
    fn small_reads_find_the_ends_of_the_blocks() {
        // Line breaks of each kind around the limits of the first block, and of one twice as long.
        for (before, line_break) in [
            (1, "\n"),
            (0, "\n"),
            (1, "\r"),
            (2, "\r"),
            (1, "\r\n"),
            (2, "\r\n"),
        ] {
            for first in ["", "x\n"] {
                let line = "y".repeat(BLOCK_BYTES - first.len() - before) + line_break;
                let text = [first, &line, &line, "z"].concat();
                let file = ScratchFile::new("text");
                let mut output = copar_formats::output::Output::create(&file).unwrap();
                output.put(text.as_bytes()).unwrap();
                output.commit().unwrap();
                let (source, mut start) = (Source::open(&file).unwrap(), 0);
                let lines_to = |end: u64| {
                    text[..end as usize]
                        .split_terminator(['\n', '\r'])
                        .filter(|line| !line.is_empty())
                        .count()
                };
                for block in source.blocks("", &Silent) {
                    assert_eq!(
                        block.unwrap().first_line() as usize,
                        lines_to(start) + 1,
                        "{before} {line_break:?} {first:?}"
                    );
                    start = source.block_end(start).unwrap();
                }
                assert_eq!(start, source.size());
            }
        }
    }
}
