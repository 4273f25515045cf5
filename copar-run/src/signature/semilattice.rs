//! The idempotent monoids: maximum, minimum, or, and.
//!
//! sig(f)(b) = ⋁ { f(e) | sig e = b }. Each weight becomes a 64-bit *level* on which the join is
//! one instruction and 0 is neutral. The table starts with the levels.

use std::marker::PhantomData;

use copar_formats::chunk::Chunk;
use copar_formats::sorting::SharedSort;
use copar_formats::value::{Monoid, Value};

use super::distinct::Distinct;
use super::elements::{Elements, RunningSums};
use super::{Context, Digest, Rows, Signature, Tables};
use crate::storage::memory::scratch;

/// How levels stand for weights.
pub(super) trait Levels: Send {
    /// Each weight's level in the first lane, followed by what [`Self::hash`] needs.
    fn table(monoid: Monoid, weights: &[Value], seed: Digest) -> Vec<Digest>;

    fn join(left: u64, right: u64) -> u64;

    /// Identifies the weight at `level` in every chunk alike.
    fn hash(level: u64, table: &[Digest]) -> Digest;
}

/// Maximum and minimum: the level is the weight's rank in its chunk, from 1.
pub(super) struct Order;

impl Levels for Order {
    fn table(monoid: Monoid, weights: &[Value], seed: Digest) -> Vec<Digest> {
        let mut ranked: Vec<_> = (0..weights.len()).collect();
        ranked.arrange_by_key(|&index| &weights[index]);
        if matches!(monoid, Monoid::Min(_)) {
            ranked.reverse();
        }
        // The hashes stand backwards at the end, level 0 last.
        let mut table = vec![Digest::default(); 2 * weights.len() + 1];
        let mut buffer = Vec::new();
        for (level, index) in (1..)
            .zip(ranked)
            .filter(|&(_, index)| !monoid.is_neutral(&weights[index]))
        {
            table[index].0 = level as u64;
            table[2 * weights.len() - level] = Digest::of_value(&weights[index], seed, &mut buffer);
        }
        table
    }

    fn join(left: u64, right: u64) -> u64 {
        left.max(right)
    }

    fn hash(level: u64, table: &[Digest]) -> Digest {
        table[table.len() - 1 - level as usize]
    }
}

/// Or and and: the level is the word, or for `and` its complement.
pub(super) struct Bits;

impl Levels for Bits {
    fn table(monoid: Monoid, weights: &[Value], _: Digest) -> Vec<Digest> {
        let level = |weight: &Value| match weight {
            Value::Word(bits) if monoid == Monoid::And => !bits,
            Value::Word(bits) => *bits,
            _ => unreachable!("a chunk's weights fit their monoid"),
        };
        weights
            .iter()
            .map(|weight| Digest(level(weight), 0))
            .collect()
    }

    fn join(left: u64, right: u64) -> u64 {
        left | right
    }

    fn hash(level: u64, _: &[Digest]) -> Digest {
        Digest(level, level)
    }
}

pub(super) struct Semilattice<L> {
    elements: Elements,
    monoid: Monoid,
    distinct: Distinct,
    indices: Vec<u32>,
    joined: Vec<u64>,
    sums: RunningSums,
    levels: PhantomData<L>,
}

impl<L> Semilattice<L> {
    pub fn new(elements: Elements, monoid: Monoid) -> Self {
        Self {
            elements,
            monoid,
            distinct: Distinct::default(),
            indices: Vec::new(),
            joined: Vec::new(),
            sums: RunningSums::default(),
            levels: PhantomData,
        }
    }
}

impl<L: Levels> Signature for Semilattice<L> {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.elements.prepare(chunk, tables);
        let weights = chunk.dictionary(self.elements.node);
        tables.may_cancel |= weights.iter().any(|weight| self.monoid.is_neutral(weight));
        tables.by_node[self.elements.node] = L::table(self.monoid, weights, self.elements.seed);
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let node = self.elements.node;
        let table = &context.tables.by_node[node][..];
        self.elements.fold(
            context,
            rows,
            digests,
            #[inline(always)]
            |batch, digests| {
                let firsts = self.distinct.firsts(batch.hashes, batch.bounds);
                // Equal elements join at the first of them, and the others stay neutral.
                let joined = scratch(&mut self.joined, firsts.len());
                joined.fill(0);
                let indices =
                    batch
                        .rows
                        .cells(context.chunk.cells(node), firsts.len(), &mut self.indices);
                for (&first, &index) in firsts.iter().zip(&*indices) {
                    joined[first as usize] =
                        L::join(joined[first as usize], table[index as usize].0);
                }
                let term = |(hash, &level): (&Digest, &u64)| {
                    hash.absorb(L::hash(level, table))
                        .finish()
                        .only_if(level != 0)
                };
                self.sums.absorb(
                    batch.hashes.iter().zip(&*joined).map(term),
                    batch.bounds,
                    digests,
                );
            },
        );
    }
}
