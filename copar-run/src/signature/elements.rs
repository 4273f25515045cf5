//! Composition: a collection sees its elements as hashes, made by its argument's signature.
//!
//! The loops here and in the collections run flat over the elements of many collections. A loop
//! for each collection would mispredict its end, which costs more than hashing a small one.

use copar_formats::chunk::Chunk;
use copar_formats::functor::NodeId;

use super::{Context, Digest, Rows, Signature, Tables};
use crate::memory::scratch;

/// About how many elements are hashed at a time, to stay in the first-level cache.
pub(super) const BATCH: usize = 512;

/// This many rows are written for a collection before its size is looked at.
const UNCONDITIONAL: usize = 8;

/// Hashes the elements of the collections of `node`.
pub(super) struct Elements {
    pub node: NodeId,
    pub seed: Digest,
    argument: Box<dyn Signature>,
    spans: Vec<(u32, u32)>,
    bounds: Vec<u32>,
    rows: Vec<u32>,
    hashes: Vec<Digest>,
}

/// The elements of some collections, end to end.
pub(super) struct Batch<'a> {
    /// The elements' rows, by which their weights go.
    pub rows: Rows<'a>,
    /// The elements' hashes, not yet finished.
    pub hashes: &'a mut [Digest],
    /// Where each collection starts in `hashes`, and where the last one ends.
    pub bounds: &'a [u32],
}

impl Elements {
    pub fn new(node: NodeId, argument: Box<dyn Signature>, seed: Digest) -> Self {
        Self {
            node,
            seed,
            argument,
            spans: Vec::new(),
            bounds: Vec::new(),
            rows: Vec::new(),
            hashes: Vec::new(),
        }
    }

    pub fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.argument.prepare(chunk, tables);
    }

    /// Calls `fold` with batches of the collections in `rows` and their part of `digests`.
    #[inline(always)]
    pub fn fold(
        &mut self,
        context: &Context,
        rows: Rows,
        digests: &mut [Digest],
        mut fold: impl FnMut(Batch, &mut [Digest]),
    ) {
        self.read_spans(context.chunk, rows, digests.len());
        let mut done = 0;
        while done < digests.len() {
            let (batch, collections) = self.hash_batch(context, done..digests.len());
            fold(batch, &mut digests[done..done + collections]);
            done += collections;
        }
    }

    fn read_spans(&mut self, chunk: &Chunk, rows: Rows, count: usize) {
        let spans = scratch(&mut self.spans, count);
        let offsets = chunk.offsets(self.node).view();
        match rows {
            Rows::From(first) => {
                let mut start = offsets.get(first) as u32;
                for (span, next) in spans.iter_mut().zip(first + 1..) {
                    let end = offsets.get(next) as u32;
                    (*span, start) = ((start, end - start), end);
                }
            }
            Rows::List(list) => {
                for (span, &row) in spans.iter_mut().zip(list) {
                    let start = offsets.get(row as usize) as u32;
                    *span = (start, offsets.get(row as usize + 1) as u32 - start);
                }
            }
        }
    }

    /// Hashes the elements of the first few of the spans at `indices`, and says of how many.
    fn hash_batch(
        &mut self,
        context: &Context,
        indices: std::ops::Range<usize>,
    ) -> (Batch<'_>, usize) {
        let spans = &self.spans[indices];
        let bounds = scratch(&mut self.bounds, spans.len() + 1);
        let (mut collections, mut elements) = (0, 0);
        for (bound, &(_, size)) in bounds[1..].iter_mut().zip(spans) {
            elements += size;
            *bound = elements;
            collections += 1;
            if elements as usize >= BATCH {
                break;
            }
        }
        let (first, (last, last_size)) = (spans[0].0, spans[collections - 1]);
        let rows = if last + last_size - first == elements {
            Rows::From(first as usize)
        } else {
            Rows::List(list_rows(
                &mut self.rows,
                &spans[..collections],
                elements as usize,
            ))
        };
        let hashes = scratch(&mut self.hashes, elements as usize);
        hashes.fill(self.seed);
        self.argument.absorb(context, rows, hashes);
        (
            Batch {
                rows,
                hashes,
                bounds: &bounds[..=collections],
            },
            collections,
        )
    }
}

fn list_rows<'a>(buffer: &'a mut Vec<u32>, spans: &[(u32, u32)], elements: usize) -> &'a [u32] {
    let rows = scratch(buffer, elements + UNCONDITIONAL);
    let mut filled = 0;
    for &(start, size) in spans {
        let mut written = 0;
        loop {
            let next: [u32; UNCONDITIONAL] =
                std::array::from_fn(|step| start.wrapping_add((written + step) as u32));
            rows[filled + written..][..UNCONDITIONAL].copy_from_slice(&next);
            written += UNCONDITIONAL;
            if written >= size as usize {
                break;
            }
        }
        filled += size as usize;
    }
    &rows[..elements]
}

/// Sums terms by collection, as differences of a running sum.
#[derive(Default)]
pub(super) struct RunningSums(Vec<Digest>);

impl RunningSums {
    /// Mixes into each digest the sum of its collection's `terms`.
    #[inline(always)]
    pub fn absorb(
        &mut self,
        terms: impl ExactSizeIterator<Item = Digest>,
        bounds: &[u32],
        digests: &mut [Digest],
    ) {
        let sums = scratch(&mut self.0, terms.len() + 1);
        let mut running = Digest::default();
        for (sum, term) in sums[1..].iter_mut().zip(terms) {
            running = running.plus(term);
            *sum = running;
        }
        let mut earlier = Digest::default();
        for (digest, &end) in digests.iter_mut().zip(&bounds[1..]) {
            let later = sums[end as usize];
            *digest = digest.absorb(later.minus(earlier));
            earlier = later;
        }
    }
}
