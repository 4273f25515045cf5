//! A model in memory.

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::functor::{Functor, Node, NodeId, ROOT};

use crate::exact::normal::{Interned, Normaliser};
use crate::exact::values::Values;

/// Where a value is. Its node is known from the context.
#[derive(Debug, Clone, Copy)]
pub struct Place<'a> {
    /// The chunk.
    pub source: &'a Interned,
    /// The row of the node.
    pub row: usize,
}

impl<'a> Place<'a> {
    /// The target, member or injection, or the id of the number or text.
    pub fn word(self, functor: &Functor, node: NodeId) -> u32 {
        match functor[node] {
            Node::Number(_) | Node::Text => self.source.value(node, self.row),
            _ => self.source.chunk.cells(node).get(self.row) as u32,
        }
    }

    /// A factor, the value at a key, or a summand if it is the one that the value takes.
    pub fn part(self, functor: &Functor, node: NodeId, index: u32) -> Option<(NodeId, Self)> {
        let index = index as usize;
        let (child, row) = match &functor[node] {
            Node::Exponent(base, keys) => (*base, self.row * keys.size() as usize + index),
            Node::Coproduct(summands) => {
                let (injection, row) = self.source.chunk.injection(node, self.row);
                (injection == index).then_some((summands[index], row))?
            }
            product => (product.children()[index], self.row),
        };
        Some((child, Self { row, ..self }))
    }

    /// The elements of a collection.
    pub fn elements(self, node: NodeId) -> impl Iterator<Item = Self> + use<'a> {
        let rows = self.source.chunk.elements(node, self.row);
        rows.map(move |row| Self { row, ..self })
    }
}

/// The constant that leads the elements of `collection`, as an action does, and the node that
/// formulas about an element then speak of: the one other factor, or else the whole element.
pub fn action_and_subject(functor: &Functor, collection: NodeId) -> (Option<NodeId>, NodeId) {
    let element = functor[collection].children()[0];
    match &functor[element] {
        Node::Product(factors) if matches!(functor[factors[0]], Node::Finite(_) | Node::Text) => {
            let subject = match factors[..] {
                [_, other] => other,
                _ => element,
            };
            (Some(factors[0]), subject)
        }
        _ => (None, element),
    }
}

/// Every chunk of a model that has fewer than 2^32 states.
#[derive(Debug)]
pub struct System<'a> {
    /// The type of each state's value.
    pub functor: &'a Functor,
    /// The factors of a state's value that are without `X`.
    pub constants: Vec<NodeId>,
    /// Whether the finite constants are labels, which hold where they are 1.
    pub has_labels: bool,
    /// The numbers and texts.
    pub values: &'a Values,
    chunks: Vec<(u32, Interned)>,
    chunk_of_state: Vec<u32>,
}

impl<'a> System<'a> {
    /// Reads `model`.
    pub fn load(model: &'a Encoding, values: &'a Values) -> Result<Self> {
        let functor = model.functor();
        let (mut chunks, mut chunk_of_state) = (Vec::new(), Vec::new());
        for entry in model.chunks() {
            chunk_of_state.resize((entry.first + entry.items()) as usize, chunks.len() as u32);
            let source = Interned::new(functor, model.chunk(entry)?, values);
            chunks.push((entry.first as u32, source));
        }
        Ok(Self {
            functor,
            constants: constants_below(functor, ROOT),
            has_labels: model.description().schema.is_some(),
            values,
            chunks,
            chunk_of_state,
        })
    }

    /// The number of states.
    pub fn states(&self) -> u32 {
        self.chunk_of_state.len() as u32
    }

    /// Where the value of `state` is.
    pub fn place(&self, state: u32) -> Place<'_> {
        let (first, source) = &self.chunks[self.chunk_of_state[state as usize] as usize];
        let row = (state - first) as usize;
        Place { source, row }
    }

    /// A normaliser for this system's values.
    pub fn normaliser(&self) -> Normaliser<'a> {
        Normaliser::new(self.functor, self.values)
    }

    /// Where each state's predecessors start, and the predecessors.
    pub fn predecessors(&self) -> (Vec<usize>, Vec<u32>) {
        let for_each_edge = |visit: &mut dyn FnMut(u32, usize)| {
            for state in 0..self.states() {
                let Place { source, row } = self.place(state);
                let visit = |target| visit(state, target as usize);
                (source.chunk).for_each_target(self.functor, row..row + 1, visit);
            }
        };
        let mut offsets = vec![0; self.states() as usize + 1];
        for_each_edge(&mut |_, target| offsets[target] += 1);
        for state in 1..offsets.len() {
            offsets[state] += offsets[state - 1];
        }
        let mut sources = vec![0; offsets[self.states() as usize]];
        for_each_edge(&mut |state, target| {
            offsets[target] -= 1;
            sources[offsets[target]] = state;
        });
        (offsets, sources)
    }
}

fn constants_below(functor: &Functor, node: NodeId) -> Vec<NodeId> {
    match &functor[node] {
        _ if !functor.mentions_states(node) => vec![node],
        Node::Product(factors) => factors
            .iter()
            .flat_map(|&factor| constants_below(functor, factor))
            .collect(),
        _ => Vec::new(),
    }
}
