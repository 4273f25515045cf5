//! The exact value of a state under a partition, in words that mean the same on every worker.
//!
//! | Node | Words |
//! | --- | --- |
//! | state | its block's id, in two words if the model needs that |
//! | finite constant | the member |
//! | number, text | its stored form, filled up with zeros |
//! | product, exponent | the parts in order |
//! | coproduct | the injection, then the part |
//! | set | the count, then the distinct elements in ascending order |
//! | weighted | the same, each element followed by its total weight; neutral totals are left out |
//!
//! No form of a node is a prefix of another, so two values are equal exactly when their words are.

use std::ops::Range;

use copar_formats::chunk::Chunk;
use copar_formats::functor::{Functor, Node, NodeId, ROOT};
use copar_formats::value::{Monoid, Value};
use foldhash::HashMap;

use crate::storage::ids::IdSlice;

/// Real models repeat a few sums. Past this many, remembering costs more than adding.
const MAX_REMEMBERED_SUMS: usize = 1 << 16;

/// Computes forms, and allocates only while its buffers grow.
pub struct Forms<'a> {
    functor: &'a Functor,
    /// The distinct values of this worker, each with its words, and their places.
    values: Vec<(&'a Value, Range<usize>)>,
    places: HashMap<&'a Value, u32>,
    spellings: Vec<u32>,
    /// The words of the total of some weights, or none for a neutral total.
    sums: HashMap<Box<[u32]>, Box<[u32]>>,
    /// The elements of the open collections, outermost first.
    elements: Vec<Element>,
    sorted: Vec<u32>,
    terms: Vec<u32>,
}

/// A chunk, and for each node where the values of its dictionary are among those of [`Forms`].
pub struct Source<'a> {
    chunk: &'a Chunk,
    places: Vec<Vec<u32>>,
    ids: IdSlice<'a>,
}

struct Element {
    /// The first two words, which settle most comparisons.
    head: u64,
    words: Range<usize>,
    weight: u32,
}

fn spell(value: &Value, out: &mut Vec<u32>) {
    let mut bytes = Vec::new();
    value.encode(&mut bytes);
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    out.extend(
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|word| u32::from_le_bytes(*word)),
    );
}

impl Source<'_> {
    fn place(&self, node: NodeId, row: usize) -> u32 {
        self.places[node][self.chunk.cells(node).get(row) as usize]
    }
}

impl<'a> Forms<'a> {
    pub fn new(functor: &'a Functor) -> Self {
        Self {
            functor,
            values: Vec::new(),
            places: HashMap::default(),
            spellings: Vec::new(),
            sums: HashMap::default(),
            elements: Vec::new(),
            sorted: Vec::new(),
            terms: Vec::new(),
        }
    }

    /// Takes in the values of `chunk`, whose targets index `ids`.
    pub fn source(&mut self, chunk: &'a Chunk, ids: IdSlice<'a>) -> Source<'a> {
        let mut place = |value: &'a Value| {
            *self.places.entry(value).or_insert_with(|| {
                let start = self.spellings.len();
                spell(value, &mut self.spellings);
                self.values.push((value, start..self.spellings.len()));
                self.values.len() as u32 - 1
            })
        };
        let nodes = 0..self.functor.nodes().len();
        let places = nodes.map(|node| chunk.dictionary(node).iter().map(&mut place).collect());
        Source {
            chunk,
            places: places.collect(),
            ids,
        }
    }

    /// Replaces `form` by that of the state in `row`.
    pub fn of_state(&mut self, source: &Source, row: usize, form: &mut Vec<u32>) {
        form.clear();
        self.append(source, ROOT, row, form);
    }

    #[inline(always)]
    fn append(&mut self, source: &Source, node: NodeId, row: usize, out: &mut Vec<u32>) {
        let cells = source.chunk.cells(node);
        match &self.functor[node] {
            Node::State => {
                let id = source.ids.get(cells.get(row) as usize);
                out.push(id as u32);
                out.extend((!source.ids.high.is_empty()).then_some((id >> 32) as u32));
            }
            Node::Finite(_) => out.push(cells.get(row) as u32),
            _ => self.append_composite(source, node, row, out),
        }
    }

    fn append_composite(&mut self, source: &Source, node: NodeId, row: usize, out: &mut Vec<u32>) {
        match &self.functor[node] {
            Node::Set(element) => self.collect(source, node, *element, None, row, out),
            Node::Weighted(monoid, element) => {
                self.collect(source, node, *element, Some(*monoid), row, out)
            }
            Node::Coproduct(summands) => {
                let (injection, place) = source.chunk.injection(node, row);
                out.push(injection as u32);
                self.append(source, summands[injection], place, out);
            }
            Node::Exponent(base, keys) => {
                let keys = keys.size() as usize;
                (row * keys..(row + 1) * keys).for_each(|row| self.append(source, *base, row, out));
            }
            Node::Product(factors) => {
                (factors.iter()).for_each(|&factor| self.append(source, factor, row, out))
            }
            _ => {
                let (_, words) = &self.values[source.place(node, row) as usize];
                out.extend_from_slice(&self.spellings[words.clone()]);
            }
        }
    }

    fn collect(
        &mut self,
        source: &Source,
        node: NodeId,
        element: NodeId,
        monoid: Option<Monoid>,
        row: usize,
        out: &mut Vec<u32>,
    ) {
        let (first_element, first_word) = (self.elements.len(), out.len());
        for row in source.chunk.elements(node, row) {
            let start = out.len();
            self.append(source, element, row, out);
            let word = |index| u64::from(out.get(start + index).copied().unwrap_or(0));
            self.elements.push(Element {
                head: word(0) << 32 | word(1),
                words: start..out.len(),
                weight: monoid.map_or(0, |_| source.place(node, row)),
            });
        }
        let words = |element: &Element| &out[element.words.clone()];
        let order = |left: &Element, right: &Element| {
            (left.head.cmp(&right.head)).then_with(|| words(left).cmp(words(right)))
        };
        let mut elements = std::mem::take(&mut self.elements);
        elements[first_element..].sort_unstable_by(order);
        self.sorted.clear();
        self.sorted.push(0);
        for equal in elements[first_element..].chunk_by(|left, right| order(left, right).is_eq()) {
            let start = self.sorted.len();
            self.sorted.extend(words(&equal[0]).iter().copied());
            match monoid.is_none_or(|monoid| self.add_total(node, monoid, equal)) {
                true => self.sorted[0] += 1,
                false => self.sorted.truncate(start),
            }
        }
        elements.truncate(first_element);
        self.elements = elements;
        out.truncate(first_word);
        out.extend_from_slice(&self.sorted);
    }

    /// Adds the total weight of the `equal` elements to `sorted`, unless it is neutral.
    fn add_total(&mut self, node: NodeId, monoid: Monoid, equal: &[Element]) -> bool {
        let (first, words) = &self.values[equal[0].weight as usize];
        if equal.len() == 1 {
            self.sorted
                .extend(self.spellings[words.clone()].iter().copied());
            return !monoid.is_neutral(first);
        }
        self.terms.clear();
        self.terms
            .extend(equal.iter().map(|element| element.weight));
        self.terms.sort_unstable();
        self.terms.push(node as u32);
        let start = self.sorted.len();
        if let Some(known) = self.sums.get(&self.terms[..]) {
            self.sorted.extend_from_slice(known);
        } else {
            let weights = equal[1..]
                .iter()
                .map(|element| self.values[element.weight as usize].0);
            let total = weights.fold((*first).clone(), |total, weight| {
                monoid.combine(&total, weight)
            });
            if !monoid.is_neutral(&total) {
                spell(&total, &mut self.sorted);
            }
            if self.sums.len() < MAX_REMEMBERED_SUMS && equal.len() <= 64 {
                self.sums
                    .insert(self.terms[..].into(), self.sorted[start..].into());
            }
        }
        self.sorted.len() > start
    }
}
