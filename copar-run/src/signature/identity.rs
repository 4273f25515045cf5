//! The identity functor `X`: the signature of a state is its block.

use copar_formats::functor::NodeId;

use super::{Context, Digest, Rows, Signature};

pub(super) struct Identity {
    node: NodeId,
    blocks: Vec<u64>,
}

impl Identity {
    pub fn new(node: NodeId) -> Self {
        Self {
            node,
            blocks: Vec::new(),
        }
    }
}

impl Signature for Identity {
    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let Some(ids) = context.blocks else { return };
        // A loop that only loads keeps many cache misses in flight.
        let blocks = crate::memory::scratch(&mut self.blocks, digests.len());
        rows.zip_cells(
            context.chunk.cells(self.node),
            &mut *blocks,
            |block, slot| *block = ids.get(slot as usize),
        );
        digests
            .iter_mut()
            .zip(blocks)
            .for_each(|(digest, block)| *digest = digest.absorb_word(*block));
    }
}
