//! The minimised system: a state for each block, whose value is the normal form of the block's
//! first state.

use std::path::Path;

use copar_formats::Result;
use copar_formats::builder::{ChunkBuilder, EncodedChunk};
use copar_formats::encoding::{Encoding, EncodingWriter};
use copar_formats::frame::{Entry, Frame, FrameKind};
use copar_formats::functor::ROOT;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;

use super::blocks::{Blocks, states_of, within};
use super::normal::{Interned, Normaliser, Word, read};
use super::silent::Stepwise;
use super::values::Values;

/// Writes the quotient as an encoding at `path`, in which the blocks of `initial` are initial.
pub fn write_quotient(
    model: &Encoding,
    blocks: &Blocks,
    initial: &[u64],
    path: &Path,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Encoding> {
    progress.begin("building the quotient", Some(blocks.count() as u64));
    let (firsts, block_of) = (&blocks.representatives[..], &|state| blocks.of(state));
    let mut writer = start(model, initial, block_of, path)?;
    let is_needed = |entry: &&Entry| !within(firsts, entry).is_empty();
    match Stepwise::of(model, threads, progress)? {
        Some(stepwise) => stepwise.write_blocks(blocks, &mut writer)?,
        None => map_in_order(
            threads,
            model.chunks().iter().filter(is_needed),
            || ChunkBuilder::new(model.functor()),
            |builder, entry| representatives_chunk(model, firsts, block_of, entry, builder),
            |chunk| {
                progress.advance(chunk.rows[ROOT]);
                writer.append_chunk(&chunk)
            },
        )?,
    }
    for kind in [FrameKind::Names, FrameKind::Valuations] {
        map_in_order(
            threads,
            model.frames().entries(kind).filter(is_needed),
            || (),
            |(), entry| match within(firsts, entry).len() as u64 == entry.items() {
                true => model.frames().frame(entry),
                false => Ok(Frame::lines(
                    kind,
                    &representatives_lines(model, firsts, entry)?,
                )),
            },
            |lines| writer.append_lines(&lines),
        )?;
    }
    finish(
        writer,
        initial.iter().map(|&state| blocks.of(state)).collect(),
        path,
    )
}

/// Starts the encoding of the quotient of `model`.
pub fn start(
    model: &Encoding,
    initial: &[u64],
    block_of: &impl Fn(u64) -> u32,
    path: &Path,
) -> Result<EncodingWriter> {
    let mut description = model.description().clone();
    description.initial_distribution =
        (description.initial_distribution).lumped(initial, &|state| block_of(state).into());
    EncodingWriter::create(path, description)
}

/// Marks the `initial` blocks, which may repeat, and opens the encoding at `path`.
pub fn finish(mut writer: EncodingWriter, mut initial: Vec<u32>, path: &Path) -> Result<Encoding> {
    initial.sort_unstable();
    initial.dedup();
    for block in initial {
        writer.mark_initial(block.into())?;
    }
    writer.finish()?;
    Encoding::open(path)
}

/// The names or valuations at `entry` of the states that are among the `representatives`.
pub fn representatives_lines(
    model: &Encoding,
    representatives: &[u64],
    entry: &Entry,
) -> Result<String> {
    let mut wanted = within(representatives, entry).iter().peekable();
    let lines = model.frames().lines(entry)?;
    let ends = memchr::memchr_iter(b'\n', lines.as_bytes());
    let (mut kept, mut start) = (String::new(), 0);
    for (end, state) in ends.zip(states_of(entry)) {
        if wanted.next_if_eq(&&state).is_some() {
            kept.push_str(&lines[start..=end]);
        }
        start = end + 1;
    }
    Ok(kept)
}

/// The normal forms of the states at `entry` that are among the `representatives`.
pub fn representatives_chunk(
    model: &Encoding,
    representatives: &[u64],
    block_of: &impl Fn(u64) -> u32,
    entry: &Entry,
    builder: &mut ChunkBuilder,
) -> Result<EncodedChunk> {
    const UNSEEN: u64 = u64::MAX;
    let functor = model.functor();
    // Ids decide the order of elements, so a table shared between threads would make it vary.
    let values = Values::default();
    let source = Interned::new(functor, model.chunk(entry)?, &values);
    let mut normaliser = Normaliser::new(functor, &values);
    let mut indices = vec![Vec::new(); functor.nodes().len()];
    let mut form = Vec::new();
    for state in within(representatives, entry) {
        let row = (state - entry.first) as usize;
        form.clear();
        normaliser.append(&source, ROOT, row, block_of, &mut form);
        read(functor, ROOT, &form, &mut |node, word| match word {
            Word::Target(cell) | Word::Index(cell) => builder.push(node, cell.into()),
            Word::Count(elements) => builder.close(node, elements as usize),
            Word::Value(id) => {
                let indices = &mut indices[node];
                if indices.len() <= id as usize {
                    indices.resize(id as usize + 1, UNSEEN);
                }
                if indices[id as usize] == UNSEEN {
                    indices[id as usize] = builder.intern(node, &values.get(id));
                }
                builder.push(node, indices[id as usize]);
            }
        });
    }
    Ok(builder.finish())
}
