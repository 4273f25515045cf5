//! The strongly connected components of some of a model's steps.

use copar_formats::Result;
use copar_formats::encoding::Encoding;

use super::transitions::{SILENT, Transitions, too_large};
use crate::exact::blocks::Blocks;

/// Steps without their labels: 4 bytes for each, and for each state.
#[derive(Default)]
pub struct Subgraph {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

/// States that reach each other.
pub struct Component<'a> {
    pub members: &'a [u32],
    graph: &'a Subgraph,
    depths: &'a [u32],
}

const UNSEEN: u32 = 0;
const PLACED: u32 = u32::MAX;

impl Component<'_> {
    /// The steps that leave it.
    pub fn exits(&self) -> impl Iterator<Item = (u32, u32)> {
        self.members.iter().flat_map(move |&source| {
            let targets = self.graph.successors(source).iter();
            let outside = targets.filter(|&&target| self.depths[target as usize] == PLACED);
            outside.map(move |&target| (source, target))
        })
    }

    pub fn is_cyclic(&self) -> bool {
        let first = self.members[0];
        self.members.len() > 1 || self.graph.successors(first).contains(&first)
    }
}

impl Subgraph {
    /// The silent steps of `system`: all, or those inside `blocks`.
    pub fn of_silent_steps(system: &Transitions, blocks: Option<&Blocks>) -> Result<Self> {
        let mut graph = Self::default();
        let block = |state: u32| blocks.map(|blocks| blocks.of(state.into()));
        system.scan(
            "reading the silent steps",
            &|piece, found| {
                for (state, steps) in piece.states() {
                    let wanted =
                        steps.filter(|&(label, to)| label == SILENT && block(to) == block(state));
                    found.extend(wanted.map(|(label, target)| [state, label, target]));
                }
            },
            &mut |found| {
                found
                    .iter()
                    .for_each(|&[source, _, target]| graph.add(source, target))
            },
        )?;
        graph.finish(system.model)
    }

    /// Sources come in ascending order.
    pub fn add(&mut self, source: u32, target: u32) {
        (self.starts).resize(source as usize + 1, self.targets.len() as u32);
        self.targets.push(target);
    }

    pub fn finish(self, model: &Encoding) -> Result<Self> {
        if model.states().max(self.targets.len() as u64) >= u64::from(u32::MAX - 1) {
            return Err(too_large(model));
        }
        Ok(self.with_states(model.states() as u32))
    }

    /// Like [`Self::finish`], where the states and the steps are known to be few enough.
    pub fn with_states(mut self, states: u32) -> Self {
        (self.starts).resize(states as usize + 1, self.targets.len() as u32);
        self
    }

    fn successors(&self, state: u32) -> &[u32] {
        let state = state as usize;
        &self.targets[self.starts[state] as usize..self.starts[state + 1] as usize]
    }

    /// Visits each component after those that it reaches, by Gabow's path-based search.
    pub fn for_each_component(&self, visit: &mut dyn FnMut(&Component)) {
        let states = self.starts.len() - 1;
        // The states without a component yet, each one's depth among them from 1, and the depths
        // at which a component may start.
        let (mut open, mut depths, mut roots) = (Vec::new(), vec![UNSEEN; states], Vec::new());
        let mut path: Vec<(u32, u32)> = Vec::new();
        for start in 0..states as u32 {
            path.extend((depths[start as usize] == UNSEEN).then_some((start, 0)));
            while let Some((state, followed)) = path.pop() {
                if followed == 0 {
                    open.push(state);
                    depths[state as usize] = open.len() as u32;
                    roots.push(open.len() as u32);
                }
                if let Some(&target) = self.successors(state).get(followed as usize) {
                    path.push((state, followed + 1));
                    match depths[target as usize] {
                        UNSEEN => path.push((target, 0)),
                        depth => while roots.pop_if(|root| *root > depth).is_some() {},
                    }
                } else if let Some(depth) = roots.pop_if(|root| *root == depths[state as usize]) {
                    let members = &open[depth as usize - 1..];
                    visit(&Component {
                        members,
                        graph: self,
                        depths: &depths,
                    });
                    members.iter().for_each(|&it| depths[it as usize] = PLACED);
                    open.truncate(depth as usize - 1);
                }
            }
        }
    }
}

/// The states on silent cycles inside their blocks, where the equivalence preserves divergence.
#[derive(Default)]
pub struct Divergent(Vec<u64>);

impl Divergent {
    pub fn find(system: &Transitions, blocks: &Blocks) -> Result<Self> {
        if !system.equivalence.preserves_divergence() {
            return Ok(Self::default());
        }
        let mut bits = vec![0u64; system.model.states().div_ceil(64) as usize];
        Subgraph::of_silent_steps(system, Some(blocks))?.for_each_component(&mut |component| {
            if component.is_cyclic() {
                let members = component.members.iter();
                members.for_each(|&state| bits[state as usize / 64] |= 1 << (state % 64));
            }
        });
        Ok(Self(bits))
    }

    pub fn contains(&self, state: u32) -> bool {
        let word = self.0.get(state as usize / 64);
        word.is_some_and(|word| word >> (state % 64) & 1 == 1)
    }
}
