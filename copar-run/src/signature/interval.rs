//! Intervals of probabilities.
//!
//! sig(f)(b) = Σ { f(e) | sig e = b }, where the bounds end at 1. That sum is not linear, so equal
//! elements are found and their weights added exactly. The table has each weight's hash.

use copar_formats::chunk::Chunk;
use copar_formats::value::{Monoid, Value};
use foldhash::HashMap;

use super::distinct::Distinct;
use super::elements::{Elements, RunningSums};
use super::{Context, Digest, Rows, Signature, Tables};

/// Real models repeat a few sums. Past this many, all are forgotten.
const MAX_REMEMBERED: usize = 1 << 14;

/// The hash of the interval that is neutral.
const ABSENT: Digest = Digest(0, 0);

pub(super) struct Intervals {
    elements: Elements,
    distinct: Distinct,
    indices: Vec<u32>,
    totals: Vec<Total>,
    adder: Adder,
    sums: RunningSums,
}

/// The weight of some equal elements.
#[derive(Clone, Copy)]
enum Total {
    None,
    /// With its index in the chunk's dictionary.
    Single(usize),
    /// With its index in [`Adder::sums`].
    Sum(usize),
}

/// Sums with their hashes, found by the hashes of their two terms.
#[derive(Default)]
struct Adder {
    sums: Vec<(Value, Digest)>,
    known: HashMap<[u64; 4], usize>,
}

impl Intervals {
    pub fn new(elements: Elements) -> Self {
        Self {
            elements,
            distinct: Distinct::default(),
            indices: Vec::new(),
            totals: Vec::new(),
            adder: Adder::default(),
            sums: RunningSums::default(),
        }
    }
}

fn hash_of(weight: &Value, seed: Digest) -> Digest {
    match Monoid::Interval.is_neutral(weight) {
        true => ABSENT,
        false => Digest::of_value(weight, seed, &mut Vec::new()),
    }
}

impl Adder {
    /// `total` with the weight at `index` of a chunk's `weights`, which have the hashes in `table`.
    fn add(
        &mut self,
        total: Total,
        index: usize,
        weights: &[Value],
        table: &[Digest],
        seed: Digest,
    ) -> Total {
        let (value, hash) = match total {
            Total::None => return Total::Single(index),
            Total::Single(first) => (&weights[first], table[first]),
            Total::Sum(sum) => (&self.sums[sum].0, self.sums[sum].1),
        };
        let (key, next) = (
            [hash.0, hash.1, table[index].0, table[index].1],
            self.sums.len(),
        );
        let sum = *self.known.entry(key).or_insert(next);
        if sum == next {
            let value = Monoid::Interval.combine(value, &weights[index]);
            let hash = hash_of(&value, seed);
            self.sums.push((value, hash));
        }
        Total::Sum(sum)
    }
}

impl Signature for Intervals {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.elements.prepare(chunk, tables);
        let weights = chunk.dictionary(self.elements.node).iter();
        tables.may_cancel |= weights
            .clone()
            .any(|weight| Monoid::Interval.is_neutral(weight));
        tables.by_node[self.elements.node] = weights
            .map(|weight| hash_of(weight, self.elements.seed))
            .collect();
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let (node, seed) = (self.elements.node, self.elements.seed);
        let (weights, table) = (
            context.chunk.dictionary(node),
            &context.tables.by_node[node][..],
        );
        self.elements
            .fold(context, rows, digests, |batch, digests| {
                if self.adder.sums.len() > MAX_REMEMBERED {
                    self.adder = Adder::default();
                }
                let firsts = self.distinct.firsts(batch.hashes, batch.bounds);
                let indices =
                    batch
                        .rows
                        .cells(context.chunk.cells(node), firsts.len(), &mut self.indices);
                // Equal elements add up at the first of them.
                self.totals.clear();
                self.totals.resize(firsts.len(), Total::None);
                for (&first, &index) in firsts.iter().zip(&*indices) {
                    let total = &mut self.totals[first as usize];
                    *total = self.adder.add(*total, index as usize, weights, table, seed);
                }
                let term = |(element, total): (&Digest, &Total)| {
                    let weight = match *total {
                        Total::None => ABSENT,
                        Total::Single(index) => table[index],
                        Total::Sum(sum) => self.adder.sums[sum].1,
                    };
                    element
                        .absorb(weight)
                        .finish()
                        .only_if(weight.0 | weight.1 != 0)
                };
                let terms = batch.hashes.iter().zip(&self.totals).map(term);
                self.sums.absorb(terms, batch.bounds, digests);
            });
    }
}
