//! The finite powerset `P`: sig(S) = { sig e | e ∈ S }, hashed as the sum over its members.

use copar_formats::chunk::Chunk;

use super::distinct::Distinct;
use super::elements::{Elements, RunningSums, are_singletons};
use super::{Context, Digest, Rows, Signature, Tables};

pub(super) struct Powerset {
    elements: Elements,
    distinct: Distinct,
    sums: RunningSums,
}

impl Powerset {
    pub fn new(elements: Elements) -> Self {
        Self {
            elements,
            distinct: Distinct::default(),
            sums: RunningSums::default(),
        }
    }
}

impl Signature for Powerset {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.elements.prepare(chunk, tables);
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        self.elements.fold(
            context,
            rows,
            digests,
            #[inline(always)]
            |batch, digests| {
                if are_singletons(batch.bounds) {
                    for (digest, hash) in digests.iter_mut().zip(batch.hashes) {
                        *digest = digest.absorb(hash.finish());
                    }
                    return;
                }
                let firsts = self.distinct.firsts(batch.hashes, batch.bounds);
                let members = batch.hashes.iter().zip(firsts).enumerate();
                let terms = members
                    .map(|(index, (hash, &first))| hash.finish().only_if(first as usize == index));
                self.sums.absorb(terms, batch.bounds, digests);
            },
        );
    }
}
