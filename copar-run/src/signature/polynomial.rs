//! Products, coproducts and exponents, derived from the signatures of their parts.

use copar_formats::chunk::Chunk;
use copar_formats::functor::NodeId;

use super::elements::BATCH;
use super::{Context, Digest, Rows, Signature, Tables};

/// sig(t₁, …, tₙ) = (sig t₁, …, sig tₙ)
pub(super) struct Product(pub Vec<Box<dyn Signature>>);

impl Signature for Product {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.0
            .iter()
            .for_each(|factor| factor.prepare(chunk, tables));
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        self.0
            .iter_mut()
            .for_each(|factor| factor.absorb(context, rows, digests));
    }
}

/// sig(inj i t) = inj i (sig t)
pub(super) struct Coproduct {
    node: NodeId,
    summands: Vec<Summand>,
    listed: Vec<u32>,
}

/// A summand and its share of the batch.
struct Summand {
    signature: Box<dyn Signature>,
    indices: Vec<usize>,
    rows: Vec<u32>,
    digests: Vec<Digest>,
}

impl Coproduct {
    pub fn new(node: NodeId, summands: impl Iterator<Item = Box<dyn Signature>>) -> Self {
        let summand = |signature| Summand {
            signature,
            indices: Vec::new(),
            rows: Vec::new(),
            digests: Vec::new(),
        };
        Self {
            node,
            summands: summands.map(summand).collect(),
            listed: Vec::new(),
        }
    }
}

impl Signature for Coproduct {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.summands
            .iter()
            .for_each(|summand| summand.signature.prepare(chunk, tables));
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let rows = rows.list(digests.len(), &mut self.listed);
        for (index, digest) in digests.iter().enumerate() {
            let (injection, row) = context.chunk.injection(self.node, rows[index] as usize);
            let summand = &mut self.summands[injection];
            summand.indices.push(index);
            summand.rows.push(row as u32);
            summand.digests.push(digest.absorb_word(injection as u64));
        }
        for summand in self
            .summands
            .iter_mut()
            .filter(|summand| !summand.rows.is_empty())
        {
            summand
                .signature
                .absorb(context, Rows::of(&summand.rows), &mut summand.digests);
            summand
                .indices
                .drain(..)
                .zip(summand.digests.drain(..))
                .for_each(|(index, digest)| digests[index] = digest);
            summand.rows.clear();
        }
    }
}

/// sig(f) = key ↦ sig(f(key))
pub(super) struct Exponent {
    base: Box<dyn Signature>,
    keys: usize,
    seed: Digest,
    listed: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<Digest>,
}

impl Exponent {
    pub fn new(base: Box<dyn Signature>, keys: usize, seed: Digest) -> Self {
        Self {
            base,
            keys,
            seed,
            listed: Vec::new(),
            rows: Vec::new(),
            values: Vec::new(),
        }
    }
}

impl Signature for Exponent {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.base.prepare(chunk, tables);
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let step = BATCH.div_ceil(self.keys);
        let rows = rows.list(digests.len(), &mut self.listed);
        for (rows, digests) in rows.chunks(step).zip(digests.chunks_mut(step)) {
            self.rows.clear();
            for start in rows.iter().map(|&row| row as usize * self.keys) {
                self.rows.extend(start as u32..(start + self.keys) as u32);
            }
            self.values.clear();
            self.values.resize(self.rows.len(), self.seed);
            self.base
                .absorb(context, Rows::of(&self.rows), &mut self.values);
            for (digest, values) in digests.iter_mut().zip(self.values.chunks_exact(self.keys)) {
                // Unfinished, a value's hash could cancel the digest: both start from one seed.
                *digest = values
                    .iter()
                    .fold(*digest, |digest, value| digest.absorb(value.finish()));
            }
        }
    }
}
