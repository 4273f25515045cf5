//! A state's value under the partition, as a *shape* and a list of numbers.
//!
//! The shape is a hash of all but the numbers that the tolerance applies to. Each of those becomes a
//! [`Token`], whose key says where in the shape it stands.

use bytemuck::{Pod, Zeroable};
use copar_formats::chunk::Chunk;
use copar_formats::functor::{Functor, Node, NodeId, ROOT};
use copar_formats::question::Tolerance;
use copar_formats::sorting::SharedSort;
use copar_formats::value::{Monoid, Natural, Rational, Value};
use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::loading::piece::Piece;
use crate::signature::Digest;
use crate::storage::ids::Ids;

/// Numbers are multiplied by 2 to this power, so that the least double keeps all its digits.
const SCALE: usize = 256;

/// A number and its place, or a bracket around the numbers of one element of a set.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Token {
    pub key: u64,
    pub number: f64,
}

impl Token {
    pub const OPEN: u64 = 0;
    pub const CLOSE: u64 = 1;

    pub fn is_number(self) -> bool {
        self.key > Self::CLOSE
    }
}

/// Mixes `word` into a key, and keeps it apart from the brackets.
fn key_with(key: u64, word: u64) -> u64 {
    Digest(key, 0).absorb_word(word).finish().0 | 2
}

/// The sum of two doubles, the second being what the first misses. Adding many loses nothing that
/// counts.
#[derive(Clone, Copy, Default)]
struct Wide(f64, f64);

impl Wide {
    fn scaled(number: &Rational) -> Option<Self> {
        let scaled = number * Rational::from(Natural::ONE << SCALE);
        let high = scaled.to_f64().value();
        let low = (scaled - Rational::try_from(high).ok()?).to_f64().value();
        (number.is_zero() || (1e-280..1e280).contains(&high.abs())).then_some(Self(high, low))
    }

    fn plus(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let part = sum - self.0;
        let lost = (self.0 - (sum - part)) + (other.0 - part);
        Self(sum, lost + self.1 + other.1)
    }
}

/// What is derived from one dictionary.
#[derive(Default)]
struct Table {
    is_neutral: Vec<bool>,
    /// Where the tolerance does not apply.
    hashes: Vec<Digest>,
    /// Where it does; an interval has two.
    numbers: Vec<Wide>,
}

/// A piece of the share, with the tables of its nodes.
pub struct Prepared<'a> {
    pub piece: &'a Piece,
    tables: Vec<Table>,
}

pub struct Former<'a> {
    functor: &'a Functor,
    seed: Digest,
    applies: Vec<bool>,
    /// The numbers of the latest state.
    pub tokens: Vec<Token>,
    /// The elements of the open collections, each with the index of its weight.
    elements: Vec<(Digest, usize)>,
}

fn hash(value: &Value, seed: Digest) -> Digest {
    let mut bytes = Vec::new();
    value.encode(&mut bytes);
    let hash = xxh3_128_with_seed(&bytes, seed.0);
    Digest(hash as u64, (hash >> 64) as u64)
}

impl<'a> Former<'a> {
    pub fn new(functor: &'a Functor, seed: Digest) -> Self {
        Self {
            functor,
            seed,
            applies: Tolerance::applies_to(functor),
            tokens: Vec::new(),
            elements: Vec::new(),
        }
    }

    /// `None` if a number is beyond the range that sums are computed in.
    pub fn prepare<'p>(&self, piece: &'p Piece) -> Option<Prepared<'p>> {
        let table = |(id, node): (NodeId, &Node)| {
            let (values, mut table) = (piece.chunk.dictionary(id).iter(), Table::default());
            if let Node::Weighted(monoid, _) = node {
                table.is_neutral = values
                    .clone()
                    .map(|value| monoid.is_neutral(value))
                    .collect();
            }
            match self.applies[id] {
                true => {
                    table.numbers = values
                        .flat_map(Value::numbers)
                        .map(Wide::scaled)
                        .collect::<Option<_>>()?
                }
                false => table.hashes = values.map(|value| hash(value, self.seed)).collect(),
            }
            Some(table)
        };
        let tables = self.functor.nodes().iter().enumerate().map(table);
        Some(Prepared {
            piece,
            tables: tables.collect::<Option<_>>()?,
        })
    }

    /// The shape of `state`. Its numbers are left in `tokens`.
    pub fn form(&mut self, source: &Prepared, state: u32, ids: &Ids) -> Digest {
        self.tokens.clear();
        self.shape(
            source,
            ROOT,
            (state - source.piece.states.start) as usize,
            2,
            ids,
        )
    }

    /// `path` tells apart the rows of one node that belong to one state or element of a set.
    fn shape(
        &mut self,
        source: &Prepared,
        node: NodeId,
        row: usize,
        path: u64,
        ids: &Ids,
    ) -> Digest {
        let (chunk, seed) = (&source.piece.chunk, self.seed);
        let cell = || chunk.cells(node).get(row);
        let shape = match &self.functor[node] {
            Node::State => seed.absorb_word(ids.get(source.piece.base + cell() as u32)),
            Node::Finite(_) => seed.absorb_word(cell()),
            Node::Number(_) if self.applies[node] => {
                let number = source.tables[node].numbers[cell() as usize].0;
                let key = key_with(path, node as u64);
                self.tokens.push(Token { key, number });
                seed
            }
            Node::Number(_) | Node::Text => source.tables[node].hashes[cell() as usize],
            Node::Product(factors) => factors.iter().fold(seed, |shape, &factor| {
                shape.absorb(self.shape(source, factor, row, path, ids))
            }),
            Node::Coproduct(summands) => {
                let (injection, row) = chunk.injection(node, row);
                let summand = self.shape(source, summands[injection], row, path, ids);
                seed.absorb_word(injection as u64).absorb(summand)
            }
            Node::Exponent(base, keys) => (0..keys.size()).fold(seed, |shape, key| {
                let row = row * keys.size() as usize + key as usize;
                shape.absorb(self.shape(source, *base, row, key_with(path, key), ids))
            }),
            Node::Set(element) => self.set(source, [node, *element], row, path, ids),
            Node::Weighted(monoid, element) => {
                let first = self.elements.len();
                for row in chunk.elements(node, row) {
                    let weight = chunk.cells(node).get(row) as usize;
                    if !source.tables[node].is_neutral[weight] {
                        let shape = self.shape(source, *element, row, path, ids);
                        self.elements.push((shape, weight));
                    }
                }
                self.weigh(source, node, *monoid, first, key_with(path, node as u64))
            }
        };
        shape.finish()
    }

    fn set(
        &mut self,
        source: &Prepared,
        [node, element]: [NodeId; 2],
        row: usize,
        path: u64,
        ids: &Ids,
    ) -> Digest {
        let first = self.elements.len();
        let bracket = |key| Token { key, number: 0.0 };
        for row in source.piece.chunk.elements(node, row) {
            let start = self.tokens.len();
            self.tokens.push(bracket(Token::OPEN));
            let shape = self.shape(source, element, row, path, ids);
            self.elements.push((shape, 0));
            if self.tokens.len() == start + 1 {
                self.tokens.pop();
                continue;
            }
            for token in self.tokens[start..]
                .iter_mut()
                .filter(|token| token.is_number())
            {
                token.key = key_with(token.key, shape.0);
            }
            self.tokens.push(bracket(Token::CLOSE));
        }
        let elements = &mut self.elements[first..];
        elements.arrange_by_key(|(shape, _)| (shape.0, shape.1));
        let distinct = elements.chunk_by(|a, b| a.0 == b.0);
        let shape = distinct.fold(self.seed, |shape, equal| shape.absorb(equal[0].0));
        self.elements.truncate(first);
        shape
    }

    /// Takes the elements from `first` on, and combines the weights of equal ones.
    fn weigh(
        &mut self,
        source: &Prepared,
        node: NodeId,
        monoid: Monoid,
        first: usize,
        key: u64,
    ) -> Digest {
        let (table, mut shape) = (&source.tables[node], self.seed);
        let elements = &mut self.elements[first..];
        elements.arrange_by_key(|(shape, _)| (shape.0, shape.1));
        for equal in elements.chunk_by(|a, b| a.0 == b.0) {
            let (element, weights) = (equal[0].0, equal.iter().map(|&(_, weight)| weight));
            shape = shape.absorb(element);
            if !self.applies[node] {
                shape = shape.absorb(match equal {
                    [(_, only)] => table.hashes[*only],
                    _ => hash(
                        &exact_total(&source.piece.chunk, node, monoid, equal),
                        self.seed,
                    ),
                });
                continue;
            }
            let bounds = if monoid == Monoid::Interval { 2 } else { 1 };
            for bound in 0..bounds {
                let terms = weights
                    .clone()
                    .map(|weight| table.numbers[weight * bounds + bound]);
                self.tokens.push(Token {
                    key: key_with(key, element.0.wrapping_add(bound as u64)),
                    number: total(monoid, terms),
                });
            }
        }
        self.elements.truncate(first);
        shape
    }

    /// Calls `visit` with each target of the value in `row`, but none under a neutral weight.
    pub fn targets(&self, source: &Prepared, node: NodeId, row: usize, visit: &mut dyn FnMut(u32)) {
        let chunk = &source.piece.chunk;
        let mut below = |child, row| self.targets(source, child, row, visit);
        match &self.functor[node] {
            Node::State => visit(source.piece.base + chunk.cells(node).get(row) as u32),
            Node::Finite(_) | Node::Number(_) | Node::Text => {}
            Node::Product(factors) => factors.iter().for_each(|&factor| below(factor, row)),
            Node::Coproduct(summands) => {
                let (injection, row) = chunk.injection(node, row);
                below(summands[injection], row);
            }
            Node::Exponent(base, keys) => {
                let keys = keys.size() as usize;
                (row * keys..(row + 1) * keys).for_each(|row| below(*base, row));
            }
            Node::Set(element) => chunk
                .elements(node, row)
                .for_each(|row| below(*element, row)),
            Node::Weighted(_, element) => (chunk.elements(node, row))
                .filter(|&row| !source.tables[node].is_neutral[chunk.cells(node).get(row) as usize])
                .for_each(|row| below(*element, row)),
        }
    }
}

/// The double nearest to the total of `terms`, or its neighbour.
fn total(monoid: Monoid, terms: impl Iterator<Item = Wide>) -> f64 {
    match monoid {
        Monoid::Max(_) => terms.fold(f64::MIN, |most, term| most.max(term.0)),
        Monoid::Min(_) => terms.fold(f64::MAX, |least, term| least.min(term.0)),
        _ => {
            let Wide(high, low) = terms.fold(Wide::default(), Wide::plus);
            match monoid {
                Monoid::Interval => (high + low).min(2f64.powi(SCALE as i32)),
                _ => high + low,
            }
        }
    }
}

fn exact_total(chunk: &Chunk, node: NodeId, monoid: Monoid, equal: &[(Digest, usize)]) -> Value {
    let weight = |&(_, index): &(Digest, usize)| &chunk.dictionary(node)[index];
    let others = equal[1..].iter().map(weight);
    others.fold(weight(&equal[0]).clone(), |total, weight| {
        monoid.combine(&total, weight)
    })
}
