//! Writes chunks with what is [`Kept`] of them, and with further labels. The columns that remain are
//! copied as they are stored.

use super::builder::EncodedChunk;
use super::chunk::Chunk;
use crate::container::frame::{Frame, FrameKind};
use crate::container::packed::Packed;
use crate::model::functor::{Functor, Node, NodeId, ROOT};
use crate::model::schema::Schema;
use crate::model::selection::Kept;
use crate::wire::put_varint;

/// Where the columns of a node come from.
#[derive(Debug, Clone, Copy)]
enum Origin {
    /// A product has none.
    Nowhere,
    Node(NodeId),
    /// The place of a label among the new ones.
    New(usize),
}

/// The way from the chunks of one schema to those of another.
#[derive(Debug)]
pub struct Relabelling {
    /// The schema of the chunks that it writes.
    pub schema: Schema,
    before: Functor,
    /// For each node of the new functor.
    origins: Vec<Origin>,
}

impl Relabelling {
    /// The `added` labels follow those that are kept of `whole`.
    pub fn new(whole: &Schema, kept: &Kept, added: Vec<String>) -> Self {
        let mut columns: Vec<_> = kept.columns(whole).into_iter().map(Origin::Node).collect();
        // The labels are the first columns.
        let end = kept.labels.len();
        columns.splice(end..end, (0..added.len()).map(Origin::New));
        let (mut schema, mut columns) = (kept.schema(whole), columns.into_iter());
        schema.labels.extend(added);
        let origin = |node: &Node| match node {
            Node::Product(_) => Origin::Nowhere,
            _ => columns
                .next()
                .expect("each node but a product has a column"),
        };
        Self {
            origins: schema.functor().nodes().iter().map(origin).collect(),
            before: whole.functor(),
            schema,
        }
    }

    /// The states of `chunk`, with a 0 or 1 from each column of `labels` for the new labels.
    pub fn apply(&self, chunk: &Chunk, labels: &[Vec<u8>]) -> EncodedChunk {
        let mut payload = Vec::new();
        for &origin in &self.origins {
            match origin {
                Origin::Nowhere => {}
                Origin::Node(node) => self.copy(chunk, node, &mut payload),
                Origin::New(label) => Packed::encode(&labels[label], &mut payload),
            }
        }
        let mut rows = vec![0; self.origins.len()];
        for (node, &origin) in self.origins.iter().enumerate().rev() {
            rows[node] = match origin {
                // A product's first factor follows it.
                Origin::Nowhere => rows[node + 1],
                Origin::Node(node) => chunk.rows(node) as u64,
                Origin::New(_) => chunk.states() as u64,
            };
        }
        EncodedChunk {
            frame: Frame::raw(FrameKind::States, rows[ROOT], payload),
            rows,
        }
    }

    fn copy(&self, chunk: &Chunk, node: NodeId, payload: &mut Vec<u8>) {
        let kind = &self.before[node];
        if kind.is_collection() {
            chunk.offsets(node).put(payload);
        }
        if matches!(kind, Node::Number(_) | Node::Text | Node::Weighted(..)) {
            let dictionary = chunk.dictionary(node);
            put_varint(payload, dictionary.len() as u64);
            dictionary.iter().for_each(|value| value.encode(payload));
        }
        if !matches!(kind, Node::Exponent(..) | Node::Set(_)) {
            chunk.cells(node).put(payload);
        }
    }
}
