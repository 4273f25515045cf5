//! Composition: a collection sees its elements as hashes, made by its argument's signature.
//!
//! The loops here and in the collections run flat over the elements of many collections. A loop
//! for each collection would mispredict its end, which costs more than hashing a small one.

use copar_formats::chunk::Chunk;
use copar_formats::cpu::native;
use copar_formats::functor::NodeId;
use copar_formats::packed::Packed;

use super::{Context, Digest, Rows, Signature, Tables};
use crate::storage::memory::scratch;

/// About how many elements are hashed at a time, to stay in the first-level cache.
pub(super) const BATCH: usize = 512;

/// Hashes the elements of the collections of `node`.
pub(super) struct Elements {
    pub node: NodeId,
    pub seed: Digest,
    argument: Box<dyn Signature>,
    pub collections: Collections,
    hashes: Vec<Digest>,
}

/// The elements of some collections, end to end.
pub(super) struct Batch<'a> {
    /// The elements' rows, by which their weights go.
    pub rows: Rows<'a>,
    /// The elements' hashes, not yet finished.
    pub hashes: &'a [Digest],
    /// Where each collection starts in `hashes`, and where the last one ends.
    pub bounds: &'a [u32],
}

/// Whether each collection has exactly one element, as most distributions of an MDP do.
#[inline(always)]
pub(super) fn are_singletons(bounds: &[u32]) -> bool {
    let differences = || {
        (0..)
            .zip(bounds)
            .fold(0, |any, (index, &bound)| any | (bound ^ index))
    };
    bounds[bounds.len() - 1] as usize + 1 == bounds.len() && differences() == 0
}

impl Elements {
    pub fn new(node: NodeId, argument: Box<dyn Signature>, seed: Digest) -> Self {
        Self {
            node,
            seed,
            argument,
            collections: Collections::default(),
            hashes: Vec::new(),
        }
    }

    pub fn prepare(&self, chunk: &Chunk, tables: &mut Tables) {
        self.argument.prepare(chunk, tables);
    }

    /// Calls `fold` with batches of the collections in `rows` and their part of `digests`.
    /// It should be `#[inline(always)]`, to be compiled for the processor.
    #[inline(always)]
    pub fn fold(
        &mut self,
        context: &Context,
        rows: Rows,
        digests: &mut [Digest],
        mut fold: impl FnMut(Batch, &mut [Digest]),
    ) {
        let (argument, buffer, seed) = (&mut self.argument, &mut self.hashes, self.seed);
        self.collections.for_each(
            context.chunk.offsets(self.node),
            rows,
            digests,
            #[inline(always)]
            |rows, bounds, digests| {
                let hashes = scratch(buffer, bounds[digests.len()] as usize);
                hashes.fill(seed);
                argument.absorb(context, rows, hashes);
                fold(
                    Batch {
                        rows,
                        hashes,
                        bounds,
                    },
                    digests,
                );
            },
        );
    }
}

/// Cuts collections into batches.
#[derive(Default)]
pub(super) struct Collections {
    spans: Vec<u32>,
    bounds: Vec<u32>,
    joined: Vec<u32>,
    listed: Vec<u32>,
}

impl Collections {
    /// Calls `visit` with each batch's [`Batch::rows`], [`Batch::bounds`] and part of `digests`.
    /// It should be `#[inline(always)]`, to be compiled for the processor.
    #[inline(always)]
    pub fn for_each(
        &mut self,
        offsets: &Packed,
        rows: Rows,
        mut digests: &mut [Digest],
        mut visit: impl FnMut(Rows, &[u32], &mut [Digest]),
    ) {
        native(
            #[inline(always)]
            move || {
                let (mut starts, mut ends) = rows.spans(offsets, digests.len(), &mut self.spans);

                while !digests.is_empty() {
                    let bounds = take_batch(rows, starts, ends, &mut self.bounds);
                    let (collections, elements) = (bounds.len() - 1, bounds[bounds.len() - 1]);
                    let mut element_rows = Rows::From(starts[0] as usize);
                    if ends[collections - 1] - starts[0] != elements {
                        let starts = &starts[..collections];
                        element_rows = match (elements as usize) < 2 * collections {
                            true => join_spans(starts, bounds, &mut self.joined),
                            false => Rows::Spans { starts, bounds },
                        }
                        .listed_if_short(&mut self.listed);
                    }
                    let (now, later) = digests.split_at_mut(collections);
                    visit(element_rows, bounds, now);
                    (starts, ends, digests) = (&starts[collections..], &ends[collections..], later);
                }
            },
        );
    }
}

/// The [`Batch::bounds`] of as many of the collections as make a batch.
#[inline(always)]
fn take_batch<'a>(rows: Rows, starts: &[u32], ends: &[u32], buffer: &'a mut Vec<u32>) -> &'a [u32] {
    let bounds = scratch(buffer, starts.len() + 1);
    let mut collections = 0;
    if let Rows::From(_) = rows {
        collections = starts.partition_point(|start| ((start - starts[0]) as usize) < BATCH);
        bounds[1..=collections]
            .iter_mut()
            .zip(ends)
            .for_each(|(bound, end)| *bound = end - starts[0]);
    } else {
        let mut elements = 0;
        for ((bound, start), end) in bounds[1..].iter_mut().zip(starts).zip(ends) {
            elements += end - start;
            *bound = elements;
            collections += 1;
            if elements as usize >= BATCH {
                break;
            }
        }
    }
    &bounds[..=collections]
}

/// The same rows in fewer spans. The short distributions of one state lie end to end.
#[inline(always)]
fn join_spans<'a>(starts: &[u32], bounds: &[u32], buffer: &'a mut Vec<u32>) -> Rows<'a> {
    let (firsts, joints) = scratch(buffer, 2 * bounds.len()).split_at_mut(bounds.len());
    let (mut count, mut shift) = (0, u32::MAX);
    for (&start, &bound) in starts.iter().zip(bounds) {
        (firsts[count], joints[count]) = (start, bound);
        count += usize::from(std::mem::replace(&mut shift, start - bound) != start - bound);
    }
    joints[count] = bounds[starts.len()];
    Rows::Spans {
        starts: &firsts[..count],
        bounds: &joints[..=count],
    }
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
