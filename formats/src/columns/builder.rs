//! Fills the columns of a [`Chunk`].

use std::ops::Range;

use indexmap::IndexSet;

use super::chunk::Chunk;
use crate::Malformed;
use crate::container::frame::{Frame, FrameKind};
use crate::container::packed::Packed;
use crate::model::functor::{Functor, Node, NodeId, ROOT};
use crate::model::value::Value;
use crate::wire::put_varint;

/// About how many cells a chunk should have: enough to make its header and dictionaries cheap,
/// few enough to keep a builder in the cache.
pub const CHUNK_CELLS: usize = 1 << 18;

/// The columns of one node, under construction.
#[derive(Debug, Clone, Default)]
pub struct Column {
    /// What becomes [`Chunk::cells`].
    pub cells: Vec<u64>,
    /// For a collection, where each one ends among the elements of the chunk.
    pub ends: Vec<u64>,
    /// What becomes [`Chunk::dictionary`].
    pub dictionary: IndexSet<Value, foldhash::fast::RandomState>,
}

/// Collects states. Each node's rows are pushed in order; the order between nodes is free.
#[derive(Debug, Clone)]
pub struct ChunkBuilder {
    functor: Functor,
    /// Indexed by [`NodeId`]. Open to readers that patch or reorder what they pushed.
    pub columns: Vec<Column>,
}

/// A finished chunk.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct EncodedChunk {
    /// The stored form.
    pub frame: Frame,
    /// The number of rows of each node.
    pub rows: Vec<u64>,
}

impl ChunkBuilder {
    /// A builder without states.
    pub fn new(functor: &Functor) -> Self {
        Self {
            functor: functor.clone(),
            columns: vec![Column::default(); functor.nodes().len()],
        }
    }

    /// Adds a target, a member, an injection or an index from [`Self::intern`].
    #[inline]
    pub fn push(&mut self, node: NodeId, cell: u64) {
        self.columns[node].cells.push(cell);
    }

    /// The index of `value` in the dictionary of `node`, good until [`Self::finish`].
    pub fn intern(&mut self, node: NodeId, value: &Value) -> u64 {
        let dictionary = &mut self.columns[node].dictionary;
        dictionary
            .get_index_of(value)
            .unwrap_or_else(|| dictionary.insert_full(value.clone()).0) as u64
    }

    /// Adds a number, a text, or the weight of one element.
    pub fn push_value(&mut self, node: NodeId, value: &Value) {
        let index = self.intern(node, value);
        self.push(node, index);
    }

    /// Adds a collection that has the next `elements` rows of its child.
    #[inline]
    pub fn close(&mut self, node: NodeId, elements: usize) {
        let ends = &mut self.columns[node].ends;
        ends.push(ends.last().copied().unwrap_or(0) + elements as u64);
    }

    /// The cells so far, to compare with [`CHUNK_CELLS`].
    pub fn size(&self) -> usize {
        self.columns
            .iter()
            .map(|column| column.cells.len() + column.ends.len())
            .sum()
    }

    /// The number of whole rows of `node`.
    pub fn rows(&self, node: NodeId) -> usize {
        match &self.functor[node] {
            Node::Product(factors) => self.rows(factors[0]),
            Node::Exponent(base, keys) => self.rows(*base) / keys.size() as usize,
            Node::Set(_) | Node::Weighted(..) => self.columns[node].ends.len(),
            _ => self.columns[node].cells.len(),
        }
    }

    /// Adds the states in `runs` of `source`, and lets `retarget` replace their targets.
    pub fn copy_states(
        &mut self,
        source: &Chunk,
        runs: impl IntoIterator<Item = Range<usize>>,
        mut retarget: impl FnMut(&mut [u64]),
    ) {
        const UNSEEN: u32 = u32::MAX;
        let Self { functor, columns } = self;
        let mut translations: Vec<_> = (0..columns.len())
            .map(|node| vec![UNSEEN; source.dictionary(node).len()])
            .collect();
        let mut copy = |node: NodeId, mut rows: Range<usize>| {
            let Column {
                cells,
                ends,
                dictionary,
            } = &mut columns[node];
            if functor[node].is_collection() {
                let elements = source.elements_of_all(node, rows.clone());
                let shift = ends
                    .last()
                    .copied()
                    .unwrap_or(0)
                    .wrapping_sub(elements.start as u64);
                ends.extend(
                    source
                        .offsets(node)
                        .range(rows.start + 1..rows.end + 1)
                        .map(|end| end.wrapping_add(shift)),
                );
                rows = elements;
            }
            let copied = source.cells(node).range(rows);
            match functor[node] {
                Node::State => {
                    let before = cells.len();
                    cells.extend(copied);
                    retarget(&mut cells[before..]);
                }
                Node::Finite(_) | Node::Coproduct(_) => cells.extend(copied),
                Node::Number(_) | Node::Text | Node::Weighted(..) => {
                    cells.extend(copied.map(|index| {
                        let translation = &mut translations[node][index as usize];
                        if *translation == UNSEEN {
                            *translation = dictionary
                                .insert_full(source.dictionary(node)[index as usize].clone())
                                .0 as u32;
                        }
                        u64::from(*translation)
                    }))
                }
                Node::Product(_) | Node::Exponent(..) | Node::Set(_) => {}
            }
        };
        runs.into_iter()
            .for_each(|states| source.descend(functor, ROOT, states, &mut copy));
    }

    /// Packs the states, and leaves the builder empty with its memory kept.
    pub fn finish(&mut self) -> EncodedChunk {
        let (rows, payload) = self.pack();
        EncodedChunk {
            frame: Frame::raw(FrameKind::States, rows[ROOT], payload),
            rows,
        }
    }

    /// Like [`Self::finish`], for a chunk that goes into no file.
    pub fn finish_in_memory(&mut self) -> Result<Chunk, Malformed> {
        let (rows, mut payload) = self.pack();
        payload.shrink_to_fit();
        Chunk::decode(&self.functor, &payload.into(), rows[ROOT], u64::MAX)
    }

    fn pack(&mut self) -> (Vec<u64>, Vec<u8>) {
        let rows: Vec<_> = (0..self.columns.len())
            .map(|node| self.rows(node) as u64)
            .collect();
        let mut payload = Vec::with_capacity(self.size() * 3);
        for (node, column) in self.functor.nodes().iter().zip(&mut self.columns) {
            if node.is_collection() {
                column.ends.insert(0, 0);
                Packed::encode(&column.ends, &mut payload);
            }
            if matches!(node, Node::Number(_) | Node::Text | Node::Weighted(..)) {
                put_varint(&mut payload, column.dictionary.len() as u64);
                column
                    .dictionary
                    .iter()
                    .for_each(|value| value.encode(&mut payload));
            }
            if !matches!(node, Node::Product(_) | Node::Exponent(..) | Node::Set(_)) {
                Packed::encode(&column.cells, &mut payload);
            }
            column.cells.clear();
            column.ends.clear();
            column.dictionary.clear();
        }
        (rows, payload)
    }
}
