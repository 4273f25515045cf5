//! Runs the two passes and writes the encoding.

use std::path::Path;

use copar_formats::encoding::EncodingWriter;
use copar_formats::functor::ROOT;
use copar_formats::output::Temporary;
use copar_formats::parallel::map_in_order;

use super::header::Header;
use super::lexer;
use super::names::{Names, Repeated};
use super::outline::{Extent, Outline};
use super::plan::Step;
use super::scanner::{Language, Workspace};
use crate::error::{Error, Result, quote};
use crate::input::{Block, Source};
use crate::{Job, restrict};

const CHANGED: &str = "the file changed while it was being read";

pub(crate) fn read(source: &Source, job: &Job) -> Result<()> {
    let header = Header::read(source)?;
    match restrict::wanted(source, &header.description, job)? {
        None => encode(source, &header, job.output, job),
        Some(schema) => {
            let scratch = Temporary::scratch()?;
            let whole = scratch.path().join("whole.cpe");
            encode(source, &header, &whole, job)?;
            restrict::write(&whole, schema, job)
        }
    }
}

fn encode(source: &Source, header: &Header, output: &Path, job: &Job) -> Result<()> {
    let functor = &header.description.functor;
    let mut writer = EncodingWriter::create(output, header.description.clone())?;
    let mut outline = Outline::read(source, header, job, &mut writer)?;
    let states = outline.names.len();
    let names = match outline.fault.take() {
        Some(fault) => Err(fault),
        None => Names::new(std::mem::take(&mut outline.names))
            .map_err(Error::io(source.path()))?
            .map_err(|repeated| defined_twice(source, header, &outline, repeated)),
    };
    let language = Language {
        header,
        root: Step::new(header, ROOT, false),
        numbers: job.numbers,
    };

    // A misplaced bracket hides definitions, so a name counts as undefined only in a file whose
    // syntax is right.
    let mut undefined = None;
    let mut initial = Vec::new();
    let blocks = source.blocks("reading states", job.progress);
    let scanned = map_in_order(
        job.threads,
        whole_definitions(source, blocks, &outline.extents),
        || Workspace::new(functor),
        |workspace, block| {
            let block = block?;
            let initial = workspace.scan(&block, &language)?;
            Ok(names
                .as_ref()
                .ok()
                .map(|names| workspace.finish(&block, initial, functor, names)))
        },
        |states| {
            match states.filter(|_| undefined.is_none()) {
                Some(Ok(states)) => {
                    writer.append_chunk(&states.chunk)?;
                    initial.extend(states.initial);
                }
                Some(Err(error)) => undefined = Some(error),
                None => {}
            }
            Ok(())
        },
    );
    match (scanned, names.err(), undefined) {
        (Err(scanned), Some(other), _) => return Err(earlier(scanned, other)),
        (Err(error), ..) | (_, Some(error), _) | (.., Some(error)) => return Err(error),
        _ if writer.states() != states => return Err(source.error(CHANGED)),
        _ => {}
    }
    initial.sort_unstable();
    initial.dedup();
    for state in initial {
        writer.mark_initial(state)?;
    }
    Ok(writer.finish()?)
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
