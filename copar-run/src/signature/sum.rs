//! Bags, distributions and the other monoids that add numbers.
//!
//! sig(f)(b) = Σ { f(e) | sig e = b } is hashed as Σ f(e) · H(sig e) in prime fields. That is
//! linear in the weights, so equal elements need not be found. The tables have each weight's image.

use copar_formats::chunk::Chunk;
use copar_formats::cpu::native;
use copar_formats::functor::NodeId;
use copar_formats::value::Rational;

use super::elements::Elements;
use super::residues::{Hashes, Residues, Running};
use super::{Context, Digest, Rows, Signature, Tables};
use crate::storage::memory::scratch;

pub(super) struct Sum {
    elements: Elements,
    /// The elements' node, if they are states.
    states: Option<NodeId>,
    adder: Adder,
    slots: Vec<u32>,
}

struct Adder {
    node: NodeId,
    residues: Residues,
    indices: Vec<u32>,
    hashes: Vec<Hashes>,
    running: Vec<Running>,
    sums: Vec<[u32; 4]>,
}

/// The elements of a batch of sums.
enum Summands<'a> {
    /// States, while there is one block.
    Alike,
    Blocks(&'a [u32]),
    /// Their hashes are not yet finished.
    Hashed(&'a [Digest]),
}

impl Sum {
    pub fn new(elements: Elements, states: Option<NodeId>, residues: Residues) -> Self {
        Self {
            adder: Adder {
                node: elements.node,
                residues,
                indices: Vec::new(),
                hashes: Vec::new(),
                running: Vec::new(),
                sums: Vec::new(),
            },
            elements,
            states,
            slots: Vec::new(),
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
        match self.adder.residues.embed(weights) {
            Some(images) => tables.images[self.elements.node] = images,
            None => tables.is_unhashable = true,
        }
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let (offsets, adder) = (context.chunk.offsets(self.elements.node), &mut self.adder);
        let Some(states) = self
            .states
            .filter(|_| context.blocks.is_none_or(|ids| ids.high.is_empty()))
        else {
            return self
                .elements
                .fold(context, rows, digests, |batch, digests| {
                    let hashes = Summands::Hashed(batch.hashes);
                    adder.absorb(context, batch.rows, batch.bounds, hashes, digests)
                });
        };
        // Most of a Markov model is sums over states. Their hashes need not pass through memory.
        (self.elements.collections).for_each(offsets, rows, digests, |rows, bounds, digests| {
            let Some(ids) = context.blocks else {
                return adder.absorb(context, rows, bounds, Summands::Alike, digests);
            };
            let count = bounds[digests.len()] as usize;
            let slots = rows.cells(context.chunk.cells(states), count, &mut self.slots);
            // A loop that only loads keeps many cache misses in flight.
            (slots.iter_mut()).for_each(|slot| *slot = ids.low[*slot as usize]);
            adder.absorb(context, rows, bounds, Summands::Blocks(slots), digests);
        });
    }
}

impl Adder {
    /// Mixes into each digest the sum of its collection's `elements`, each times the weight in its
    /// row.
    fn absorb(
        &mut self,
        context: &Context,
        rows: Rows,
        bounds: &[u32],
        elements: Summands,
        digests: &mut [Digest],
    ) {
        let count = bounds[digests.len()] as usize;
        let images = &context.tables.images[self.node][..];
        let indices = rows.cells(context.chunk.cells(self.node), count, &mut self.indices);
        let (hashes, residues) = (scratch(&mut self.hashes, count), self.residues);
        let running = scratch(&mut self.running, count + 1);
        let sums = scratch(&mut self.sums, digests.len());
        // Each loop is a short chain of steps, so that the processor overlaps many of its turns.
        native(
            #[inline(always)]
            move || {
                let weights = running[1..].iter_mut().zip(&*indices);
                let mut sum = Running::default();
                match elements {
                    Summands::Alike => {}
                    Summands::Blocks(blocks) => {
                        let (pairs, odd) = blocks.as_chunks();
                        for (hashes, &pair) in hashes.as_chunks_mut().0.iter_mut().zip(pairs) {
                            *hashes = residues.hash(pair);
                        }
                        if let &[last] = odd {
                            hashes[count - 1] = residues.hash([last; 2])[0];
                        }
                    }
                    Summands::Hashed(unfinished) => {
                        for (hash, unfinished) in hashes.iter_mut().zip(unfinished) {
                            *hash = bytemuck::cast(unfinished.finish());
                        }
                    }
                }
                if let Summands::Alike = elements {
                    for (stored, &index) in weights {
                        sum = Residues::add_weight(sum, images[index as usize]);
                        *stored = sum;
                    }
                } else {
                    for ((stored, &index), &hash) in weights.zip(&*hashes) {
                        sum = residues.add(sum, images[index as usize], hash);
                        *stored = sum;
                    }
                }
                for (sum, span) in sums.iter_mut().zip(bounds.windows(2)) {
                    *sum = residues.between(running, span[0] as usize, span[1] as usize);
                }
                for (digest, &sum) in digests.iter_mut().zip(&*sums) {
                    *digest = digest.absorb(bytemuck::cast(sum));
                }
            },
        )
    }
}
