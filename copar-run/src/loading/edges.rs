//! Lists the edges of a batch of states, a node of the functor at a time.

use copar_formats::functor::{Functor, Node, NodeId, ROOT};

use super::share::Piece;
use crate::signature::{Rows, expand};

/// One node's rows in a batch, and for each the index of the state that it belongs to.
#[derive(Clone, Default)]
struct Layer {
    rows: Vec<u32>,
    sources: Vec<u32>,
}

pub struct Edges<'a> {
    functor: &'a Functor,
    /// By node; `None` where no state occurs below.
    layers: Vec<Option<Layer>>,
    cells: Vec<u32>,
    expanded: Vec<u32>,
}

impl<'a> Edges<'a> {
    pub fn new(functor: &'a Functor) -> Self {
        let layers = (0..functor.nodes().len())
            .map(|node| functor.mentions_states(node).then(Layer::default))
            .collect();
        Self {
            functor,
            layers,
            cells: Vec::new(),
            expanded: Vec::new(),
        }
    }

    /// Calls `visit` with each edge of `states`: its source's index among them, and its target.
    #[inline]
    pub fn for_each(&mut self, piece: &Piece, states: &[u32], mut visit: impl FnMut(u32, u32)) {
        if let Some(root) = &mut self.layers[ROOT] {
            root.rows
                .extend(states.iter().map(|state| state - piece.states.start));
            root.sources.extend(0..states.len() as u32);
        }
        for node in 0..self.layers.len() {
            let Some(mut layer) = self.layers[node].take() else {
                continue;
            };
            if self.functor[node] == Node::State {
                let targets = Rows::of(&layer.rows).cells(
                    piece.chunk.cells(node),
                    layer.rows.len(),
                    &mut self.cells,
                );
                layer
                    .sources
                    .iter()
                    .zip(targets)
                    .for_each(|(&source, target)| visit(source, piece.base + *target));
            } else {
                self.pass_down(piece, node, &layer);
            }
            layer.rows.clear();
            layer.sources.clear();
            self.layers[node] = Some(layer);
        }
    }

    fn pass_down(&mut self, piece: &Piece, node: NodeId, Layer { rows, sources }: &Layer) {
        match &self.functor[node] {
            Node::State | Node::Finite(_) | Node::Number(_) | Node::Text => {}
            Node::Product(factors) => {
                for &factor in factors {
                    if let Some(below) = &mut self.layers[factor] {
                        below.rows.extend_from_slice(rows);
                        below.sources.extend_from_slice(sources);
                    }
                }
            }
            Node::Coproduct(summands) => {
                for (&row, &source) in rows.iter().zip(sources) {
                    let (injection, row) = piece.chunk.injection(node, row as usize);
                    if let Some(below) = &mut self.layers[summands[injection]] {
                        below.rows.push(row as u32);
                        below.sources.push(source);
                    }
                }
            }
            Node::Exponent(base, keys) => {
                let keys = keys.size() as u32;
                let spans = rows.iter().map(|row| (row * keys, keys));
                Layer::fill(&mut self.layers[*base], spans, sources, &mut self.expanded);
            }
            Node::Set(element) | Node::Weighted(_, element) => {
                let (starts, ends) =
                    Rows::of(rows).spans(piece.chunk.offsets(node), rows.len(), &mut self.cells);
                let spans = starts
                    .iter()
                    .zip(ends)
                    .map(|(start, end)| (*start, end - start));
                Layer::fill(
                    &mut self.layers[*element],
                    spans,
                    sources,
                    &mut self.expanded,
                );
            }
        }
    }
}

impl Layer {
    /// Gives `layer` the rows in `spans`, of which there is one for each of `sources`.
    fn fill(
        layer: &mut Option<Self>,
        spans: impl Iterator<Item = (u32, u32)> + Clone,
        sources: &[u32],
        buffer: &mut Vec<u32>,
    ) {
        let Some(layer) = layer else { return };
        let sizes = spans.clone().map(|(_, size)| size);
        let total = sizes.clone().sum::<u32>() as usize;
        layer
            .rows
            .extend_from_slice(expand::<1>(spans, total, buffer));
        layer.sources.extend_from_slice(expand::<0>(
            sources.iter().copied().zip(sizes),
            total,
            buffer,
        ));
    }
}
