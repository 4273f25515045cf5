//! Gives chunks other labels and fewer rewards. The remaining columns are copied as they are stored.

use super::builder::EncodedChunk;
use super::chunk::Chunk;
use crate::container::frame::{Frame, FrameKind};
use crate::container::packed::Packed;
use crate::model::functor::{Functor, Node, NodeId, ROOT};
use crate::model::schema::Schema;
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
    before: Functor,
    /// For each node of the new functor.
    origins: Vec<Origin>,
}

impl Relabelling {
    /// `to` has any labels, and some of the reward structures of `from` in their order. Nothing
    /// else may differ.
    pub fn new(from: &Schema, to: &Schema) -> Self {
        let (old, new) = (from.columns(), to.columns());
        let mut gone = vec![false; from.functor().nodes().len()];
        old.labels.iter().for_each(|&node| gone[node] = true);
        for (index, reward) in from.rewards.iter().enumerate() {
            let nodes = [old.state_rewards[index], old.choice_rewards[index]];
            for node in nodes.into_iter().flatten() {
                gone[node] = !to.rewards.contains(reward);
            }
        }
        let (before, after) = (from.functor(), to.functor());
        let mut origins = vec![Origin::Nowhere; after.nodes().len()];
        let mut added = 0;
        for (name, &node) in to.labels.iter().zip(&new.labels) {
            origins[node] = match from.labels.iter().position(|known| known == name) {
                Some(label) => Origin::Node(old.labels[label]),
                None => {
                    added += 1;
                    Origin::New(added - 1)
                }
            };
        }
        let mut kept = with_columns(&before).filter(|&node| !gone[node]);
        for node in with_columns(&after) {
            if matches!(origins[node], Origin::Nowhere) {
                origins[node] = Origin::Node(kept.next().expect("the other nodes are the same"));
            }
        }
        assert!(kept.next().is_none(), "the other nodes are the same");
        drop(kept);
        Self { before, origins }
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

fn with_columns(functor: &Functor) -> impl Iterator<Item = NodeId> {
    (ROOT..functor.nodes().len()).filter(|&node| !matches!(functor[node], Node::Product(_)))
}
