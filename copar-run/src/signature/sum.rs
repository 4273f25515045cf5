//! Bags, distributions and the other monoids that add numbers.
//!
//! sig(f)(b) = Σ { f(e) | sig e = b } is hashed as Σ f(e) · H(sig e) in a prime field. That is
//! linear in the weights, so equal elements need not be found. The table has each weight's image.

use copar_formats::chunk::Chunk;
use copar_formats::functor::NodeId;
use copar_formats::value::Rational;

use super::elements::{Elements, are_singletons};
use super::field::Field;
use super::{Context, Digest, Rows, Signature, Tables};
use crate::storage::memory::scratch;

pub(super) struct Sum {
    elements: Elements,
    /// The elements' node, if they are states.
    states: Option<NodeId>,
    adder: Adder,
    indices: Vec<u32>,
    blocks: Vec<u32>,
}

struct Adder {
    fields: [Field; 2],
    running: Vec<[u128; 2]>,
}

impl Sum {
    pub fn new(elements: Elements, states: Option<NodeId>, fields: [Field; 2]) -> Self {
        Self {
            elements,
            states,
            adder: Adder {
                fields,
                running: Vec::new(),
            },
            indices: Vec::new(),
            blocks: Vec::new(),
        }
    }
}

impl Signature for Sum {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.elements.prepare(chunk, tables);
        let weights = chunk.dictionary(self.elements.node);
        tables.may_cancel |= !weights.iter().all(|weight| {
            weight
                .as_rational()
                .is_some_and(|number| *number > Rational::ZERO)
        });
        match self.adder.fields.map(|field| field.embed(weights)) {
            [Some(left), Some(right)] => {
                tables.by_node[self.elements.node] = left
                    .into_iter()
                    .zip(right)
                    .map(|(left, right)| Digest(left, right))
                    .collect()
            }
            _ => tables.is_unhashable = true,
        }
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let (node, seed, adder) = (self.elements.node, self.elements.seed, &mut self.adder);
        let (weights, images) = (context.chunk.cells(node), &context.tables.by_node[node][..]);
        let Some(states) = self
            .states
            .filter(|_| context.blocks.is_none_or(|ids| ids.high.is_empty()))
        else {
            return self.elements.fold(
                context,
                rows,
                digests,
                #[inline(always)]
                |batch, digests| {
                    let indices = batch
                        .rows
                        .cells(weights, batch.hashes.len(), &mut self.indices);
                    let hashes = batch.hashes.iter().map(|hash| hash.finish());
                    adder.absorb(images, indices, hashes, batch.bounds, digests);
                },
            );
        };
        // Most of a Markov model is sums over states. Their hashes need not pass through memory.
        self.elements.collections.for_each(
            context.chunk.offsets(node),
            rows,
            digests,
            #[inline(always)]
            |rows, bounds, digests| {
                let count = bounds[digests.len()] as usize;
                let indices = rows.cells(weights, count, &mut self.indices);
                let Some(ids) = context.blocks else {
                    return adder.absorb(
                        images,
                        indices,
                        (0..count).map(|_| Digest(1, 1)),
                        bounds,
                        digests,
                    );
                };
                let blocks = rows.cells(context.chunk.cells(states), count, &mut self.blocks);
                // A loop that only loads keeps many cache misses in flight.
                blocks
                    .iter_mut()
                    .for_each(|slot| *slot = ids.low[*slot as usize]);
                let hashes = blocks
                    .iter()
                    .map(|&block| seed.absorb_word(block.into()).finish());
                adder.absorb(images, indices, hashes, bounds, digests);
            },
        );
    }
}

impl Adder {
    /// Mixes into each digest the sum of its collection's `hashes`, each times the image at its
    /// index.
    #[inline(always)]
    fn absorb(
        &mut self,
        images: &[Digest],
        indices: &[u32],
        hashes: impl Iterator<Item = Digest>,
        bounds: &[u32],
        digests: &mut [Digest],
    ) {
        let [left, right] = self.fields;
        let terms = indices
            .iter()
            .map(|&index| images[index as usize])
            .zip(hashes);
        if are_singletons(bounds) {
            for (digest, (weight, hash)) in digests.iter_mut().zip(terms) {
                *digest = digest.absorb(Digest(
                    left.product(weight.0, hash.0),
                    right.product(weight.1, hash.1),
                ));
            }
            return;
        }
        let running = scratch(&mut self.running, indices.len() + 1);
        let mut sums = [0; 2];
        for (stored, (weight, hash)) in running[1..].iter_mut().zip(terms) {
            sums = [
                left.add_product(sums[0], weight.0, hash.0),
                right.add_product(sums[1], weight.1, hash.1),
            ];
            *stored = sums;
        }
        let mut earlier = [0; 2];
        for (digest, &end) in digests.iter_mut().zip(&bounds[1..]) {
            let later = running[end as usize];
            *digest = digest.absorb(Digest(
                left.difference(later[0], earlier[0]),
                right.difference(later[1], earlier[1]),
            ));
            earlier = later;
        }
    }
}
