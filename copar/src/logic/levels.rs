//! Refinement level by level, which records when each block splits.
//!
//! `π(0)` has one block, `π(1)` splits by the states' own constants, and
//!
//! ```text
//! π(step) = the kernel of F π(step - 2) ∘ c
//! ```
//!
//! Formulas of modal depth `d` tell apart just what `π(2d + 1)` does. The even steps between
//! are the rounds of the paper's algorithm, so a formula for the earliest step is shallowest by
//! that count too.

use std::ops::Range;

use copar_formats::functor::ROOT;
use copar_formats::progress::Progress;

use super::system::{Place, System};
use crate::exact::normal::{Forms, Normaliser};

/// Where a block came from.
#[derive(Debug, Clone, Copy)]
struct Origin {
    parent: u32,
    step: u32,
}

/// Every partition up to some step. The largest part of a block keeps its id, so a path to the
/// root has at most log n blocks.
#[derive(Debug)]
pub struct SplitTree {
    block_of: Vec<u32>,
    origins: Vec<Origin>,
    /// The last step that was taken.
    pub steps: u32,
}

impl SplitTree {
    /// Refines until `state` is apart from each of `others`, or returns `None` if it never is.
    pub fn grow(
        system: &System,
        state: u32,
        others: &[u32],
        progress: &dyn Progress,
    ) -> Option<Self> {
        progress.begin("refining level by level", None);
        let mut refinement = Refinement::new(system);
        let mut together = others.to_vec();
        while let Some(&other) = together.last() {
            let block_of = &refinement.tree.block_of;
            if block_of[state as usize] != block_of[other as usize] {
                together.pop();
            } else if refinement.step() {
                progress.advance(1);
            } else {
                return None;
            }
        }
        Some(refinement.tree)
    }

    /// The block of `state` in `π(step)`.
    pub fn block_at(&self, state: u32, step: u32) -> u32 {
        let mut block = self.block_of[state as usize];
        while self.origins[block as usize].step > step {
            block = self.origins[block as usize].parent;
        }
        block
    }

    /// The first step that puts two states apart.
    pub fn split(&self, left: u32, right: u32) -> Option<u32> {
        let mut blocks = [left, right].map(|state| self.block_of[state as usize]);
        let mut step = None;
        while blocks[0] != blocks[1] {
            // Ids rise with time, so the greater is never an ancestor of the other.
            let younger = usize::from(blocks[1] > blocks[0]);
            let origin = self.origins[blocks[younger] as usize];
            (blocks[younger], step) = (origin.parent, Some(origin.step));
        }
        step
    }
}

/// A block's part of [`Refinement::members`]. Its dirty states come first.
#[derive(Debug, Clone)]
struct Extent {
    members: Range<usize>,
    dirty: usize,
}

struct Refinement<'a> {
    system: &'a System<'a>,
    normaliser: Normaliser<'a>,
    tree: SplitTree,
    /// Each state's block in `π(step - 2)`.
    visible: Vec<u32>,
    /// The states that moved two steps ago and one step ago, with their new blocks.
    moved: [Vec<(u32, u32)>; 2],
    predecessors: Option<(Vec<usize>, Vec<u32>)>,
    members: Vec<u32>,
    positions: Vec<u32>,
    extents: Vec<Extent>,
    forms: Forms,
    /// The indices of `forms` with their states, to be sorted by form.
    order: Vec<(u32, u32)>,
    parts: Vec<Range<usize>>,
}

impl<'a> Refinement<'a> {
    fn new(system: &'a System<'a>) -> Self {
        let states = system.states() as usize;
        Self {
            system,
            normaliser: system.normaliser(),
            tree: SplitTree {
                block_of: vec![0; states],
                origins: vec![Origin { parent: 0, step: 0 }],
                steps: 0,
            },
            visible: vec![0; states],
            moved: Default::default(),
            predecessors: None,
            members: (0..system.states()).collect(),
            positions: (0..system.states()).collect(),
            extents: vec![Extent {
                members: 0..states,
                dirty: 0,
            }],
            forms: Forms::default(),
            order: Vec::new(),
            parts: Vec::new(),
        }
    }

    /// Takes the next step, unless the partition is final.
    fn step(&mut self) -> bool {
        self.tree.steps += 1;
        let mut touched = Vec::new();
        if self.tree.steps <= 2 {
            (0..self.system.states()).for_each(|state| self.mark_dirty(state, &mut touched));
        } else if self.moved.iter().all(Vec::is_empty) {
            return false;
        }
        self.moved.swap(0, 1);
        let revealed = std::mem::take(&mut self.moved[1]);
        if !revealed.is_empty() {
            let predecessors = self.predecessors.take();
            let (offsets, sources) = predecessors.unwrap_or_else(|| self.system.predecessors());
            for (state, block) in revealed {
                self.visible[state as usize] = block;
                for &source in &sources[offsets[state as usize]..offsets[state as usize + 1]] {
                    self.mark_dirty(source, &mut touched);
                }
            }
            self.predecessors = Some((offsets, sources));
        }
        for block in touched {
            self.group(block);
            self.split(block);
        }
        true
    }

    fn mark_dirty(&mut self, state: u32, touched: &mut Vec<u32>) {
        let block = self.tree.block_of[state as usize];
        let extent = &mut self.extents[block as usize];
        let (from, to) = (
            self.positions[state as usize] as usize,
            extent.members.start + extent.dirty,
        );
        if from < to || extent.members.len() == 1 {
            return;
        }
        if extent.dirty == 0 {
            touched.push(block);
        }
        extent.dirty += 1;
        self.members.swap(from, to);
        self.positions[self.members[from] as usize] = from as u32;
        self.positions[state as usize] = to as u32;
    }

    /// Reorders the members of `block` so that those of equal form are the `parts`.
    fn group(&mut self, block: u32) {
        let extent = &mut self.extents[block as usize];
        let (members, dirty) = (extent.members.clone(), std::mem::take(&mut extent.dirty));
        // One clean state stands for all: where weights cancel, a dirty one may still equal them.
        let sample = &self.members[members.start..members.end.min(members.start + dirty + 1)];
        let nodes = match self.tree.steps {
            1 => &self.system.constants[..],
            _ => &[ROOT],
        };
        let block_of = |state| self.visible[state as usize];
        self.forms.clear();
        for &state in sample {
            let Place { source, row } = self.system.place(state);
            for &node in nodes {
                (self.normaliser).append(source, node, row, &block_of, &mut self.forms.words);
            }
            self.forms.close();
        }
        let form = |&(index, _): &(u32, u32)| self.forms.get(index as usize);
        let clean = (dirty < members.len()).then(|| self.forms.get(dirty));
        self.order.clear();
        self.order
            .extend((0..).zip(sample[..dirty].iter().copied()));
        self.order.sort_unstable_by(|left, right| {
            let key = |entry| (Some(form(entry)) == clean, form(entry));
            key(left).cmp(&key(right))
        });
        self.parts.clear();
        let mut start = members.start;
        for equal in self.order.chunk_by(|left, right| form(left) == form(right)) {
            if Some(form(&equal[0])) != clean {
                self.parts.push(start..start + equal.len());
                start += equal.len();
            }
        }
        self.parts.extend(clean.map(|_| start..members.end));
        for (position, &(_, state)) in members.zip(&self.order) {
            self.members[position] = state;
            self.positions[state as usize] = position as u32;
        }
    }

    /// Gives a new block to each of the `parts` but the largest.
    fn split(&mut self, parent: u32) {
        let largest = self.parts.iter().max_by_key(|part| part.len());
        for part in &self.parts {
            let members = part.clone();
            if Some(part) == largest {
                self.extents[parent as usize].members = members;
                continue;
            }
            let (block, step) = (self.extents.len() as u32, self.tree.steps);
            for &state in &self.members[part.clone()] {
                self.tree.block_of[state as usize] = block;
                self.moved[1].push((state, block));
            }
            self.tree.origins.push(Origin { parent, step });
            self.extents.push(Extent { members, dirty: 0 });
        }
    }
}
