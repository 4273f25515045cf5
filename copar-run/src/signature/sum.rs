//! Bags, distributions and the other monoids that add numbers.
//!
//! sig(f)(b) = Σ { f(e) | sig e = b } is hashed as Σ f(e) · H(sig e) in a prime field. That is
//! linear in the weights, so equal elements need not be found. The table has each weight's image.

use copar_formats::chunk::Chunk;
use copar_formats::value::Rational;

use super::elements::Elements;
use super::field::Field;
use super::{Context, Digest, Rows, Signature, Tables};
use crate::storage::memory::scratch;

pub(super) struct Sum {
    elements: Elements,
    fields: [Field; 2],
    indices: Vec<u32>,
    running: Vec<[u128; 2]>,
}

impl Sum {
    pub fn new(elements: Elements, fields: [Field; 2]) -> Self {
        Self {
            elements,
            fields,
            indices: Vec::new(),
            running: Vec::new(),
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
        match self.fields.map(|field| field.embed(weights)) {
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
        let (node, [left, right]) = (self.elements.node, self.fields);
        let images = &context.tables.by_node[node][..];
        self.elements.fold(
            context,
            rows,
            digests,
            #[inline(always)]
            |batch, digests| {
                let indices = batch.rows.cells(
                    context.chunk.cells(node),
                    batch.hashes.len(),
                    &mut self.indices,
                );
                if batch.is_singletons() {
                    for ((digest, hash), &index) in
                        digests.iter_mut().zip(batch.hashes).zip(&*indices)
                    {
                        let (weight, hash) = (images[index as usize], hash.finish());
                        *digest = digest.absorb(Digest(
                            left.product(weight.0, hash.0),
                            right.product(weight.1, hash.1),
                        ));
                    }
                    return;
                }
                let running = scratch(&mut self.running, batch.hashes.len() + 1);
                let mut sums = [0; 2];
                for ((stored, hash), &index) in
                    running[1..].iter_mut().zip(batch.hashes).zip(&*indices)
                {
                    let (weight, hash) = (images[index as usize], hash.finish());
                    sums = [
                        left.add_product(sums[0], weight.0, hash.0),
                        right.add_product(sums[1], weight.1, hash.1),
                    ];
                    *stored = sums;
                }
                let mut earlier = [0; 2];
                for (digest, &end) in digests.iter_mut().zip(&batch.bounds[1..]) {
                    let later = running[end as usize];
                    *digest = digest.absorb(Digest(
                        left.difference(later[0], earlier[0]),
                        right.difference(later[1], earlier[1]),
                    ));
                    earlier = later;
                }
            },
        );
    }
}
