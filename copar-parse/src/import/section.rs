//! A stretch of a text file whose lines belong to states, and the spans of lines that it yields.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use copar_formats::progress::{Progress, Silent};

use super::miscount;
use super::plan::{Plan, too_short};
use super::sort::Sorted;
use super::span::{Key, Span, Spans, Text};
use crate::error::{Error, Result};
use crate::input::{Block, Source};
use crate::spool::{Extent, Spool};

/// A line of a header.
#[derive(Debug, Clone)]
pub struct HeaderLine {
    /// Without the white space at its end.
    pub text: String,
    pub number: u64,
    path: Arc<Path>,
}

/// Consecutive lines of a source.
pub struct Section<'a> {
    pub source: &'a Source,
    /// Counted from 1.
    pub lines: Range<u64>,
    pub key: Key,
    excerpt: Option<Excerpt>,
    sorted: Option<Sorted>,
}

/// The lines of a section in scratch space, in pieces with the number of each one's first line.
struct Excerpt {
    spool: Arc<Spool>,
    pieces: Vec<(Extent, u64)>,
}

/// The number at the start of a line, after any spaces and brackets.
pub fn leading_number(line: &[u8]) -> Option<u64> {
    let start = line
        .iter()
        .position(|byte| !matches!(byte, b' ' | b'\t' | b'('))?;
    let digits = line[start..]
        .iter()
        .take_while(|byte| byte.is_ascii_digit());
    digits.fold(None, |number: Option<u64>, digit| {
        Some(
            number
                .unwrap_or(0)
                .saturating_mul(10)
                .saturating_add(u64::from(digit - b'0')),
        )
    })
}

fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    line.starts_with(b"#") || line.starts_with(b"//")
}

impl HeaderLine {
    /// A fault at `part`, which is a slice of the line's text.
    pub fn error_at(&self, part: &str, cause: impl Into<String>) -> Error {
        let offset = part
            .as_ptr()
            .addr()
            .saturating_sub(self.text.as_ptr().addr());
        Error::at(&self.path, self.text.as_bytes(), self.number, offset, cause)
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.error_at(self.text.trim_start(), cause)
    }

    /// Reads `part`, a slice of the line's text, as a count or a state.
    pub fn integer(&self, part: &str) -> Result<u64> {
        let part = part.trim();
        part.parse().map_err(|_| {
            let shown = crate::error::quote(part);
            match !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()) {
                true => self.error_at(part, format!("{shown} is too large")),
                false => self.error_at(part, format!("expected a whole number, found {shown}")),
            }
        })
    }

    /// Confirms a count that this line declares.
    pub fn expect_count(&self, what: &str, declared: u64, found: u64) -> Result<()> {
        match declared == found {
            true => Ok(()),
            false => Err(self.error(miscount(what, declared, found))),
        }
    }
}

impl<'a> Section<'a> {
    pub fn new(source: &'a Source, lines: Range<u64>) -> Self {
        Self {
            source,
            lines,
            key: leading_number,
            excerpt: None,
            sorted: None,
        }
    }

    pub fn whole(source: &'a Source) -> Self {
        Self::new(source, 1..u64::MAX)
    }

    /// Whether these are the lines of the file from some line on, as they stand there.
    pub fn is_rest_of_file(&self) -> bool {
        self.lines.end == u64::MAX && self.excerpt.is_none() && self.sorted.is_none()
    }

    /// The lines, ordered by state if they were sorted. The empty `phase` is a look ahead.
    pub fn spans<'s>(&'s self, phase: &str, progress: &'s dyn Progress) -> Spans<'s> {
        if let Some(sorted) = &self.sorted {
            return sorted.spans(phase, progress);
        }
        if let Some(Excerpt { spool, pieces }) = &self.excerpt {
            return Box::new(pieces.iter().map(|&(piece, first_line)| {
                let mut bytes = spool.read(piece)?;
                let range = offset_of_line(&bytes, first_line, self.lines.start)..bytes.len();
                let line_numbers = (first_line..)
                    .take(memchr::memchr_iter(b'\n', &bytes).count())
                    .collect();
                bytes.extend([0; Block::PADDING]);
                let path = self.source.path().into();
                Ok(Span {
                    text: Arc::new(Text::Gathered {
                        bytes,
                        line_numbers,
                        path,
                    }),
                    range,
                })
            }));
        }
        let lines = self.lines.clone();
        let blocks = self.source.blocks(phase, progress);
        let wanted = blocks.take_while(move |block| {
            block
                .as_ref()
                .map_or(true, |block| block.first_line() < lines.end)
        });
        let spans = wanted.map(move |block| {
            let block = block?;
            let range = part_of(&block, &lines);
            Ok(Span {
                text: Arc::new(Text::Read(block)),
                range,
            })
        });
        Box::new(spans.filter(|span| span.as_ref().map_or(true, |span| !span.range.is_empty())))
    }

    /// Takes lines off the start and shows them to `is_last` until it says so. Returns whether it did.
    pub fn take_lines(
        &mut self,
        mut is_last: impl FnMut(HeaderLine) -> Result<bool>,
    ) -> Result<bool> {
        let path: Arc<Path> = self.source.path().into();
        let (mut number, mut found) = (self.lines.start, false);
        'spans: for span in self.spans("", &Silent) {
            for line in span?.lines() {
                let text = String::from_utf8_lossy(line.trim_ascii_end()).into_owned();
                found = is_last(HeaderLine {
                    text,
                    number,
                    path: path.clone(),
                })?;
                number += 1;
                if found {
                    break 'spans;
                }
            }
        }
        self.lines.start = number;
        Ok(found)
    }

    /// Takes the first line that is neither blank nor a comment, and the comments before it.
    pub fn take_header(&mut self) -> Result<(Option<HeaderLine>, Vec<HeaderLine>)> {
        let (mut header, mut comments) = (None, Vec::new());
        self.take_lines(|line| {
            if is_comment(line.text.as_bytes()) {
                comments.push(line);
            } else if !line.text.is_empty() {
                header = Some(line);
            }
            Ok(header.is_some())
        })?;
        Ok((header, comments))
    }

    /// Refuses the `states` that `header` declares if the section is far too short for them.
    pub fn expect_room(&self, plan: &Plan, states: u64, header: &HeaderLine) -> Result<()> {
        let needed = plan
            .bytes_needed(states)
            .map_err(|cause| header.error(cause))?;
        // Cleaning never takes three quarters of an ordinary file, so a large one need not be read.
        if self.is_rest_of_file() && self.source.is_seekable() && self.source.size() / 4 >= needed {
            return Ok(());
        }
        let (mut spans, mut bytes) = (self.spans("", &Silent), 0);
        while bytes < needed {
            let span = spans
                .next()
                .ok_or_else(|| header.error(too_short(states, "states", bytes)))?;
            bytes += span?.range.len() as u64;
        }
        Ok(())
    }

    /// Explains a failed reading where it can. It sorts the lines and returns true if they are out
    /// of order, and fails if there are fewer entries than `declared`, whose last is then cut too.
    pub fn diagnose(
        &mut self,
        declared: Option<(&HeaderLine, &str, u64)>,
        entries_of: fn(&[u8]) -> u64,
        progress: &dyn Progress,
    ) -> Result<bool> {
        if self.source.is_shared {
            return Err(self.source.error("one rank must look at the whole file"));
        }
        let (mut entries, mut latest, mut in_order) = (0, 0, true);
        for span in self.spans("", &Silent) {
            for line in span?
                .lines()
                .filter(|line| !line.trim_ascii().is_empty() && !is_comment(line))
            {
                entries += entries_of(line);
                let state = (self.key)(line).unwrap_or(latest);
                in_order &= std::mem::replace(&mut latest, state) <= state;
            }
        }
        if let Some((header, what, count)) = declared.filter(|&(.., count)| entries < count) {
            header.expect_count(what, count, entries)?;
        }
        if !in_order {
            let spans = self.spans("sorting", progress);
            self.sorted = Some(Sorted::new(spans, self.key, self.source.path())?);
        }
        Ok(!in_order)
    }
}

/// Copies `sections`, which follow each other in one source, to scratch space. Otherwise every
/// reading of one would start at the top of the file.
pub fn set_apart(sections: &mut [&mut Section]) -> Result<()> {
    let Some(source) = sections.first().map(|first| first.source) else {
        return Ok(());
    };
    let (mut spool, mut pieces) = (Spool::new()?, vec![Vec::new(); sections.len()]);
    for block in source.blocks("", &Silent) {
        let block = block?;
        for (section, pieces) in sections.iter().zip(&mut pieces) {
            if let lines @ [_, ..] = &block.bytes()[part_of(&block, &section.lines)] {
                pieces.push((
                    spool.append(lines)?,
                    section.lines.start.max(block.first_line()),
                ));
            }
        }
    }
    let spool = Arc::new(spool);
    for (section, pieces) in sections.iter_mut().zip(pieces) {
        section.excerpt = Some(Excerpt {
            spool: spool.clone(),
            pieces,
        });
    }
    Ok(())
}

/// Where `block` has those of the `lines` that it has.
fn part_of(block: &Block, lines: &Range<u64>) -> Range<usize> {
    let offset = |line| offset_of_line(block.bytes(), block.first_line(), line);
    offset(lines.start)..offset(lines.end)
}

/// Where the line with this number starts, or the nearer end of the text.
fn offset_of_line(bytes: &[u8], first_line: u64, line: u64) -> usize {
    match line.saturating_sub(first_line) {
        0 => 0,
        skipped if skipped > bytes.len() as u64 => bytes.len(),
        skipped => memchr::memchr_iter(b'\n', bytes)
            .nth(skipped as usize - 1)
            .map_or(bytes.len(), |end| end + 1),
    }
}
