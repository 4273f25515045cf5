//! What a state shows apart from its steps, such as its labels and rewards.

use copar_formats::Result;
use copar_formats::builder::{CHUNK_CELLS, ChunkBuilder};
use copar_formats::chunk::Chunk;
use copar_formats::encoding::{Encoding, EncodingWriter};
use copar_formats::functor::{NodeId, ROOT};
use copar_formats::progress::Progress;
use copar_formats::question::Shape;
use copar_formats::value::Value;

use super::transitions::constant;
use crate::exact::blocks::{Blocks, states_of, within};
use crate::exact::normal::{Interned, Normaliser};
use crate::exact::values::Values;

/// The first state of a block, and another whose outputs differ from that one's.
pub fn find_other_outputs(
    model: &Encoding,
    shape: &Shape,
    blocks: &Blocks,
    progress: &dyn Progress,
) -> Result<Option<[u64; 2]>> {
    let (values, width) = (Values::default(), shape.outputs.len());
    let mut normaliser = Normaliser::new(model.functor(), &values);
    let (mut of_blocks, mut own) = (Vec::new(), Vec::new());
    progress.begin("checking labels and rewards", Some(model.states()));
    for entry in model.chunks().iter().filter(|_| width > 0) {
        let source = Interned::new(model.functor(), model.chunk(entry)?, &values);
        for (row, state) in states_of(entry).enumerate() {
            own.clear();
            for &node in &shape.outputs {
                normaliser.append(&source, node, row, &|_| 0, &mut own);
            }
            let block = blocks.of(state) as usize;
            match of_blocks.get(block * width..(block + 1) * width) {
                None => of_blocks.extend_from_slice(&own),
                Some(first) if *first == own => {}
                Some(_) => return Ok(Some([blocks.representatives[block], state])),
            }
        }
        progress.advance(entry.items());
    }
    Ok(None)
}

/// Adds what [`constant`] gave.
pub fn push_constant(builder: &mut ChunkBuilder, node: NodeId, value: &Value) {
    match value {
        Value::Word(member) => builder.push(node, *member),
        _ => builder.push_value(node, value),
    }
}

/// Adds the steps of a block, and is told its first state as a chunk and a row.
pub type AddSteps<'a> = dyn FnMut(&mut ChunkBuilder, u32, &Chunk, usize) + 'a;

/// Writes a state for each of `wanted`, with the outputs of the block's first state.
pub fn write_states(
    model: &Encoding,
    shape: &Shape,
    (blocks, wanted): (&Blocks, std::ops::Range<u32>),
    writer: &mut EncodingWriter,
    progress: &dyn Progress,
    add_steps: &mut AddSteps,
) -> Result<()> {
    progress.begin("building the quotient", Some(wanted.len() as u64));
    let firsts = &blocks.representatives[wanted.start as usize..wanted.end as usize];
    let mut builder = ChunkBuilder::new(model.functor());
    for entry in model
        .chunks()
        .iter()
        .filter(|it| !within(firsts, it).is_empty())
    {
        let chunk = model.chunk(entry)?;
        for &state in within(firsts, entry) {
            let row = (state - entry.first) as usize;
            for &node in &shape.outputs {
                push_constant(&mut builder, node, &constant(&chunk, node, row));
            }
            add_steps(&mut builder, blocks.of(state), &chunk, row);
            if builder.size() >= CHUNK_CELLS {
                progress.advance(builder.rows(ROOT) as u64);
                writer.append_chunk(&builder.finish())?;
            }
        }
    }
    writer.append_chunk(&builder.finish())
}
