//! Lists the edges of consecutive states, a node of the functor at a time.

use std::ops::Range;

use copar_formats::functor::{Functor, Node, NodeId, ROOT};

use super::share::Piece;
use crate::signature::Rows;

pub struct Edges<'a> {
    functor: &'a Functor,
    /// The nodes with a state below them, parents first.
    nodes: Vec<NodeId>,
    /// By node, the row at which each state starts, and where the last one ends.
    bounds: Vec<Vec<u32>>,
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
                self.pass_down(piece, node);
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

    fn pass_down(&mut self, piece: &Piece, node: NodeId) {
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
                        ROOT => piece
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
                    let mut next = places(bounds[0]..bounds[bounds.len() - 1])
                        .next()
                        .unwrap_or(0);
                    below.push(next);
                    for state in bounds.windows(2) {
                        next += places(state[0]..state[1]).count() as u32;
                        below.push(next);
                    }
                }
                _ => below.extend_from_slice(&bounds),
            }
        }
        self.bounds[node] = bounds;
    }
}
