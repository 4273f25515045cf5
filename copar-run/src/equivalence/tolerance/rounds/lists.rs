//! A worker's states by block, and by successor.

use copar_formats::functor::ROOT;
use foldhash::HashMap;

use super::forms::{Former, Prepared};

const NONE: u32 = u32::MAX;

/// The own states of each block, as doubly linked lists.
pub struct Members {
    first: HashMap<u64, u32>,
    /// For each slot, the state before it and the one after.
    neighbours: Vec<[u32; 2]>,
}

impl Members {
    pub fn new(slots: usize) -> Self {
        Self {
            first: HashMap::default(),
            neighbours: vec![[NONE; 2]; slots],
        }
    }

    pub fn insert(&mut self, state: u32, block: u64) {
        let after = self.first.insert(block, state).unwrap_or(NONE);
        self.neighbours[state as usize] = [NONE, after];
        if after != NONE {
            self.neighbours[after as usize][0] = state;
        }
    }

    pub fn remove(&mut self, state: u32, block: u64) {
        let [before, after] = self.neighbours[state as usize];
        match (before, after) {
            (NONE, NONE) => drop(self.first.remove(&block)),
            (NONE, _) => drop(self.first.insert(block, after)),
            _ => self.neighbours[before as usize][1] = after,
        }
        if after != NONE {
            self.neighbours[after as usize][0] = before;
        }
    }

    pub fn of(&self, block: u64) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first.get(&block).copied(), |&state| {
            Some(self.neighbours[state as usize][1]).filter(|&after| after != NONE)
        })
    }
}

/// For each slot, the states whose shape changes when it moves.
pub struct Predecessors {
    starts: Vec<usize>,
    sources: Vec<u32>,
}

impl Predecessors {
    pub fn new(former: &Former, pieces: &[Prepared], slots: usize) -> Self {
        let for_each_edge = |visit: &mut dyn FnMut(u32, usize)| {
            for source in pieces {
                for (row, state) in source.piece.states.clone().enumerate() {
                    former.targets(source, ROOT, row, &mut |target| {
                        visit(state, target as usize)
                    });
                }
            }
        };
        let mut starts = vec![0; slots + 1];
        for_each_edge(&mut |_, target| starts[target] += 1);
        (0..slots).for_each(|slot| starts[slot + 1] += starts[slot]);
        let mut sources = vec![0; starts[slots]];
        for_each_edge(&mut |state, target| {
            starts[target] -= 1;
            sources[starts[target]] = state;
        });
        Self { starts, sources }
    }

    pub fn of(&self, slot: u32) -> &[u32] {
        &self.sources[self.starts[slot as usize]..self.starts[slot as usize + 1]]
    }
}
