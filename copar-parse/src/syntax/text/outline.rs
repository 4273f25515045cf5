//! The first pass: which lines start a definition, and the names that they define.
//!
//! It counts brackets and leaves every other check to the scanner.

use copar_formats::cpu::native;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Silent;

use super::header::Header;
use super::lexer;
use super::lexer::Lanes;
use crate::error::{Error, Result};
use crate::input::{Block, Source};
use crate::job::Job;

/// What the first pass learnt about a block.
#[derive(Debug, Clone, Copy)]
pub(super) struct Extent {
    pub(super) length: usize,
    /// The length without a last definition that goes on in the next block.
    pub(super) complete: usize,
    depth_before: u64,
    first_state: u64,
}

/// What the first pass learnt about a file.
#[derive(Debug, Default)]
pub(super) struct Outline {
    /// The blocks up to the first that has a fault.
    pub(super) extents: Vec<Extent>,
    /// For each block the names that it defines, a line each.
    pub(super) names: Vec<Vec<u8>>,
    pub(super) states: u64,
    /// Why the file cannot be right. The scanner may know a better or an earlier reason.
    pub(super) fault: Option<Error>,
}

/// The definitions that start in one block.
struct Definitions {
    names: Vec<u8>,
    count: u64,
    ending: Ending,
}

/// How a walk over a block ended.
struct Ending {
    complete: usize,
    depth: u64,
    /// Where a line should have started a definition and did not.
    stray: Option<usize>,
}

impl Outline {
    pub(super) fn read(source: &Source, header: &Header, job: &Job) -> Result<Self> {
        let mut outline = Self::default();
        let mut depth = 0;
        let mut unclosed = None;
        let outcome = map_in_order(
            job.threads,
            source.blocks("reading names", job.progress),
            || (),
            // Nearly every block starts outside all brackets. One that does not is read again.
            |(), block| {
                let block = block.map_err(Some)?;
                Ok((Definitions::read(&block, header, 0), block))
            },
            |(guess, block)| {
                let found = if depth == 0 {
                    guess
                } else {
                    Definitions::read(&block, header, depth)
                };
                let Ending {
                    complete, stray, ..
                } = found.ending;
                let length = block.bytes().len();
                outline.extents.push(Extent {
                    length,
                    complete,
                    depth_before: depth,
                    first_state: outline.states,
                });
                if let Some(offset) = stray {
                    outline.stop(
                        outline.extents.len(),
                        block.error(offset, "expected a state's name"),
                    );
                    return Err(None);
                }
                if complete < length && (depth == 0 || complete > 0) {
                    let bracket = memchr::memchr2(b'(', b'{', &block.bytes()[complete..]);
                    let error = block.error(
                        complete + bracket.unwrap_or(0),
                        "a bracket of this definition is never closed",
                    );
                    unclosed = Some((outline.extents.len(), error));
                }
                depth = found.ending.depth;
                outline.names.push(found.names);
                outline.states += found.count;
                Ok(())
            },
        );
        match (outcome, unclosed) {
            (Err(Some(error)), _) => return Err(error),
            (Ok(()), Some((blocks, error))) if depth > 0 => outline.stop(blocks, error),
            _ => {}
        }
        Ok(outline)
    }

    fn stop(&mut self, blocks: usize, fault: Error) {
        self.extents.truncate(blocks);
        if let Some(last) = self.extents.last_mut() {
            last.complete = last.length;
        }
        self.fault = Some(fault);
    }

    /// The block and the offset at which `state` is defined, found by reading up to it again.
    pub(super) fn locate(
        &self,
        source: &Source,
        header: &Header,
        state: u64,
    ) -> Option<(Block, usize)> {
        let index = self
            .extents
            .iter()
            .rposition(|extent| extent.first_state <= state)?;
        let block = source.blocks("", &Silent).nth(index)?.ok()?;
        let extent = self.extents[index];
        let mut starts = Vec::new();
        walk(&block, header, extent.depth_before, |start, _| {
            starts.push(start)
        });
        let start = *starts.get((state - extent.first_state) as usize)?;
        Some((block, start))
    }
}

impl Definitions {
    fn read(block: &Block, header: &Header, depth: u64) -> Self {
        let (mut names, mut count) = (Vec::new(), 0);
        let define = |_, name: &[u8]| {
            names.extend_from_slice(name);
            names.push(b'\n');
            count += 1;
        };
        let ending = native(
            #[inline(always)]
            || walk(block, header, depth, define),
        );
        names.shrink_to_fit();
        Self {
            names,
            count,
            ending,
        }
    }
}

/// Calls `define` with the offset and the name of each definition, given the brackets open before.
#[inline(always)]
fn walk(
    block: &Block,
    header: &Header,
    mut depth: u64,
    mut define: impl FnMut(usize, &[u8]),
) -> Ending {
    let (text, end) = (block.padded(), block.bytes().len());
    let mut position = header.place_in(block).end;
    let mut complete = position;
    while position < end {
        if depth == 0 {
            position = lexer::blanks_end(text, position);
            if let Some(length) = lexer::short_name(text, position) {
                define(position, &text[position..position + length]);
            } else if !matches!(text[position], b'#' | b'\n') {
                match lexer::state_name(&text[position..lexer::name_end(text, position)]) {
                    Ok(name) => define(position, &name),
                    Err(_) => {
                        return Ending {
                            complete,
                            depth,
                            stray: Some(position),
                        };
                    }
                }
            }
        }
        let opened;
        (position, opened) = brackets(text, position);
        depth = depth.saturating_add_signed(opened);
        if depth == 0 {
            complete = position;
        }
    }
    Ending {
        complete,
        depth,
        stray: None,
    }
}

/// The start of the next line, and how many more brackets open than close before it.
#[inline(always)]
fn brackets(text: &[u8], mut position: usize) -> (usize, i64) {
    const STRIDE: usize = 2 * Lanes::WIDTH;
    let mut opened = 0;
    loop {
        let halves = [
            Lanes::at(text, position),
            Lanes::at(text, position + Lanes::WIDTH),
        ];
        let both = |find: fn(Lanes) -> u32| find(halves[0]) | find(halves[1]) << Lanes::WIDTH;
        let stops = both(|lanes| lanes.find(*b"\n#\""));
        let before_stop = !stops & stops.wrapping_sub(1);
        let opening = both(|lanes| lanes.find(*b"({")) & before_stop;
        let closing = both(|lanes| lanes.find(*b")}")) & before_stop;
        // One count for both: the bits of `opening`, and 32 less those of `closing`.
        opened += i64::from((u64::from(opening) << STRIDE | u64::from(!closing)).count_ones())
            - STRIDE as i64;
        if stops == 0 {
            position += STRIDE;
            continue;
        }
        position += stops.trailing_zeros() as usize;
        let quotation_end = match text[position] {
            b'\n' => return (position + 1, opened),
            b'"' => lexer::quoted_end(text, position),
            _ => None,
        };
        match quotation_end {
            Some(end) => position = end,
            None => return (lexer::next_line(text, position), opened),
        }
    }
}
