//! Constant functors: the signature of a constant is the constant.

use copar_formats::chunk::Chunk;
use copar_formats::cpu::native;
use copar_formats::functor::NodeId;

use super::{Context, Digest, Rows, Signature, Tables, digest};

/// A member of a finite set.
pub(super) struct Finite {
    node: NodeId,
    members: Vec<u32>,
}

impl Finite {
    pub fn new(node: NodeId) -> Self {
        Self {
            node,
            members: Vec::new(),
        }
    }
}

impl Signature for Finite {
    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let members = rows.cells(
            context.chunk.cells(self.node),
            digests.len(),
            &mut self.members,
        );
        digest::absorb_words(digests, members);
    }
}

/// A number or a text from the chunk's dictionary. Its table has each entry's hash.
pub(super) struct Listed {
    node: NodeId,
    seed: Digest,
    indices: Vec<u32>,
}

impl Listed {
    pub fn new(node: NodeId, seed: Digest) -> Self {
        Self {
            node,
            seed,
            indices: Vec::new(),
        }
    }
}

impl Signature for Listed {
    fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        let mut buffer = Vec::new();
        tables.by_node[self.node] = chunk
            .dictionary(self.node)
            .iter()
            .map(|value| Digest::of_value(value, self.seed, &mut buffer))
            .collect();
    }

    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let hashes = &context.tables.by_node[self.node][..];
        let indices = rows.cells(
            context.chunk.cells(self.node),
            digests.len(),
            &mut self.indices,
        );
        native(
            #[inline(always)]
            move || {
                for (digest, &index) in digests.iter_mut().zip(&*indices) {
                    *digest = digest.absorb(hashes[index as usize]);
                }
            },
        );
    }
}
