//! Makes many small chunks of the states of a few large ones.
//!
//! Each value is encoded once for all of them, so that a chunk of a few states costs little.

use std::ops::Range;

use indexmap::IndexSet;

use super::chunk::Chunk;
use crate::container::packed::Packed;
use crate::model::functor::{Functor, Node, NodeId, ROOT};
use crate::wire::put_varint;

const UNUSED: u32 = u32::MAX;

/// Gives the bytes that a [`ChunkBuilder`](super::builder::ChunkBuilder) would.
#[derive(Debug)]
pub struct Splitter<'a> {
    functor: &'a Functor,
    sources: Vec<Chunk>,
    columns: Vec<Column>,
    states: u64,
}

#[derive(Debug, Clone, Default)]
struct Column {
    /// Only these can need more than 32 bits.
    targets: Vec<u64>,
    cells: Vec<u32>,
    /// Starts with 0.
    offsets: Vec<u32>,
    /// The values of all sources in stored form, and for each source where its own are.
    values: IndexSet<Box<[u8]>, foldhash::fast::RandomState>,
    of_source: Vec<Vec<u32>>,
    /// The values that the chunk has so far, and for each value its place among those.
    used: Vec<u32>,
    places: Vec<u32>,
}

impl<'a> Splitter<'a> {
    /// A splitter without sources.
    pub fn new(functor: &'a Functor) -> Self {
        let column = Column {
            offsets: vec![0],
            ..Column::default()
        };
        Self {
            functor,
            sources: Vec::new(),
            columns: vec![column; functor.nodes().len()],
            states: 0,
        }
    }

    /// Replaces the sources, between two chunks.
    pub fn load(&mut self, sources: Vec<Chunk>) {
        let mut stored = Vec::new();
        for (node, column) in self.columns.iter_mut().enumerate() {
            let values = &mut column.values;
            values.clear();
            let mut place = |value: &crate::value::Value| {
                stored.clear();
                value.encode(&mut stored);
                let known = values.get_index_of(&stored[..]);
                known.unwrap_or_else(|| values.insert_full(stored[..].into()).0) as u32
            };
            let places = |source: &Chunk| source.dictionary(node).iter().map(&mut place).collect();
            column.of_source = sources.iter().map(places).collect();
            column.places.resize(values.len(), UNUSED);
        }
        self.sources = sources;
    }

    /// Adds the states in `rows` of the source with this `index`.
    pub fn copy(&mut self, index: usize, rows: Range<usize>) {
        let (functor, source) = (self.functor, &self.sources[index]);
        self.states += rows.len() as u64;
        source.descend(functor, ROOT, rows, &mut |node, rows| {
            self.columns[node].copy(&functor[node], node, source, index, rows)
        });
    }

    /// The targets so far, column by column, to be replaced.
    pub fn targets(&mut self) -> impl Iterator<Item = &mut [u64]> {
        let columns = self.functor.nodes().iter().zip(&mut self.columns);
        let of_states = columns.filter(|(node, _)| matches!(node, Node::State));
        of_states.map(|(_, column)| &mut column.targets[..])
    }

    /// The states so far.
    pub fn states(&self) -> u64 {
        self.states
    }

    /// Appends the chunk's payload, and starts the next chunk. Shows `at_targets` where each
    /// column of targets lies in `payload`.
    pub fn finish(&mut self, payload: &mut Vec<u8>, mut at_targets: impl FnMut(Range<usize>)) {
        for (node, column) in self.functor.nodes().iter().zip(&mut self.columns) {
            if node.is_collection() {
                Packed::encode(&column.offsets, payload);
            }
            if matches!(node, Node::Number(_) | Node::Text | Node::Weighted(..)) {
                put_varint(payload, column.used.len() as u64);
                for value in column.used.drain(..) {
                    payload.extend_from_slice(&column.values[value as usize]);
                    column.places[value as usize] = UNUSED;
                }
            }
            match node {
                Node::Product(_) | Node::Exponent(..) | Node::Set(_) => {}
                Node::State => {
                    let start = payload.len();
                    Packed::encode(&column.targets, payload);
                    at_targets(start..payload.len());
                }
                _ => Packed::encode(&column.cells, payload),
            }
            column.targets.clear();
            column.cells.clear();
            column.offsets.truncate(1);
        }
        self.states = 0;
    }
}

impl Column {
    fn copy(
        &mut self,
        kind: &Node,
        node: NodeId,
        source: &Chunk,
        index: usize,
        mut rows: Range<usize>,
    ) {
        if kind.is_collection() {
            let elements = source.elements_of_all(node, rows.clone());
            let shift = self.offsets[self.offsets.len() - 1].wrapping_sub(elements.start as u32);
            let ends = unpack(
                source.offsets(node),
                rows.start + 1..rows.end + 1,
                &mut self.offsets,
            );
            ends.iter_mut()
                .for_each(|end| *end = end.wrapping_add(shift));
            rows = elements;
        }
        match kind {
            Node::State => source.cells(node).append_whole(rows, &mut self.targets),
            Node::Finite(_) | Node::Coproduct(_) => {
                _ = unpack(source.cells(node), rows, &mut self.cells)
            }
            Node::Number(_) | Node::Text | Node::Weighted(..) => {
                let (values, places) = (&self.of_source[index][..], &mut self.places[..]);
                for cell in unpack(source.cells(node), rows, &mut self.cells) {
                    let value = values[*cell as usize];
                    let place = &mut places[value as usize];
                    if *place == UNUSED {
                        *place = self.used.len() as u32;
                        self.used.push(value);
                    }
                    *cell = *place;
                }
            }
            Node::Product(_) | Node::Exponent(..) | Node::Set(_) => {}
        }
    }
}

/// Appends the `rows` of `column` to `cells`, and returns them there.
fn unpack<'a>(column: &Packed, rows: Range<usize>, cells: &'a mut Vec<u32>) -> &'a mut [u32] {
    let start = cells.len();
    cells.resize(start + rows.len(), 0);
    column.unpack_from(rows.start, &mut cells[start..]);
    &mut cells[start..]
}
