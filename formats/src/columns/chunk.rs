//! The values of consecutive states, as one set of columns for each node of the functor.
//!
//! A *row* of a node is one value of that node. The rows of the root are the states.
//!
//! | Node | Its columns | The rows of its children |
//! | --- | --- | --- |
//! | state | the target | |
//! | finite constant | the member | |
//! | number, text | an index into its dictionary | |
//! | product | none | the same row |
//! | coproduct | the injection | [`Chunk::injection`] |
//! | exponent with `k` keys | none | `row * k + key` |
//! | set | offsets | [`Chunk::elements`] |
//! | weighted | offsets, and for each element an index into its dictionary | [`Chunk::elements`] |
//!
//! Elements are as the input lists them: they may repeat, and a weight may be neutral.

use std::ops::Range;

use bytes::Bytes;

use crate::Malformed;
use crate::container::packed::Packed;
use crate::model::functor::{Functor, Node, NodeId, ROOT};
use crate::model::value::Value;
use crate::wire::Cursor;

/// The columns of one node.
#[derive(Debug, Clone, Default)]
struct Layer {
    rows: usize,
    offsets: Packed,
    cells: Packed,
    dictionary: Vec<Value>,
    /// For a coproduct, each row's place among those of its injection.
    places: Vec<u32>,
}

/// A validated chunk: no access within its rows can leave a column or a dictionary.
#[derive(Debug, Clone)]
pub struct Chunk {
    layers: Vec<Layer>,
}

impl Chunk {
    /// Reads a payload of `states` states, whose targets must be less than `target_bound`.
    pub fn decode(
        functor: &Functor,
        payload: &Bytes,
        states: u64,
        target_bound: u64,
    ) -> Result<Self, Malformed> {
        let mut cursor = Cursor::new(payload);
        let mut layers = vec![Layer::default(); functor.nodes().len()];
        layers[ROOT].rows = row_count(states)?;
        for (id, node) in functor.nodes().iter().enumerate() {
            let child_rows = layers[id]
                .decode(node, &mut cursor, target_bound)
                .map_err(|fault| Malformed(format!("column {id}: {fault}")))?;
            for (&child, rows) in node.children().iter().zip(child_rows) {
                layers[child].rows = row_count(rows)?;
            }
        }
        cursor.end().map(|()| Self { layers })
    }

    /// A chunk of `functor`, in which each node has the columns of its entry in `sources`.
    pub(crate) fn select(&self, functor: &Functor, sources: &[NodeId]) -> Self {
        let layer = |(node, &source): (&Node, &NodeId)| match node {
            Node::Product(_) => Layer {
                rows: self.rows(source),
                ..Layer::default()
            },
            _ => self.layers[source].clone(),
        };
        let layers = functor.nodes().iter().zip(sources).map(layer).collect();
        Self { layers }
    }

    /// The values of `node`, to replace by others of their kind.
    pub fn dictionary_mut(&mut self, node: NodeId) -> &mut [Value] {
        &mut self.layers[node].dictionary
    }

    /// Replaces each member of the finite constant `node` by its entry in `renamed`.
    pub(crate) fn rename_members(&mut self, node: NodeId, renamed: &[u64]) {
        let cells = &mut self.layers[node].cells;
        let members: Vec<_> = cells.iter().map(|old| renamed[old as usize]).collect();
        let mut payload = Vec::new();
        Packed::encode(&members, &mut payload);
        *cells = Packed::from_payload(&payload.into()).expect("the column was just encoded");
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.rows(ROOT)
    }

    /// The number of values of `node`.
    #[inline]
    pub fn rows(&self, node: NodeId) -> usize {
        self.layers[node].rows
    }

    /// A node's targets, members, injections or dictionary indices. Those of a weighted node go
    /// by the rows of its elements.
    #[inline]
    pub fn cells(&self, node: NodeId) -> &Packed {
        &self.layers[node].cells
    }

    /// Where each collection of `node` starts among its elements, and where the last one ends.
    #[inline]
    pub fn offsets(&self, node: NodeId) -> &Packed {
        &self.layers[node].offsets
    }

    /// The values that the cells of `node` index. Some may be unused, and in a view some may repeat.
    #[inline]
    pub fn dictionary(&self, node: NodeId) -> &[Value] {
        &self.layers[node].dictionary
    }

    /// The number or text in `row`, or for a weighted node the weight of the element in `row`.
    #[inline]
    pub fn value(&self, node: NodeId, row: usize) -> &Value {
        &self.dictionary(node)[self.cells(node).get(row) as usize]
    }

    /// The rows of the elements of the collection in `row`.
    #[inline]
    pub fn elements(&self, node: NodeId, row: usize) -> Range<usize> {
        self.elements_of_all(node, row..row + 1)
    }

    /// The rows of the elements of all the collections in `rows`.
    #[inline]
    pub fn elements_of_all(&self, node: NodeId, rows: Range<usize>) -> Range<usize> {
        let offsets = self.offsets(node);
        offsets.get(rows.start) as usize..offsets.get(rows.end) as usize
    }

    /// Which summand the coproduct in `row` takes, and its row there.
    #[inline]
    pub fn injection(&self, node: NodeId, row: usize) -> (usize, usize) {
        (
            self.cells(node).get(row) as usize,
            self.layers[node].places[row] as usize,
        )
    }

    /// Calls `visit` with `node` and its `rows`, then with each node below and the rows that
    /// belong to those. Nodes without such rows are left out.
    pub fn descend(
        &self,
        functor: &Functor,
        node: NodeId,
        rows: Range<usize>,
        visit: &mut impl FnMut(NodeId, Range<usize>),
    ) {
        if rows.is_empty() {
            return;
        }
        visit(node, rows.clone());
        match &functor[node] {
            Node::State | Node::Finite(_) | Node::Number(_) | Node::Text => {}
            Node::Product(factors) => factors
                .iter()
                .for_each(|&factor| self.descend(functor, factor, rows.clone(), visit)),
            Node::Coproduct(summands) => {
                for (injection, place) in rows.map(|row| self.injection(node, row)) {
                    self.descend(functor, summands[injection], place..place + 1, visit);
                }
            }
            Node::Exponent(base, keys) => {
                let keys = keys.size() as usize;
                self.descend(functor, *base, rows.start * keys..rows.end * keys, visit);
            }
            Node::Set(element) | Node::Weighted(_, element) => {
                self.descend(functor, *element, self.elements_of_all(node, rows), visit)
            }
        }
    }

    /// Calls `visit` with every target of `states`, those under a neutral weight too.
    pub fn for_each_target(
        &self,
        functor: &Functor,
        states: Range<usize>,
        mut visit: impl FnMut(u64),
    ) {
        self.descend(functor, ROOT, states, &mut |node, rows| {
            if matches!(functor[node], Node::State) {
                self.cells(node).range(rows).for_each(&mut visit);
            }
        });
    }

    /// How many targets `states` have.
    pub fn count_targets(&self, functor: &Functor, states: Range<usize>) -> usize {
        let mut count = 0;
        self.descend(functor, ROOT, states, &mut |node, rows| {
            if matches!(functor[node], Node::State) {
                count += rows.len();
            }
        });
        count
    }
}

/// Whether `offsets` fit 32 bits and never fall.
fn rises(offsets: &Packed) -> bool {
    const STEP: usize = 1024;
    let mut cells = [0; STEP + 1];
    offsets.is_below(1 << u32::BITS)
        && (0..offsets.len()).step_by(STEP).all(|first| {
            let cells = &mut cells[..(offsets.len() - first).min(STEP + 1)];
            offsets.unpack_from(first, cells);
            cells
                .iter()
                .zip(&cells[1..])
                .fold(true, |rises, (earlier, later)| rises & (earlier <= later))
        })
}

fn row_count(rows: u64) -> Result<usize, Malformed> {
    if rows < u64::from(u32::MAX) {
        Ok(rows as usize)
    } else {
        Err("a chunk has 2^32 values of one node".into())
    }
}

impl Layer {
    /// Reads the columns of `node`, and returns the number of rows of each child.
    fn decode(
        &mut self,
        node: &Node,
        cursor: &mut Cursor,
        target_bound: u64,
    ) -> Result<Vec<u64>, Malformed> {
        let rows = self.rows as u64;
        match node {
            Node::State => self.decode_cells(cursor, rows, target_bound)?,
            Node::Finite(members) => self.decode_cells(cursor, rows, members.size())?,
            Node::Number(domain) => {
                self.decode_values(cursor, rows, |value| domain.contains(value))?
            }
            Node::Text => {
                self.decode_values(cursor, rows, |value| matches!(value, Value::Text(_)))?
            }
            Node::Product(factors) => return Ok(vec![rows; factors.len()]),
            Node::Exponent(_, keys) => return Ok(vec![rows * keys.size()]),
            Node::Coproduct(summands) => {
                self.decode_cells(cursor, rows, summands.len() as u64)?;
                let mut counts = vec![0; summands.len()];
                for injection in self.cells.iter() {
                    self.places.push(counts[injection as usize] as u32);
                    counts[injection as usize] += 1;
                }
                return Ok(counts);
            }
            Node::Set(_) => return Ok(vec![self.decode_offsets(cursor)?]),
            Node::Weighted(monoid, _) => {
                let elements = self.decode_offsets(cursor)?;
                self.decode_values(cursor, elements, |value| monoid.contains(value))?;
                return Ok(vec![elements]);
            }
        }
        Ok(Vec::new())
    }

    fn decode_cells(
        &mut self,
        cursor: &mut Cursor,
        count: u64,
        bound: u64,
    ) -> Result<(), Malformed> {
        self.cells = Packed::decode(cursor)?;
        if self.cells.len() as u64 != count {
            return Err(Malformed(format!(
                "{} cells for {count} rows",
                self.cells.len()
            )));
        }
        if !self.cells.is_below(bound) {
            return Err(Malformed(format!("a cell is not below {bound}")));
        }
        Ok(())
    }

    fn decode_values(
        &mut self,
        cursor: &mut Cursor,
        count: u64,
        fits: impl Fn(&Value) -> bool,
    ) -> Result<(), Malformed> {
        for _ in 0..cursor.varint("a dictionary's length")? {
            let value = Value::decode(cursor)?;
            if !fits(&value) {
                return Err("a value does not fit the functor".into());
            }
            self.dictionary.push(value);
        }
        self.decode_cells(cursor, count, self.dictionary.len() as u64)
    }

    fn decode_offsets(&mut self, cursor: &mut Cursor) -> Result<u64, Malformed> {
        self.offsets = Packed::decode(cursor)?;
        if self.offsets.len() != self.rows + 1 || self.offsets.get(0) != 0 || !rises(&self.offsets)
        {
            return Err("the offsets do not rise from 0, one for each row".into());
        }
        Ok(self.offsets.get(self.rows))
    }
}
