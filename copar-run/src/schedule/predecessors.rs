//! The edges of a worker's active states, backwards.

use std::ops::Range;

use copar_formats::cpu::native;
use copar_formats::functor::Functor;

use crate::loading::edges::Edges;
use crate::loading::piece::Piece;
use crate::loading::share::Share;
use crate::signature::expand;
use crate::storage::array::Array;
use crate::storage::memory;
use crate::storage::slot_set::{Flags, SlotSet};

/// How many states' edges, or slots' lists, are handled at a time.
const BATCH: usize = 256;

/// This many sources of a list are copied before its length is looked at.
const UNCONDITIONAL: usize = 8;

/// For each slot, the states that have an edge to it.
pub struct Predecessors {
    /// Where each slot's list starts, relative to its page.
    starts: Array<u32>,
    pages: Vec<usize>,
    /// A page has two to the power of this many slots: all, unless 32 bits cannot count the edges.
    page_bits: u32,
    sources: Array<u32>,
    /// The starts and lengths of the lists of a batch, and those lists end to end.
    lists: Box<[(u32, u32); BATCH]>,
    copied: Vec<u32>,
}

/// The runs of `active` states, in batches.
fn batches<'a>(
    share: &'a Share,
    active: &'a Flags,
) -> impl Iterator<Item = (&'a Piece, Range<u32>)> {
    share.pieces.iter().flat_map(move |piece| {
        active
            .runs(piece.states.clone(), BATCH as u32)
            .map(move |run| (piece, run))
    })
}

/// For each slot and one more, how many edges of the `active` states lead to it.
pub fn in_degrees(functor: &Functor, share: &Share, active: &Flags) -> Array<u32> {
    let (mut edges, mut counts) = (Edges::new(functor), Array::<u32>::zeros(share.slots + 1));
    for (piece, states) in batches(share, active) {
        let counts = &mut counts[piece.base as usize..];
        edges.for_each(piece, states, |_, targets| {
            (targets.iter()).for_each(|&target| counts[target as usize] += 1)
        });
    }
    counts
}

/// Puts each of `from` at the end of what is free of its target's list.
#[inline(never)]
fn fill(
    targets: &[u32],
    from: &[u32],
    ends: &mut [u32],
    sources: &mut [u32],
    places: &mut Vec<u32>,
) {
    // With the places known first, their cache misses overlap.
    let places = memory::scratch(places, targets.len());
    for (place, &target) in places.iter_mut().zip(targets) {
        let end = &mut ends[target as usize];
        *end -= 1;
        *place = *end;
        memory::prefetch(sources, *end as usize);
    }
    for (&place, &source) in places.iter().zip(from) {
        sources[place as usize] = source;
    }
}

impl Predecessors {
    /// The lists for the edges of the `active` states, whose [`in_degrees`] become the `starts`.
    /// Raises `heavy` for those with `heavy_edges` or more.
    pub fn new(
        functor: &Functor,
        share: &Share,
        active: &Flags,
        mut starts: Array<u32>,
        heavy_edges: usize,
        heavy: &mut Flags,
    ) -> Self {
        let mut edges = Edges::new(functor);
        let total: u64 = starts.iter().map(|&count| u64::from(count)).sum();
        // Each start is first the end of its list, and counts down as the list fills.
        let page_bits = if u32::try_from(total).is_ok() {
            u32::BITS
        } else {
            6
        };
        let mut total = 0;
        let end_page = |page: &mut [u32]| {
            let (first, mut end) = (total, 0u64);
            for start in page {
                end += u64::from(*start);
                *start = end as u32;
            }
            total += u32::try_from(end)
                .expect("64 states have fewer than 2^32 predecessors at one worker")
                as usize;
            first
        };
        let pages: Vec<_> = starts.chunks_mut(1 << page_bits).map(end_page).collect();
        let (mut sources, mut expanded) = (Array::zeros(total + UNCONDITIONAL), Vec::new());
        let mut places = Vec::new();
        for (piece, states) in batches(share, active) {
            let mut degrees = [0; BATCH];
            edges.for_each(piece, states.clone(), |bounds, targets| {
                for ((degree, start), end) in degrees.iter_mut().zip(bounds).zip(&bounds[1..]) {
                    *degree += end - start;
                }
                let spans = states
                    .clone()
                    .zip(bounds.windows(2))
                    .map(|(state, span)| (state, span[1] - span[0]));
                let (from, base) = (
                    expand::<0>(spans, targets.len(), &mut expanded),
                    piece.base as usize,
                );
                if let [_, _, ..] = pages[..] {
                    for (&target, &source) in targets.iter().zip(from) {
                        let slot = base + target as usize;
                        starts[slot] -= 1;
                        sources[pages[slot >> page_bits] + starts[slot] as usize] = source;
                    }
                } else {
                    fill(
                        targets,
                        from,
                        &mut starts[base..],
                        &mut sources,
                        &mut places,
                    );
                }
            });
            if degrees.iter().fold(0, |most, &degree| most.max(degree)) as usize >= heavy_edges {
                let states = states
                    .zip(degrees)
                    .filter(|&(_, degree)| degree as usize >= heavy_edges);
                states.for_each(|(state, _)| heavy.raise(state));
            }
        }
        Self {
            starts,
            pages,
            page_bits,
            sources,
            lists: Box::new([(0, 0); BATCH]),
            copied: Vec::new(),
        }
    }

    #[inline(always)]
    fn list(&self, slot: u32) -> Range<usize> {
        let start = |slot: usize| self.pages[slot >> self.page_bits] + self.starts[slot] as usize;
        start(slot as usize)..start(slot as usize + 1)
    }

    /// The states with an edge to `slot`, once for each edge.
    #[inline(always)]
    pub fn of(&self, slot: u32) -> &[u32] {
        &self.sources[self.list(slot)]
    }

    /// Adds the predecessors of `slots` to `marked`, and returns the number of edges.
    pub fn mark(&mut self, slots: &[u32], marked: &mut SlotSet) -> usize {
        native(
            #[inline(always)]
            || self.mark_batches(slots, marked),
        )
    }

    #[inline(always)]
    fn mark_batches(&mut self, slots: &[u32], marked: &mut SlotSet) -> usize {
        let (starts, sources) = (&self.starts[..], &self.sources[..]);
        let mut edges = 0;
        if self.pages.len() > 1 {
            for list in slots.iter().map(|&slot| self.of(slot)) {
                marked.insert_all(list);
                edges += list.len();
            }
            return edges;
        }
        let lists = &mut self.lists;
        for slots in slots.chunks(BATCH) {
            (slots.iter()).for_each(|&slot| memory::prefetch(starts, slot as usize));
            let mut total = 0;
            for (list, &slot) in lists.iter_mut().zip(slots) {
                let bounds = &starts[slot as usize..slot as usize + 2];
                memory::prefetch(sources, bounds[0] as usize);
                memory::prefetch(sources, bounds[0] as usize + UNCONDITIONAL - 1);
                *list = (bounds[0], bounds[1] - bounds[0]);
                total += list.1 as usize;
            }
            let copied = memory::scratch(&mut self.copied, total + UNCONDITIONAL);
            copy(&lists[..slots.len()], sources, copied);
            marked.insert_all(&copied[..total]);
            edges += total;
        }
        edges
    }
}

/// Puts `lists` end to end. A loop over each short one would mispredict its end.
#[inline(always)]
fn copy(lists: &[(u32, u32)], sources: &[u32], copied: &mut [u32]) {
    let mut filled = 0;
    for &(first, length) in lists {
        let (first, length) = (first as usize, length as usize);
        copied[filled..filled + UNCONDITIONAL]
            .copy_from_slice(&sources[first..first + UNCONDITIONAL]);
        if length > UNCONDITIONAL {
            copied[filled..][..length].copy_from_slice(&sources[first..][..length]);
        }
        filled += length;
    }
}
