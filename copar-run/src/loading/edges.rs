//! Lists the edges of some states, a node of the functor at a time.

use std::ops::Range;

use copar_formats::functor::{Functor, Node, NodeId, ROOT};

use super::piece::Piece;
use crate::signature::Rows;
use crate::storage::memory::scratch;

pub struct Edges<'a> {
    functor: &'a Functor,
    /// The nodes with a state below them, parents first.
    nodes: Vec<NodeId>,
    /// By node, the rows at which the states start and end.
    bounds: Vec<Vec<u32>>,
    spans: [Vec<u32>; 2],
    cells: Vec<u32>,
}

impl<'a> Edges<'a> {
    pub fn new(functor: &'a Functor) -> Self {
        let all = 0..functor.nodes().len();
        Self {
            functor,
            nodes: all
                .clone()
                .filter(|&node| functor.mentions_states(node))
                .collect(),
            bounds: vec![Vec::new(); all.len()],
            spans: Default::default(),
            cells: Vec::new(),
        }
    }

    /// Calls `visit` for each `X` of the functor, with the bounds between the edges of `states`
    /// there, which need not start at 0, and with the targets, which count from the piece's base.
    #[inline]
    pub fn for_each(
        &mut self,
        piece: &Piece,
        states: Range<u32>,
        mut visit: impl FnMut(&[u32], &[u32]),
    ) {
        self.bounds[ROOT].clear();
        self.bounds[ROOT]
            .extend(states.start - piece.states.start..states.end - piece.states.start + 1);
        for index in 0..self.nodes.len() {
            let node = self.nodes[index];
            if self.functor[node] != Node::State {
                self.pass_down(piece, node, false);
                continue;
            }
            let bounds = &self.bounds[node];
            let (first, end) = (bounds[0] as usize, bounds[states.len()] as usize);
            if first < end {
                visit(
                    bounds,
                    Rows::From(first).cells(piece.chunk.cells(node), end - first, &mut self.cells),
                );
            }
        }
    }

    /// Calls `visit` for each `X` of the functor, with the slots that the ascending `states` lead
    /// to there.
    pub fn for_each_of(
        &mut self,
        piece: &Piece,
        states: &[u32],
        visit: &mut dyn FnMut(&mut [u32]),
    ) {
        let runs = &mut self.bounds[ROOT];
        runs.resize(2 * states.len() + 1, 0);
        // Neighbours make one run. Where that ends is not predictable, so nothing branches on it.
        let (mut length, mut next) = (0, u32::MAX);
        for row in states.iter().map(|state| state - piece.states.start) {
            runs[length] = row;
            length += 2 * usize::from(row != next);
            next = row + 1;
            runs[length - 1] = next;
        }
        runs.truncate(length);
        for index in 0..self.nodes.len() {
            let node = self.nodes[index];
            if self.functor[node] != Node::State {
                self.pass_down(piece, node, true);
                continue;
            }
            let (runs, [starts, bounds]) = (self.bounds[node].as_chunks().0, &mut self.spans);
            let (starts, bounds) = (scratch(starts, runs.len()), scratch(bounds, runs.len() + 1));
            let mut count = 0;
            for ((&[first, end], start), bound) in
                runs.iter().zip(&mut *starts).zip(&mut bounds[1..])
            {
                count += end - first;
                (*start, *bound) = (first, count);
            }
            let rows = Rows::Spans { starts, bounds };
            let targets = rows.cells(piece.chunk.cells(node), count as usize, &mut self.cells);
            targets.iter_mut().for_each(|target| *target += piece.base);
            visit(targets);
        }
    }

    /// Each bound ends one state and starts the next, unless they `are_pairs`.
    fn pass_down(&mut self, piece: &Piece, node: NodeId, are_pairs: bool) {
        let bounds = std::mem::take(&mut self.bounds[node]);
        for (index, &child) in self.functor[node].children().iter().enumerate() {
            let below = &mut self.bounds[child];
            below.clear();
            match &self.functor[node] {
                _ if self.nodes.binary_search(&child).is_err() => {}
                Node::Exponent(_, keys) => {
                    below.extend(bounds.iter().map(|bound| bound * keys.size() as u32))
                }
                Node::Set(_) | Node::Weighted(..) => {
                    below.resize(bounds.len(), 0);
                    match node {
                        ROOT if !are_pairs => piece
                            .chunk
                            .offsets(node)
                            .unpack_from(bounds[0] as usize, below),
                        _ => piece.chunk.offsets(node).unpack_at(&bounds, below),
                    }
                }
                Node::Coproduct(_) => {
                    let places = |rows: Range<u32>| {
                        let injections = rows.map(|row| piece.chunk.injection(node, row as usize));
                        injections
                            .filter(|&(taken, _)| taken == index)
                            .map(|(_, place)| place as u32)
                    };
                    let step = if are_pairs { 2 } else { bounds.len() };
                    for bounds in bounds.chunks(step) {
                        let mut next = places(bounds[0]..bounds[bounds.len() - 1])
                            .next()
                            .unwrap_or(0);
                        below.push(next);
                        for state in bounds.windows(2) {
                            next += places(state[0]..state[1]).count() as u32;
                            below.push(next);
                        }
                    }
                }
                _ => below.extend_from_slice(&bounds),
            }
        }
        self.bounds[node] = bounds;
    }
}
