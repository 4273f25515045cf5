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
    let mut description = model.description().clone();
    description.initial_distribution =
        (description.initial_distribution).lumped(initial, &|state| blocks.of(state).into());
    let mut writer = EncodingWriter::create(path, description)?;
    let is_needed = |entry: &&Entry| !within(&blocks.representatives, entry).is_empty();
    match Stepwise::of(model, threads, progress)? {
        Some(stepwise) => stepwise.write_blocks(blocks, &mut writer)?,
        None => map_in_order(
            threads,
            model.chunks().iter().filter(is_needed),
            || ChunkBuilder::new(model.functor()),
            |builder, entry| representatives_chunk(model, blocks, entry, builder),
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
            String::new,
            |kept, entry| {
                kept.clear();
                let mut wanted = within(&blocks.representatives, entry).iter().peekable();
                let lines = model.frames().lines(entry)?;
                let ends = memchr::memchr_iter(b'\n', lines.as_bytes());
                let mut start = 0;
                for (end, state) in ends.zip(states_of(entry)) {
                    if wanted.next_if_eq(&&state).is_some() {
                        kept.push_str(&lines[start..=end]);
                    }
                    start = end + 1;
                }
                Ok(Frame::lines(kind, kept))
            },
            |lines| writer.append_lines(&lines),
        )?;
    }
    let mut initial: Vec<_> = initial.iter().map(|&state| blocks.of(state)).collect();
    initial.sort_unstable();
    initial.dedup();
    for block in initial {
        writer.mark_initial(block.into())?;
    }
    writer.finish()?;
    Encoding::open(path)
}

fn representatives_chunk(
    model: &Encoding,
    blocks: &Blocks,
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
    for state in within(&blocks.representatives, entry) {
        let row = (state - entry.first) as usize;
        form.clear();
        normaliser.append(&source, ROOT, row, &|state| blocks.of(state), &mut form);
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
