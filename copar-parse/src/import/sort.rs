//! Sorts lines by state through scratch space. Lines of one state keep their order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::path::Path;
use std::sync::Arc;

use copar_formats::progress::Progress;

use super::span::{Key, Span, Spans, Text};
use crate::error::Result;
use crate::input::Block;
use crate::spool::{Extent, Spool};

/// How many bytes of records are sorted in memory. Tests want many runs of little input.
const RUN_BYTES: usize = if cfg!(test) { 1 << 10 } else { 1 << 25 };

/// A run is stored in pages of whole records, and the merge holds one page of each run.
const PAGE_BYTES: usize = RUN_BYTES >> 9;

const SPAN_BYTES: usize = 1 << 20;

/// A record is the state, the line's number and its length, as words, and then the line.
const HEAD: usize = 24;

/// Sorted runs of lines, which are merged whenever they are read.
pub struct Sorted {
    spool: Spool,
    runs: Vec<Vec<Extent>>,
    path: Arc<Path>,
}

struct Run<'a> {
    pages: std::slice::Iter<'a, Extent>,
    page: Vec<u8>,
    at: usize,
}

fn word(record: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(record.as_chunks().0[index])
}

fn record_at(bytes: &[u8], start: usize) -> &[u8] {
    &bytes[start..start + HEAD + word(&bytes[start..], 2) as usize]
}

impl Sorted {
    pub fn new(spans: Spans, key: Key, path: &Path) -> Result<Self> {
        let mut sorted = Self {
            spool: Spool::new()?,
            runs: Vec::new(),
            path: path.into(),
        };
        let (mut records, mut order) = (Vec::new(), Vec::new());
        for span in spans {
            let span = span?;
            for (number, line) in (span.line_number(span.range.start)..).zip(span.lines()) {
                // A line without a state is a comment or an error, and may go anywhere.
                let state = key(line).unwrap_or(0);
                order.push((state, records.len()));
                records.extend_from_slice(
                    [state, number, line.len() as u64]
                        .map(u64::to_le_bytes)
                        .as_flattened(),
                );
                records.extend_from_slice(line);
                if records.len() >= RUN_BYTES {
                    sorted.add_run(&mut records, &mut order)?;
                }
            }
        }
        sorted.add_run(&mut records, &mut order)?;
        Ok(sorted)
    }

    fn add_run(&mut self, records: &mut Vec<u8>, order: &mut Vec<(u64, usize)>) -> Result<()> {
        order.sort_unstable();
        let (mut pages, mut page) = (Vec::new(), Vec::new());
        for (index, &(_, start)) in order.iter().enumerate() {
            page.extend_from_slice(record_at(records, start));
            if page.len() >= PAGE_BYTES || index + 1 == order.len() {
                pages.push(self.spool.append(&page)?);
                page.clear();
            }
        }
        self.runs.push(pages);
        records.clear();
        order.clear();
        Ok(())
    }

    pub fn spans<'a>(&'a self, phase: &str, progress: &'a dyn Progress) -> Spans<'a> {
        progress.begin(phase, Some(self.spool.length()));
        let runs = self.runs.iter().map(|pages| Run {
            pages: pages.iter(),
            page: Vec::new(),
            at: 0,
        });
        // Every run starts with the least key, so that it gets to load its first page.
        let next = (0..self.runs.len()).map(|run| Reverse((0, run))).collect();
        let mut merge = Merge {
            sorted: self,
            runs: runs.collect(),
            next,
            progress,
        };
        Box::new(std::iter::from_fn(move || {
            merge
                .next_span()
                .inspect_err(|_| merge.next.clear())
                .transpose()
        }))
    }
}

struct Merge<'a> {
    sorted: &'a Sorted,
    runs: Vec<Run<'a>>,
    /// Each unfinished run, by the state of its next record.
    next: BinaryHeap<Reverse<(u64, usize)>>,
    progress: &'a dyn Progress,
}

impl Merge<'_> {
    fn next_span(&mut self) -> Result<Option<Span>> {
        let (mut bytes, mut line_numbers) = (Vec::new(), Vec::new());
        while bytes.len() < SPAN_BYTES
            && let Some(mut least) = self.next.peek_mut()
        {
            let run = &mut self.runs[least.0.1];
            if run.at < run.page.len() {
                let record = record_at(&run.page, run.at);
                line_numbers.push(word(record, 1));
                bytes.extend_from_slice(&record[HEAD..]);
                bytes.push(b'\n');
                run.at += record.len();
            }
            if run.at == run.page.len() {
                let Some(&page) = run.pages.next() else {
                    PeekMut::pop(least);
                    continue;
                };
                (run.page, run.at) = (self.sorted.spool.read(page)?, 0);
                self.progress.advance(page.length);
            }
            least.0.0 = word(&run.page[run.at..], 0);
        }
        let range = 0..bytes.len();
        bytes.extend([0; Block::PADDING]);
        let text = Arc::new(Text::Gathered {
            bytes,
            line_numbers,
            path: self.sorted.path.clone(),
        });
        Ok((!range.is_empty()).then_some(Span { text, range }))
    }
}

#[cfg(test)]
mod tests {
    use copar_formats::progress::Silent;

    use super::*;
    use crate::import::section::Section;
    use crate::input::Source;

    #[test]
    fn merges_many_runs_stably_and_remembers_line_numbers() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut lines: Vec<_> = (1..=2000u64)
            .map(|number| (random.u64(..50), number))
            .collect();
        let spell = |lines: &[(u64, u64)]| {
            lines
                .iter()
                .map(|(state, number)| format!("{state} {number}\n"))
                .collect::<String>()
        };
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, spell(&lines)).unwrap();
        let source = Source::open(file.path()).unwrap();
        let section = Section::whole(&source);
        let sorted = Sorted::new(section.spans("", &Silent), section.key, file.path()).unwrap();
        assert!(sorted.runs.len() > 10);
        let span = sorted.spans("", &Silent).next().unwrap().unwrap();
        lines.sort();
        assert_eq!(span.bytes(), spell(&lines).as_bytes());
        assert_eq!(span.line_number(span.range.end - 1), lines[1999].1);
    }
}
