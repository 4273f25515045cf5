//! The shards as a graph, read in place. A worker's own nodes are its states, in order.

use std::cell::Cell;

use copar_formats::bits::word_of_range;
use copar_formats::question::{Shape, Steps};
use copar_transport::Link;

use super::indexed::{Edge, Successors};
use super::labels::{ABSENT, Labels};
use super::layout::{Layout, Numbers};
use crate::Error;
use crate::loading::piece::Piece;
use crate::loading::setting::Setting;
use crate::loading::share::Share;
use crate::signature::{Rows, expand};
use crate::storage::ids::Ids;
use crate::update::update;

/// The states whose steps are unpacked at a time.
const STRETCH: usize = 256;

/// The steps of consecutive nodes, as columns. Loops over those have no ends to mispredict.
pub struct Stretch<'a> {
    /// Where each node's steps end.
    pub ends: &'a [u32],
    pub sources: &'a [u32],
    pub labels: &'a [u32],
    pub targets: &'a [u32],
}

pub struct Model<'a> {
    share: &'a Share,
    shape: &'a Shape,
    /// By piece.
    labels: Vec<Labels>,
    /// The node of each piece's first state.
    firsts: Vec<u32>,
    /// The piece that was read last.
    latest: Cell<usize>,
    layout: Layout,
    /// The layout's slot for each of the share's. Empty if they are the same, as on a lone shard.
    slots: Vec<u32>,
}

/// The share's slot of each own node.
pub fn own_states(share: &Share) -> impl Iterator<Item = u32> + '_ {
    share.shards.iter().flat_map(|shard| shard.states.clone())
}

impl<'a> Model<'a> {
    pub fn new(
        setting: &'a Setting,
        shape: &'a Shape,
        labels: Vec<Labels>,
        link: &mut Link,
    ) -> Result<Self, Error> {
        let share = &setting.share;
        let numbers = Numbers::agree(own_states(share).count(), link)?;
        let (layout, slots) = match setting.manifest.shards.len() == 1 && link.workers() == 1 {
            true => Layout::new(numbers, &[])?,
            false => lay_out(setting, numbers, link)?,
        };
        let firsts = share.pieces.iter().scan(0, |next, piece| {
            Some(std::mem::replace(next, *next + piece.states.len() as u32))
        });
        Ok(Self {
            share,
            shape,
            labels,
            firsts: firsts.collect(),
            latest: Cell::new(0),
            layout,
            slots,
        })
    }

    /// The number of steps of each own node, some at a time.
    pub fn for_each_degrees(&self, visit: &mut dyn FnMut(&[u32])) {
        let (mut bounds, mut degrees) = (Vec::new(), Vec::new());
        for Piece { chunk, .. } in &self.share.pieces {
            for first in (0..chunk.states()).step_by(STRETCH) {
                let count = STRETCH.min(chunk.states() - first);
                let offsets = chunk.offsets(self.shape.collection);
                let (starts, ends) = Rows::From(first).spans(offsets, count, &mut bounds);
                degrees.clear();
                degrees.extend(starts.iter().zip(ends).map(|(start, end)| end - start));
                visit(&degrees);
            }
        }
    }

    /// All steps of the own nodes, in order. None must be absent.
    pub fn for_each_stretch(&self, visit: &mut dyn FnMut(Stretch)) {
        let [mut bounds, mut sources, mut labels, mut targets] = Default::default();
        let pieces = self.share.pieces.iter().zip(&self.labels).zip(&self.firsts);
        for ((Piece { chunk, base, .. }, numbering), &node) in pieces {
            for first in (0..chunk.states()).step_by(STRETCH) {
                let count = STRETCH.min(chunk.states() - first);
                let offsets = chunk.offsets(self.shape.collection);
                let bounds = Rows::From(first).cells(offsets, count + 1, &mut bounds);
                let (start, steps) = (bounds[0], (bounds[count] - bounds[0]) as usize);
                bounds.iter_mut().for_each(|bound| *bound -= start);
                let rows = Rows::From(start as usize);
                let targets = rows.cells(chunk.cells(self.shape.target), steps, &mut targets);
                if !self.slots.is_empty() {
                    let slots = &self.slots[*base as usize..];
                    targets.iter_mut().for_each(|it| *it = slots[*it as usize]);
                } else if *base > 0 {
                    targets.iter_mut().for_each(|it| *it += base);
                }
                let degrees = bounds.windows(2).map(|span| span[1] - span[0]);
                visit(Stretch {
                    ends: &bounds[1..],
                    sources: expand::<0>((node + first as u32..).zip(degrees), steps, &mut sources),
                    labels: numbering.get_all(chunk, start as usize, steps, &mut labels),
                    targets,
                });
            }
        }
    }
}

/// The layout of the share's states and ghosts, and their slots there unless those are the same.
fn lay_out(
    setting: &Setting,
    numbers: Numbers,
    link: &mut Link,
) -> Result<(Layout, Vec<u32>), Error> {
    let share = &setting.share;
    let mut ids = Ids::new(share.slots, setting.manifest.states);
    (own_states(share).zip(numbers.first..)).for_each(|(slot, number)| ids.set(slot, number));
    let mut words = Vec::new();
    for shard in &share.shards {
        let states = u64::from(shard.states.start)..u64::from(shard.states.end);
        let indices = states.start / 64..states.end.div_ceil(64);
        words.extend(indices.map(|index| (index as u32, word_of_range(&states, index))));
    }
    let instalment = setting.options.tuning.instalment * link.workers();
    update(&share.in_sets, &words, instalment, &mut ids, None, link)?;
    let wanted: Vec<_> = (0..share.slots as u32).map(|slot| ids.get(slot)).collect();
    let (layout, slots) = Layout::new(numbers, &wanted)?;
    let is_same = slots.iter().copied().eq(0..slots.len() as u32);
    Ok((layout, if is_same { Vec::new() } else { slots }))
}

impl Successors for Model<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn size(&self) -> usize {
        let pieces = self.share.pieces.iter();
        pieces.map(|it| it.chunk.rows(self.shape.target)).sum()
    }

    fn append(&self, node: u32, edges: &mut Vec<Edge>) {
        let mut index = self.latest.get();
        if node.wrapping_sub(self.firsts[index]) as usize >= self.share.pieces[index].states.len() {
            index = self.firsts.partition_point(|&first| first <= node) - 1;
            self.latest.set(index);
        }
        let (piece, labels) = (&self.share.pieces[index], &self.labels[index]);
        let (chunk, slots) = (&piece.chunk, &self.slots[..]);
        let targets = chunk.cells(self.shape.target).view();
        let target_of = |step| {
            let slot = piece.base + targets.get(step) as u32;
            slots.get(slot as usize).copied().unwrap_or(slot)
        };
        let steps = chunk.elements(self.shape.collection, (node - self.firsts[index]) as usize);
        if let Labels::ByCell(action, numbers) = labels
            && self.shape.steps == Steps::Labelled
        {
            // The usual case, in which no step is absent.
            let cells = chunk.cells(*action).view();
            return edges.extend(steps.map(|step| Edge {
                label: numbers[cells.get(step) as usize],
                target: target_of(step),
            }));
        }
        for step in steps {
            let (label, target) = (labels.get(chunk, step), target_of(step));
            if label != ABSENT {
                edges.push(Edge { label, target });
            }
        }
    }
}
