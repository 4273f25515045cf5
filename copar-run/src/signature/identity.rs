//! The identity functor `X`: the signature of a state is its block.

use copar_formats::functor::NodeId;

use super::{Context, Digest, Rows, Signature, digest};

pub(super) struct Identity {
    node: NodeId,
    slots: Vec<u32>,
    low: Vec<u32>,
}

impl Identity {
    pub fn new(node: NodeId) -> Self {
        Self {
            node,
            slots: Vec::new(),
            low: Vec::new(),
        }
    }
}

impl Signature for Identity {
    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]) {
        let Some(ids) = context.blocks else { return };
        let slots = rows.cells(
            context.chunk.cells(self.node),
            digests.len(),
            &mut self.slots,
        );
        // A loop that only loads keeps many cache misses in flight.
        self.low.clear();
        self.low
            .extend(slots.iter().map(|&slot| ids.low[slot as usize]));
        digest::absorb_words(digests, &self.low);
        if !ids.high.is_empty() {
            slots
                .iter_mut()
                .for_each(|slot| *slot = ids.high[*slot as usize].into());
            digest::absorb_words(digests, slots);
        }
    }
}
