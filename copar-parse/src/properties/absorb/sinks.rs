//! Writes a Markov model in which some states have only a loop, and earn nothing.

use std::path::Path;

use copar_formats::builder::{ChunkBuilder, EncodedChunk};
use copar_formats::chunk::Chunk;
use copar_formats::encoding::{Encoding, EncodingWriter};
use copar_formats::frame::{Entry, FrameKind};
use copar_formats::functor::{Node, ROOT};
use copar_formats::parallel::map_in_order;
use copar_formats::schema::Columns;
use copar_formats::value::{Rational, Value};

use crate::error::Result;
use crate::job::Job;

pub fn write(
    model: &Encoding,
    columns: &Columns,
    is_sink: &(dyn Fn(u64) -> bool + Sync),
    output: &Path,
    job: &Job,
) -> Result<()> {
    let mut writer = EncodingWriter::create(output, model.description().clone())?;
    let cut = |builder: &mut ChunkBuilder, entry: &Entry| {
        let chunk = model.chunk(entry)?;
        Ok(with_sinks(
            model,
            columns,
            &chunk,
            entry.first,
            is_sink,
            builder,
        ))
    };
    map_in_order(
        job.threads,
        model.chunks().iter(),
        || ChunkBuilder::new(model.functor()),
        cut,
        |chunk| writer.append_chunk(&chunk),
    )?;
    for kind in [FrameKind::Names, FrameKind::Valuations] {
        for entry in model.frames().entries(kind) {
            writer.append_lines(&model.frames().frame(entry)?)?;
        }
    }
    for state in model.initial_states()? {
        writer.mark_initial(state)?;
    }
    Ok(writer.finish()?)
}

fn with_sinks(
    model: &Encoding,
    columns: &Columns,
    chunk: &Chunk,
    first: u64,
    is_sink: &dyn Fn(u64) -> bool,
    builder: &mut ChunkBuilder,
) -> EncodedChunk {
    let functor = model.functor();
    let nodes = ROOT..functor.nodes().len();
    let intern_all = |node| {
        let values = chunk.dictionary(node).iter();
        values.map(|value| builder.intern(node, value)).collect()
    };
    let indices: Vec<Vec<u64>> = nodes.clone().map(intern_all).collect();
    let of_sink = |node| match functor[node] {
        Node::Number(_) => Some(builder.intern(node, &Value::Rational(Rational::ZERO))),
        Node::Weighted(..) => Some(builder.intern(node, &Value::Rational(Rational::ONE))),
        Node::Text => Some(builder.intern(node, &Value::Text("".into()))),
        _ => None,
    };
    let sink: Vec<_> = nodes.clone().map(of_sink).collect();
    for (row, state) in (first..).take(chunk.states()).enumerate() {
        if is_sink(state) {
            for &node in &columns.labels {
                builder.push(node, chunk.cells(node).get(row));
            }
            for node in nodes.clone() {
                builder.columns[node].cells.extend(sink[node]);
                if functor[node].is_collection() {
                    builder.close(node, 1);
                }
            }
            builder.push(columns.target, state);
            continue;
        }
        chunk.descend(functor, ROOT, row..row + 1, &mut |node, mut rows| {
            if functor[node].is_collection() {
                (rows.clone()).for_each(|row| builder.close(node, chunk.elements(node, row).len()));
                rows = chunk.elements_of_all(node, rows);
            }
            if !matches!(functor[node], Node::Product(_) | Node::Set(_)) {
                let translate = |cell| indices[node].get(cell as usize).copied().unwrap_or(cell);
                let cells = chunk.cells(node).range(rows).map(translate);
                builder.columns[node].cells.extend(cells);
            }
        });
    }
    builder.finish()
}
