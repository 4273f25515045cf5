//! The normal form of a value under a partition π: `F π (c(state))`, as words.
//!
//! | Node | Words |
//! | --- | --- |
//! | state | its block |
//! | finite constant | the member |
//! | number, text | its [`ValueId`] |
//! | product, exponent | the parts in order |
//! | coproduct | the injection, then the part |
//! | set | the count, then the distinct elements in ascending order |
//! | weighted | the same, each element followed by its total weight; neutral totals are left out |
//!
//! No form of a node is a prefix of another, so two values are equal under π exactly when their
//! words are.

use std::ops::Range;

use copar_formats::chunk::Chunk;
use copar_formats::functor::{Functor, Node, NodeId};
use copar_formats::value::Monoid;

use super::values::{Adder, ValueId, Values, neutral};

/// A chunk whose dictionaries are interned.
#[derive(Debug)]
pub struct Interned {
    /// The columns.
    pub chunk: Chunk,
    ids: Vec<Vec<ValueId>>,
}

impl Interned {
    /// Adds the dictionaries of `chunk` to `values`.
    pub fn new(functor: &Functor, chunk: Chunk, values: &Values) -> Self {
        let intern = |node: NodeId| {
            let mut ids = values.intern_all(chunk.dictionary(node));
            if matches!(functor[node], Node::Number(_)) {
                ids.iter_mut()
                    .for_each(|id| *id = values.rounded(node, *id));
            }
            ids
        };
        let ids = (0..functor.nodes().len()).map(intern).collect();
        Self { chunk, ids }
    }

    /// The number or text in `row`, or for a weighted node the weight of the element in `row`.
    #[inline]
    pub fn value(&self, node: NodeId, row: usize) -> ValueId {
        self.ids[node][self.chunk.cells(node).get(row) as usize]
    }
}

/// Normal forms, one after the other.
#[derive(Debug, Default)]
pub struct Forms {
    /// The finished forms, then the one that is being written.
    pub words: Vec<u32>,
    ends: Vec<usize>,
}

impl Forms {
    /// Ends the form that is being written.
    #[inline]
    pub fn close(&mut self) {
        self.ends.push(self.words.len());
    }

    /// The form that was closed after `index` others.
    #[inline]
    pub fn get(&self, index: usize) -> &[u32] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.words[start..self.ends[index]]
    }

    /// How many forms are closed.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The memory that they take.
    pub fn bytes(&self) -> u64 {
        (size_of_val(&self.words[..]) + size_of_val(&self.ends[..])) as u64
    }

    /// Forgets the forms and keeps the memory.
    pub fn clear(&mut self) {
        self.words.clear();
        self.ends.clear();
    }
}

/// An element of a collection that is being normalised.
#[derive(Debug)]
struct Element {
    /// The first two words, which settle most comparisons.
    head: u64,
    /// Where the words after those are.
    tail: Range<usize>,
    start: usize,
    weight: ValueId,
}

/// Computes normal forms, and allocates only while its buffers grow.
#[derive(Debug)]
pub struct Normaliser<'a> {
    functor: &'a Functor,
    neutrals: Vec<Option<ValueId>>,
    values: &'a Values,
    adder: Adder<'a>,
    /// The elements of the open collections, outermost first.
    elements: Vec<Element>,
    sorted: Vec<u32>,
}

impl<'a> Normaliser<'a> {
    /// A normaliser for chunks that were interned in `values`.
    pub fn new(functor: &'a Functor, values: &'a Values) -> Self {
        let neutrals = functor.nodes().iter().map(|node| match node {
            Node::Weighted(monoid, _) => neutral(*monoid),
            _ => None,
        });
        Self {
            functor,
            neutrals: neutrals.collect(),
            values,
            adder: Adder::new(values),
            elements: Vec::new(),
            sorted: Vec::new(),
        }
    }

    /// The sum of `weights` under the weighted `node`, or `None` if it is neutral.
    #[inline]
    pub fn total(
        &mut self,
        node: NodeId,
        monoid: Monoid,
        weights: impl Iterator<Item = ValueId>,
    ) -> Option<ValueId> {
        let total = self.adder.sum(monoid, weights);
        let total = total.filter(|_| total != self.neutrals[node]);
        total.map(|total| self.values.rounded(node, total))
    }

    /// Appends the form of the value in `row` of `node`, where π is `block_of`.
    #[inline(always)]
    pub fn append(
        &mut self,
        source: &Interned,
        node: NodeId,
        row: usize,
        block_of: &impl Fn(u64) -> u32,
        out: &mut Vec<u32>,
    ) {
        match &self.functor[node] {
            Node::State => out.push(block_of(source.chunk.cells(node).get(row))),
            Node::Finite(_) => out.push(source.chunk.cells(node).get(row) as u32),
            Node::Number(_) | Node::Text => out.push(source.value(node, row)),
            _ => self.append_composite(source, node, row, block_of, out),
        }
    }

    fn append_composite(
        &mut self,
        source: &Interned,
        node: NodeId,
        row: usize,
        block_of: &impl Fn(u64) -> u32,
        out: &mut Vec<u32>,
    ) {
        let (element, monoid) = match &self.functor[node] {
            Node::Set(element) => (*element, None),
            Node::Weighted(monoid, element) => (*element, Some(*monoid)),
            Node::Coproduct(summands) => {
                let (injection, place) = source.chunk.injection(node, row);
                out.push(injection as u32);
                return self.append(source, summands[injection], place, block_of, out);
            }
            Node::Exponent(base, keys) => {
                let keys = keys.size() as usize;
                for row in row * keys..(row + 1) * keys {
                    self.append(source, *base, row, block_of, out);
                }
                return;
            }
            product => {
                for &factor in product.children() {
                    self.append(source, factor, row, block_of, out);
                }
                return;
            }
        };
        let rows = source.chunk.elements(node, row);
        let weight = |row| monoid.map(|_| source.value(node, row));
        if rows.len() == 1 {
            let weight = weight(rows.start);
            let is_present = weight.is_none() || weight != self.neutrals[node];
            out.push(is_present.into());
            if is_present {
                self.append(source, element, rows.start, block_of, out);
                out.extend(weight.map(|weight| self.values.rounded(node, weight)));
            }
            return;
        }
        let (first_element, first_word) = (self.elements.len(), out.len());
        for row in rows {
            let start = out.len();
            self.append(source, element, row, block_of, out);
            let second = out.get(start + 1).copied().unwrap_or(0);
            self.elements.push(Element {
                head: u64::from(out[start]) << 32 | u64::from(second),
                tail: out.len().min(start + 2)..out.len(),
                start,
                weight: weight(row).unwrap_or(0),
            });
        }
        self.merge(node, monoid, first_element, out);
        out.truncate(first_word);
        out.extend_from_slice(&self.sorted);
    }

    /// Takes the elements from `first` on, and leaves the form of their collection in `sorted`.
    fn merge(&mut self, node: NodeId, monoid: Option<Monoid>, first: usize, words: &[u32]) {
        let order = |left: &Element, right: &Element| {
            let tails = || words[left.tail.clone()].cmp(&words[right.tail.clone()]);
            left.head.cmp(&right.head).then_with(tails)
        };
        let elements = &mut self.elements[first..];
        elements.sort_unstable_by(order);
        self.sorted.clear();
        self.sorted.push(0);
        for equal in elements.chunk_by(|left, right| order(left, right).is_eq()) {
            let weights = equal.iter().map(|element| element.weight);
            let total = monoid.and_then(|monoid| self.adder.sum(monoid, weights));
            if total.is_none() || total != self.neutrals[node] {
                self.sorted[0] += 1;
                let form = &words[equal[0].start..equal[0].tail.end];
                let total = total.map(|total| self.values.rounded(node, total));
                self.sorted.extend(form.iter().copied().chain(total));
            }
        }
        self.elements.truncate(first);
    }
}

/// What a word of a normal form is.
#[derive(Debug, Clone, Copy)]
pub enum Word {
    /// A block.
    Target(u32),
    /// A member or an injection.
    Index(u32),
    /// A number, a text or a weight.
    Value(ValueId),
    /// The size of a collection.
    Count(u32),
}

/// Gives `visit` each word of the form of `node` at the start of `words`, and returns the rest.
pub fn read<'a>(
    functor: &Functor,
    node: NodeId,
    words: &'a [u32],
    visit: &mut impl FnMut(NodeId, Word),
) -> &'a [u32] {
    let (word, rest) = (words[0], &words[1..]);
    match &functor[node] {
        Node::State => visit(node, Word::Target(word)),
        Node::Finite(_) => visit(node, Word::Index(word)),
        Node::Number(_) | Node::Text => visit(node, Word::Value(word)),
        Node::Product(factors) => {
            let factors = factors.iter();
            return factors.fold(words, |words, &factor| read(functor, factor, words, visit));
        }
        Node::Exponent(base, keys) => {
            return (0..keys.size()).fold(words, |words, _| read(functor, *base, words, visit));
        }
        Node::Coproduct(summands) => {
            visit(node, Word::Index(word));
            return read(functor, summands[word as usize], rest, visit);
        }
        Node::Set(element) => {
            visit(node, Word::Count(word));
            return (0..word).fold(rest, |words, _| read(functor, *element, words, visit));
        }
        Node::Weighted(_, element) => {
            visit(node, Word::Count(word));
            return (0..word).fold(rest, |words, _| {
                let words = read(functor, *element, words, visit);
                visit(node, Word::Value(words[0]));
                &words[1..]
            });
        }
    }
    rest
}
