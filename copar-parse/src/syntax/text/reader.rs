//! Runs the passes and writes the encoding.

use std::path::Path;

use copar_formats::encoding::EncodingWriter;
use copar_formats::functor::ROOT;
use copar_formats::output::is_stream;
use copar_formats::parallel::map_in_order;
use copar_formats::scratch::ScratchFile;

use super::header::Header;
use super::lexer;
use super::names::{Names, Repeated};
use super::numbering::Numbering;
use super::outline::{Extent, Outline};
use super::plan::Step;
use super::scanner::{Language, Naming, States, Workspace};
use crate::error::{Error, Result, quote};
use crate::import::restrict;
use crate::input::{Block, Source};
use crate::job::Job;
use crate::ranks::parcels::Own;

const CHANGED: &str = "the file changed while it was being read";

pub(crate) fn read(source: &Source, job: &Job) -> Result<()> {
    let header = Header::read(source)?;
    match restrict::wanted(source, &header.description, job)? {
        None => encode(source, &header, job.output, job),
        Some(kept) => {
            let whole = ScratchFile::new("whole.cpe");
            encode(source, &header, &whole, job)?;
            restrict::write(&whole, &kept, job)
        }
    }
}

fn encode(source: &Source, header: &Header, output: &Path, job: &Job) -> Result<()> {
    let reader = Reader {
        source,
        output,
        job,
        language: Language {
            header,
            root: Step::new(header, ROOT, false),
            numbers: job.numbers,
        },
    };
    // What went down a pipe cannot be taken back.
    if !is_stream(output)
        && let Some(numbering) = header.numbering(source)
        && reader.in_one_pass(numbering)?
    {
        return Ok(());
    }
    job.expect_alone(
        "its names do not count up, a definition has several lines, or it has a fault",
    )?;
    reader.in_two_passes()
}

struct Reader<'a> {
    source: &'a Source,
    output: &'a Path,
    job: &'a Job<'a>,
    language: Language<'a>,
}

impl Reader<'_> {
    /// Bets that the names follow `numbering`, that no definition crosses the end of a block, and
    /// that the text has no fault. A lost bet writes nothing; a won one gives the same bytes as two
    /// passes would.
    fn in_one_pass(&self, numbering: Numbering) -> Result<bool> {
        let mut sink = self.sink()?;
        let mut needed = 0;
        let (threads, progress) = (self.job.threads, self.job.progress);
        let workspace = || Workspace::new(&self.language);
        let read = |workspace: &mut Workspace, block: Result<Block>| {
            let naming = Naming::Numbered(numbering);
            let states = workspace.read(&block.map_err(Some)?, &self.language, naming);
            states.ok().and_then(Result::ok).ok_or(None)
        };
        let append = |states: States| {
            if states
                .first
                .is_some_and(|first| first != sink.writer.states())
            {
                return Err(None);
            }
            needed = states.needed.max(needed);
            sink.append(states).map_err(Some)
        };
        let outcome = match self.job.crew {
            None => {
                let blocks = self.source.blocks("reading states", progress);
                map_in_order(threads, blocks, workspace, read, append)
            }
            Some(crew) => {
                let (bytes, mut own) = (crew.stretch(self.source)?, Own::new()?);
                if self.source.start_of_line(self.language.header.line + 1)?
                    > self.source.block_end(0)?
                {
                    return Err(crew.give_up("its functor comes late"));
                }
                let blocks = self.source.blocks_in(bytes, "reading states", progress);
                let keep = |states| own.add(states).map_err(Some);
                map_in_order(threads, blocks, workspace, read, keep)
                    .and_then(|()| own.pool(crew)?.try_for_each(append))
            }
        };
        match outcome {
            Ok(()) if needed <= sink.writer.states() => sink.finish().map(|()| true),
            Ok(()) | Err(None) => Ok(false),
            Err(Some(error)) => Err(error),
        }
    }

    fn in_two_passes(&self) -> Result<()> {
        let Self {
            source,
            job,
            language,
            ..
        } = self;
        let mut sink = self.sink()?;
        let mut outline = Outline::read(source, language.header, job)?;
        let mut names = Names::with_capacity(outline.states).map_err(Error::io(source.path()))?;
        let mut lists = std::mem::take(&mut outline.names).into_iter();
        let fault = match lists.try_for_each(|lines| names.insert_lines(lines)) {
            Err(repeated) => Some(defined_twice(source, language.header, &outline, repeated)),
            Ok(()) => outline.fault.take(),
        };

        // A misplaced bracket hides definitions, so a name counts as undefined only in a file whose
        // syntax is right.
        let mut undefined = None;
        let blocks = source.blocks("reading states", job.progress);
        let scanned = map_in_order(
            job.threads,
            whole_definitions(source, blocks, &outline.extents),
            || Workspace::new(language),
            |workspace, block| workspace.read(&block?, language, Naming::Listed(&names)),
            |states| match states {
                _ if fault.is_some() || undefined.is_some() => Ok(()),
                Ok(states) => sink.append(states),
                Err(error) => {
                    undefined = Some(error);
                    Ok(())
                }
            },
        );
        match (scanned, fault, undefined) {
            (Err(scanned), Some(other), _) => Err(earlier(scanned, other)),
            (Err(error), ..) | (_, Some(error), _) | (.., Some(error)) => Err(error),
            _ if sink.writer.states() != outline.states => Err(source.error(CHANGED)),
            _ => sink.finish(),
        }
    }

    fn sink(&self) -> Result<Sink> {
        let path = (self.job.crew).map_or(Ok(self.output), |crew| crew.path_for(self.output))?;
        let description = self.language.header.description.clone();
        Ok(Sink {
            initial: (description.initial_distribution.branches().iter())
                .map(|&(state, _)| state)
                .collect(),
            writer: EncodingWriter::create(path, description)?,
        })
    }
}

/// The encoding under construction. Initial states are listed in any order, so they wait.
struct Sink {
    writer: EncodingWriter,
    initial: Vec<u64>,
}

impl Sink {
    fn append(&mut self, states: States) -> Result<()> {
        self.initial.extend(states.initial);
        self.writer.append_chunk(&states.chunk)?;
        if states.names.items() > 0 {
            self.writer.append_lines(&states.names)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        self.initial.sort_unstable();
        self.initial.dedup();
        for state in self.initial {
            self.writer.mark_initial(state)?;
        }
        Ok(self.writer.finish()?)
    }
}

/// Moves each definition that crosses the end of a block to the block in which it ends.
fn whole_definitions<'a>(
    source: &'a Source,
    blocks: impl Iterator<Item = Result<Block>> + Send + 'a,
    extents: &'a [Extent],
) -> impl Iterator<Item = Result<Block>> + Send + 'a {
    let mut unfinished = Vec::new();
    let mut regroup = move |mut block: Block, extent: &Extent| {
        let Some(tail) = block
            .bytes()
            .get(extent.complete..)
            .filter(|_| block.bytes().len() == extent.length)
        else {
            return Err(source.error(CHANGED));
        };
        if extent.complete == 0 {
            unfinished.extend_from_slice(tail);
            return Ok(None);
        }
        if block.bytes()[extent.complete - 1] != b'\n' {
            return Err(source.error(CHANGED));
        }
        let head = std::mem::replace(&mut unfinished, tail.to_vec());
        block.truncate(extent.complete);
        if !head.is_empty() {
            block.prepend(&head);
        }
        Ok(Some(block))
    };
    let pairs = extents.iter().zip(blocks);
    pairs.filter_map(move |(extent, block)| {
        block.and_then(|block| regroup(block, extent)).transpose()
    })
}

/// The scanner's error, unless the other is in an earlier line.
fn earlier(scanned: Error, other: Error) -> Error {
    match (&scanned, &other) {
        (Error::Text(first), Error::Text(second)) if second.line < first.line => other,
        _ => scanned,
    }
}

fn defined_twice(source: &Source, header: &Header, outline: &Outline, repeated: Repeated) -> Error {
    let locate = |state| outline.locate(source, header, state);
    let (Some((first, first_start)), Some((block, start))) =
        (locate(repeated.first), locate(repeated.second))
    else {
        return source.error(CHANGED);
    };
    let line = first.first_line()
        + memchr::memchr_iter(b'\n', &first.bytes()[..first_start]).count() as u64;
    let name = quote(&block.bytes()[start..lexer::name_end(block.padded(), start)]);
    block.error(
        start,
        format!("the state {name} is defined twice, first in line {line}"),
    )
}
