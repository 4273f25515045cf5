//! Constant functors: the signature of a constant is the constant.

use copar_formats::chunk::Chunk;
use copar_formats::functor::NodeId;

use super::{Context, Digest, Rows, Signature, Tables};

/// A member of a finite set.
pub(super) struct Finite(pub NodeId);

impl Signature for Finite {
    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        rows.zip_cells(context.chunk.cells(self.0), digests, |digest, member| {
            *digest = digest.absorb_word(member)
        });
    }
}

/// A number or a text from the chunk's dictionary. Its table has each entry's hash.
pub(super) struct Listed {
    pub node: NodeId,
    pub seed: Digest,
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
        rows.zip_cells(context.chunk.cells(self.node), digests, |digest, index| {
            *digest = digest.absorb(hashes[index as usize])
        });
    }
}
