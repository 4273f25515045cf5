//! The edges of a worker's active states, backwards.

use copar_formats::functor::{Functor, Node, ROOT};

use crate::memory;
use crate::share::{Piece, Share};
use crate::slot_set::{Flags, SlotSet};

/// How many slots' lists are located before any is read.
const BATCH: usize = 256;

/// Lists are located by 32 bits within a page of this many slots, and by 64 bits between pages.
const PAGE: usize = 64;

/// For each slot, the states that have an edge to it.
pub struct Predecessors {
    /// Where each slot's list starts, relative to its page.
    starts: Vec<u32>,
    pages: Vec<usize>,
    sources: Vec<u32>,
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
            edges.for_each(piece, states, |_, target| starts[target as usize] += 1);
            if edges.count >= heavy_edges {
                let rows = |state| {
                    (state - piece.states.start) as usize..(state - piece.states.start) as usize + 1
                };
                states.iter().for_each(|&state| {
                    heavy.set(
                        state,
                        piece.chunk.count_targets(functor, rows(state)) >= heavy_edges,
                    )
                });
            }
        }
        // Each start is first the end of its list, and counts down as the list fills.
        let mut total = 0;
        let mut end_page = |page: &mut [u32]| {
            let first = total;
            for start in page {
                total += *start as usize;
                *start = u32::try_from(total - first)
                    .expect("64 states have fewer than 2^32 predecessors at one worker");
            }
            first
        };
        let pages: Vec<_> = starts.chunks_mut(PAGE).map(&mut end_page).collect();
        let mut sources = memory::zeros(total);
        for (piece, states) in share.batches(states, BATCH) {
            edges.for_each(piece, states, |source, target| {
                starts[target as usize] -= 1;
                sources[pages[target as usize / PAGE] + starts[target as usize] as usize] = source;
            });
        }
        Self {
            starts,
            pages,
            sources,
        }
    }

    #[inline(always)]
    fn start(&self, slot: usize) -> usize {
        self.pages[slot / PAGE] + self.starts[slot] as usize
    }

    /// Adds the predecessors of `slots` to `marked`.
    pub fn mark(&self, slots: &[u32], marked: &mut SlotSet) {
        for slots in slots.chunks(BATCH) {
            for &slot in slots {
                memory::prefetch(&self.sources, self.start(slot as usize));
            }
            for &slot in slots {
                self.sources[self.start(slot as usize)..self.start(slot as usize + 1)]
                    .iter()
                    .for_each(|&source| marked.insert(source));
            }
        }
    }
}

/// Walks a batch of states down the functor, a node at a time.
struct Edges<'a> {
    functor: &'a Functor,
    /// For each node, its rows in the batch, each with the state that it belongs to.
    rows: Vec<Vec<(u32, u32)>>,
    /// The edges of the last batch.
    count: usize,
}

impl<'a> Edges<'a> {
    fn new(functor: &'a Functor) -> Self {
        Self {
            functor,
            rows: vec![Vec::new(); functor.nodes().len()],
            count: 0,
        }
    }

    /// Calls `visit` with the source and the target of each edge of `states`.
    fn for_each(&mut self, piece: &Piece, states: &[u32], mut visit: impl FnMut(u32, u32)) {
        let chunk = &piece.chunk;
        self.count = 0;
        self.rows[ROOT].extend(
            states
                .iter()
                .map(|&state| (state - piece.states.start, state)),
        );
        for (node, kind) in self.functor.nodes().iter().enumerate() {
            let mut rows = std::mem::take(&mut self.rows[node]);
            match kind {
                Node::State => {
                    self.count += rows.len();
                    let targets = chunk.cells(node).view();
                    rows.iter().for_each(|&(row, state)| {
                        visit(state, piece.base + targets.get(row as usize) as u32)
                    });
                }
                Node::Finite(_) | Node::Number(_) | Node::Text => {}
                Node::Product(factors) => {
                    for &factor in factors
                        .iter()
                        .filter(|&&factor| self.functor.mentions_states(factor))
                    {
                        self.rows[factor].extend_from_slice(&rows);
                    }
                }
                Node::Coproduct(summands) => {
                    for &(row, state) in &rows {
                        let (injection, row) = chunk.injection(node, row as usize);
                        self.rows[summands[injection]].push((row as u32, state));
                    }
                }
                Node::Exponent(base, keys) => {
                    let keys = keys.size() as u32;
                    for &(row, state) in &rows {
                        self.rows[*base]
                            .extend((row * keys..(row + 1) * keys).map(|row| (row, state)));
                    }
                }
                Node::Set(element) | Node::Weighted(_, element) => {
                    for &(row, state) in &rows {
                        self.rows[*element].extend(
                            chunk
                                .elements(node, row as usize)
                                .map(|row| (row as u32, state)),
                        );
                    }
                }
            }
            rows.clear();
            self.rows[node] = rows;
        }
    }
}
