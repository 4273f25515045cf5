//! The edges of a worker's active states, backwards.

use copar_formats::bits::ones;
use copar_formats::cpu::native;
use copar_formats::functor::Functor;

use crate::loading::edges::Edges;
use crate::loading::share::Share;
use crate::storage::memory;
use crate::storage::slot_set::{Flags, SlotSet};

/// How many states' edges, or slots' lists, are handled at a time.
const BATCH: usize = 256;

/// Lists are located by 32 bits within a word of 64 slots, and by 64 bits between words.
const PAGE: usize = 64;

/// This many sources of a list are copied before its length is looked at.
const UNCONDITIONAL: usize = 4;

/// For each slot, the states that have an edge to it.
pub struct Predecessors {
    /// Where each slot's list starts, relative to its page.
    starts: Vec<u32>,
    pages: Vec<usize>,
    sources: Vec<u32>,
    /// The lists of a batch: first located, then copied end to end.
    located: Vec<(usize, usize)>,
    copied: Vec<u32>,
}

impl Predecessors {
    /// The lists for the edges of `states`. Raises `heavy` for those with `heavy_edges` or more.
    pub fn new(
        functor: &Functor,
        share: &Share,
        states: &[u32],
        heavy_edges: usize,
        heavy: &mut Flags,
    ) -> Self {
        let mut edges = Edges::new(functor);
        let mut starts = memory::zeros::<u32>(share.slots + 1);
        for (piece, states) in share.batches(states, BATCH) {
            let mut degrees = [0; BATCH];
            edges.for_each(piece, states, |source, target| {
                starts[target as usize] += 1;
                degrees[source as usize] += 1;
            });
            states
                .iter()
                .zip(degrees)
                .filter(|&(_, degree)| degree >= heavy_edges)
                .for_each(|(&state, _)| heavy.raise(state));
        }
        // Each start is first the end of its list, and counts down as the list fills.
        let mut total = 0;
        let end_page = |page: &mut [u32]| {
            let first = total;
            for start in page {
                total += *start as usize;
                *start = u32::try_from(total - first)
                    .expect("64 states have fewer than 2^32 predecessors at one worker");
            }
            first
        };
        let pages: Vec<_> = starts.chunks_mut(PAGE).map(end_page).collect();
        let mut sources = memory::zeros(total + UNCONDITIONAL);
        for (piece, states) in share.batches(states, BATCH) {
            edges.for_each(piece, states, |source, target| {
                starts[target as usize] -= 1;
                sources[pages[target as usize / PAGE] + starts[target as usize] as usize] =
                    states[source as usize];
            });
        }
        Self {
            starts,
            pages,
            sources,
            located: Vec::new(),
            copied: Vec::new(),
        }
    }

    /// Adds to `marked` the predecessors of the `slots`, given as words with their indices.
    pub fn mark(&mut self, slots: &[(u32, u64)], marked: &mut SlotSet) {
        native(
            #[inline(always)]
            || {
                for words in slots.chunks(BATCH / 4) {
                    let total = self.locate(words);
                    self.copy(total)
                        .iter()
                        .for_each(|&source| marked.insert(source));
                }
            },
        );
    }

    /// Returns the length of all the lists.
    #[inline(always)]
    fn locate(&mut self, words: &[(u32, u64)]) -> usize {
        let start = |slot: usize| self.pages[slot / PAGE] + self.starts[slot] as usize;
        for &(word, bits) in words {
            memory::prefetch(
                &self.starts,
                word as usize * 64 + bits.trailing_zeros() as usize,
            );
        }
        self.located.clear();
        let mut total = 0;
        for &(word, bits) in words {
            for bit in ones(bits) {
                let slot = (word * 64 + bit) as usize;
                let (first, length) = (start(slot), start(slot + 1) - start(slot));
                memory::prefetch(&self.sources, first);
                self.located.push((first, length));
                total += length;
            }
        }
        total
    }

    /// A loop over each short list would mispredict its end.
    #[inline(always)]
    fn copy(&mut self, total: usize) -> &[u32] {
        let copied = memory::scratch(&mut self.copied, total + UNCONDITIONAL);
        let mut filled = 0;
        for &(first, length) in &self.located {
            copied[filled..][..UNCONDITIONAL]
                .copy_from_slice(&self.sources[first..][..UNCONDITIONAL]);
            if length > UNCONDITIONAL {
                copied[filled..][..length].copy_from_slice(&self.sources[first..][..length]);
            }
            filled += length;
        }
        &copied[..total]
    }
}
