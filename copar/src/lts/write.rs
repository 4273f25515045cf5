//! Writes a transition system as an encoding.

use std::path::Path;

use anyhow::Result;
use copar_formats::builder::{CHUNK_CELLS, ChunkBuilder, EncodedChunk};
use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::functor::NodeId;
use copar_formats::schema::{Columns, ModelType, Schema};
use copar_formats::value::Value;

use super::system::{Label, Step};

/// Takes the states in order, and writes an imported transition system whose state 0 is initial.
pub struct Writer<'a> {
    path: &'a Path,
    writer: EncodingWriter,
    schema: Schema,
}

impl<'a> Writer<'a> {
    pub fn create(path: &'a Path, state_labels: &[String]) -> Result<Self> {
        let schema = Schema {
            labels: state_labels.to_vec(),
            actions: true,
            ..Schema::bare(ModelType::Lts)
        };
        let writer = EncodingWriter::create(path, Description::imported(schema.clone()))?;
        Ok(Self {
            path,
            writer,
            schema,
        })
    }

    /// An empty batch for steps that have indices into `labels`.
    pub fn batch<'b>(&self, labels: &'b [Label]) -> Batch<'b> {
        let columns = self.schema.columns();
        Batch {
            builder: ChunkBuilder::new(&self.schema.functor()),
            choices: columns.choices.expect("a transition system has choices"),
            action: columns.action.expect("the schema has actions"),
            columns,
            labels,
            indices: vec![None; labels.len()],
        }
    }

    pub fn append(&mut self, chunk: &EncodedChunk) -> Result<()> {
        Ok(self.writer.append_chunk(chunk)?)
    }

    pub fn finish(mut self) -> Result<Encoding> {
        self.writer.mark_initial(0)?;
        self.writer.finish()?;
        Ok(Encoding::open(self.path)?)
    }
}

/// Consecutive states that become one chunk. Each thread can fill its own.
#[derive(Clone)]
pub struct Batch<'a> {
    builder: ChunkBuilder,
    columns: Columns,
    choices: NodeId,
    action: NodeId,
    labels: &'a [Label],
    /// For each label, its index in the chunk's dictionary.
    indices: Vec<Option<u64>>,
}

impl Batch<'_> {
    /// `state_labels` has indices into those of [`Writer::create`].
    #[inline]
    pub fn add_state(&mut self, steps: &[Step], state_labels: &[u32]) {
        let (builder, action) = (&mut self.builder, self.action);
        for (label, &node) in (0..).zip(&self.columns.labels) {
            builder.push(node, state_labels.contains(&label).into());
        }
        builder.close(self.choices, steps.len());
        for step in steps {
            let label = step.label as usize;
            let name = || Value::Text(self.labels[label].action.as_str().into());
            let index = *self.indices[label].get_or_insert_with(|| builder.intern(action, &name()));
            builder.push(action, index);
            builder.push(self.columns.target, step.target.into());
        }
    }

    pub fn is_full(&self) -> bool {
        self.builder.size() >= CHUNK_CELLS
    }

    /// Packs the states, and leaves the batch empty.
    pub fn take(&mut self) -> EncodedChunk {
        self.indices.fill(None);
        self.builder.finish()
    }
}
