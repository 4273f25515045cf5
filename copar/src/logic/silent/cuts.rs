//! Splits blocks in two, after Groote and Vaandrager, and records why.
//!
//! The states stand in a row, a block is a stretch of it, and a split cuts one so that the states
//! which pass its test come first. So two states parted at the earliest cut between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use copar_formats::progress::Progress;

use super::graph::Graph;
use crate::exact::silent::transitions::SILENT;

/// Splitters go in the order of their depth, for a shallow formula, until each state has been in
/// this many. Then the smallest goes first, since a long path would otherwise take quadratic time.
const PATIENCE: usize = 256;

/// What the states before a cut can do, and those behind it cannot.
#[derive(Debug, Clone)]
pub enum Test {
    /// Show this fact.
    Shows(u32),
    /// Take a step with this label into this stretch, with silent steps as the equivalence allows.
    Reaches(u32, Range<u32>),
}

pub struct Cut {
    /// The block that was cut.
    pub block: Range<u32>,
    /// The first place behind the cut.
    pub place: u32,
    pub test: Test,
}

pub struct Cuts {
    /// In the order of time.
    pub cuts: Vec<Cut>,
    /// By state.
    pub places: Vec<u32>,
    /// A tree of minima over the cut before each place.
    earliest: Vec<u32>,
}

impl Cuts {
    /// Cuts until `state` is apart from each of `others`, or returns `None` if it never is.
    pub fn make(
        graph: &Graph,
        state: u32,
        others: &[u32],
        progress: &dyn Progress,
    ) -> Option<Self> {
        let mut row = Row::new(graph);
        let mut showing = vec![Vec::new(); graph.facts.len()];
        for (state, facts) in (0..).zip(&graph.facts_of) {
            facts
                .iter()
                .for_each(|&fact| showing[fact as usize].push(state));
        }
        for (fact, states) in (0..).zip(showing) {
            row.cut(states, &Test::Shows(fact), 0);
        }
        let mut together = others.to_vec();
        while let Some(&other) = together.last() {
            progress.advance(1);
            match row.block_of[state as usize] == row.block_of[other as usize] {
                true => row.use_next_splitter()?,
                false => drop(together.pop()),
            }
        }
        let states = graph.states() as usize;
        let mut earliest = vec![u32::MAX; 2 * states];
        (0..)
            .zip(&row.cuts)
            .for_each(|(time, cut)| earliest[states + cut.place as usize] = time);
        for index in (1..states).rev() {
            earliest[index] = earliest[2 * index].min(earliest[2 * index + 1]);
        }
        Some(Self {
            cuts: row.cuts,
            places: row.places,
            earliest,
        })
    }

    /// The cut that parted two states which are apart.
    pub fn between(&self, left: u32, right: u32) -> usize {
        let [left, right] = [left, right].map(|it| self.places[it as usize] as usize + 1);
        let (mut low, mut high) = (
            self.places.len() + left.min(right),
            self.places.len() + left.max(right),
        );
        let mut earliest = u32::MAX;
        while low < high {
            earliest = earliest
                .min(self.earliest[low])
                .min(self.earliest[high - 1]);
            (low, high) = (low.div_ceil(2), high / 2);
        }
        earliest as usize
    }

    pub fn is_within(&self, state: u32, stretch: &Range<u32>) -> bool {
        stretch.contains(&self.places[state as usize])
    }
}

struct Block {
    stretch: Range<u32>,
    /// The modal depth that it took to get it.
    depth: u32,
    is_queued: bool,
}

struct Row<'a> {
    graph: &'a Graph,
    states: Vec<u32>,
    places: Vec<u32>,
    block_of: Vec<u32>,
    blocks: Vec<Block>,
    cuts: Vec<Cut>,
    /// The blocks that others may not be stable against, each behind its priority.
    splitters: BinaryHeap<Reverse<(u32, u32)>>,
    patience: usize,
}

impl<'a> Row<'a> {
    fn new(graph: &'a Graph) -> Self {
        let all = 0..graph.states();
        Self {
            graph,
            states: all.clone().collect(),
            places: all.clone().collect(),
            block_of: vec![0; all.len()],
            cuts: Vec::new(),
            splitters: BinaryHeap::from([Reverse((0, 0))]),
            patience: PATIENCE * all.len(),
            blocks: vec![Block {
                stretch: all,
                depth: 0,
                is_queued: true,
            }],
        }
    }

    fn enqueue(&mut self, id: u32) {
        let block = &mut self.blocks[id as usize];
        if !std::mem::replace(&mut block.is_queued, true) {
            let priority = match self.patience {
                0 => block.stretch.len() as u32,
                _ => block.depth,
            };
            self.splitters.push(Reverse((priority, id)));
        }
    }

    fn use_next_splitter(&mut self) -> Option<()> {
        let (graph, Reverse((_, id))) = (self.graph, self.splitters.pop()?);
        let block = &mut self.blocks[id as usize];
        block.is_queued = false;
        let (stretch, depth) = (block.stretch.clone(), block.depth + 1);
        self.patience = self.patience.saturating_sub(stretch.len());
        let mut ends = self.states[stretch.start as usize..stretch.end as usize].to_vec();
        if graph.is_weak {
            ends = graph.backwards(&ends, &|_, _| true);
            self.cut(ends.clone(), &Test::Reaches(SILENT, stretch.clone()), depth);
        }
        let is_outside = |state: u32| !stretch.contains(&self.places[state as usize]);
        let steps = ends.iter().flat_map(|&end| graph.steps_into(end)).copied();
        let mut steps: Vec<_> = steps
            .filter(|&(label, source)| label != SILENT || (!graph.is_weak && is_outside(source)))
            .collect();
        steps.sort_unstable();
        for steps in steps.chunk_by(|a, b| a.0 == b.0) {
            let sources: Vec<_> = steps.iter().map(|step| step.1).collect();
            let block_of = |state: u32| self.block_of[state as usize];
            let is_allowed = |to, from| graph.is_weak || block_of(to) == block_of(from);
            let passing = graph.backwards(&sources, &is_allowed);
            self.cut(passing, &Test::Reaches(steps[0].0, stretch.clone()), depth);
        }
        Some(())
    }

    /// Cuts each block of which some but not all states are `passing`.
    fn cut(&mut self, mut passing: Vec<u32>, test: &Test, depth: u32) {
        passing.sort_by_key(|&state| self.block_of[state as usize]);
        let mut rest = &passing[..];
        while let Some(&first) = rest.first() {
            let old = self.block_of[first as usize];
            let count = rest.partition_point(|&state| self.block_of[state as usize] == old);
            let (part, later) = rest.split_at(count);
            rest = later;
            if count < self.blocks[old as usize].stretch.len() {
                self.cut_block(old, part, test, depth);
            }
        }
    }

    fn cut_block(&mut self, old: u32, part: &[u32], test: &Test, depth: u32) {
        let (new, block) = (self.blocks.len() as u32, &mut self.blocks[old as usize]);
        let (whole, depth) = (block.stretch.clone(), depth.max(block.depth));
        let place = whole.start + part.len() as u32;
        (block.stretch.start, block.depth) = (place, depth);
        for (&state, to) in part.iter().zip(whole.start..) {
            let (from, displaced) = (self.places[state as usize], self.states[to as usize]);
            self.states.swap(from as usize, to as usize);
            self.places[displaced as usize] = from;
            (self.places[state as usize], self.block_of[state as usize]) = (to, new);
        }
        self.blocks.push(Block {
            stretch: whole.start..place,
            depth,
            is_queued: false,
        });
        self.cuts.push(Cut {
            block: whole,
            place,
            test: test.clone(),
        });
        self.enqueue(new);
        self.enqueue(old);
        // A silent step across the cut is inert no more, and its source may have relied on it.
        let graph = self.graph;
        let crosses = |&it: &u32| self.block_of[it as usize] == old;
        if !graph.is_weak && graph.after(part, SILENT).iter().any(crosses) {
            for &(_, target) in part.iter().flat_map(|&state| graph.steps_from(state)) {
                self.enqueue(self.block_of[target as usize]);
            }
        }
    }
}
