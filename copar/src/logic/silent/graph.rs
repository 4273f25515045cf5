//! A transition system in memory.

use copar_formats::Result;
use copar_formats::functor::NodeId;
use copar_formats::value::Value;
use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::exact::silent::transitions::{DIVERGES, SILENT, Transitions, constant};

/// A label and the state at the other end.
pub type Step = (u32, u32);

pub struct Graph {
    pub is_weak: bool,
    /// By state, ascending. A silent loop has the label [`DIVERGES`].
    successors: Vec<Vec<Step>>,
    predecessors: Vec<Vec<Step>>,
    /// What states show: an output and its value.
    pub facts: IndexSet<(NodeId, Value), RandomState>,
    /// By state, the fact of each output.
    pub facts_of: Vec<Vec<u32>>,
}

fn with_label(steps: &[Step], label: u32) -> impl Iterator<Item = u32> + '_ {
    let steps = &steps[steps.partition_point(|step| step.0 < label)..];
    (steps.iter().take_while(move |step| step.0 == label)).map(|step| step.1)
}

impl Graph {
    pub fn load(system: &Transitions) -> Result<Self> {
        let states = system.model.states() as usize;
        let mut graph = Self {
            is_weak: system.equivalence.is_weak(),
            successors: vec![Vec::new(); states],
            predecessors: vec![Vec::new(); states],
            facts: IndexSet::default(),
            facts_of: Vec::new(),
        };
        for entry in system.model.chunks() {
            let piece = system.piece(entry)?;
            for (row, (state, steps)) in piece.states().enumerate() {
                for (label, target) in steps {
                    let is_loop = label == SILENT && target == state;
                    let label = if is_loop { DIVERGES } else { label };
                    graph.successors[state as usize].push((label, target));
                    graph.predecessors[target as usize].push((label, state));
                }
                let facts = system.shape.outputs.iter().map(|&node| {
                    let fact = (node, constant(&piece.chunk, node, row));
                    graph.facts.insert_full(fact).0 as u32
                });
                graph.facts_of.push(facts.collect());
            }
        }
        let lists = graph.successors.iter_mut().chain(&mut graph.predecessors);
        lists.for_each(|steps| steps.sort_unstable());
        Ok(graph)
    }

    pub fn states(&self) -> u32 {
        self.successors.len() as u32
    }

    pub fn steps_from(&self, state: u32) -> &[Step] {
        &self.successors[state as usize]
    }

    pub fn steps_into(&self, state: u32) -> &[Step] {
        &self.predecessors[state as usize]
    }

    pub fn targets(&self, state: u32, label: u32) -> impl Iterator<Item = u32> + '_ {
        with_label(self.steps_from(state), label)
    }

    /// Where a step with `label` leads from any of `states`, perhaps with repeats.
    pub fn after(&self, states: &[u32], label: u32) -> Vec<u32> {
        states
            .iter()
            .flat_map(|&it| self.targets(it, label))
            .collect()
    }

    /// What silent steps reach from `states`, through states that are `allowed`. Ascending.
    pub fn forwards(&self, states: &[u32], allowed: &dyn Fn(u32) -> bool) -> Vec<u32> {
        close(&self.successors, states, &|_, to| allowed(to))
    }

    /// What reaches `states` by silent steps that are `allowed`, given as target and source.
    pub fn backwards(&self, states: &[u32], allowed: &dyn Fn(u32, u32) -> bool) -> Vec<u32> {
        close(&self.predecessors, states, allowed)
    }
}

fn close(steps: &[Vec<Step>], start: &[u32], allowed: &dyn Fn(u32, u32) -> bool) -> Vec<u32> {
    let (mut pending, mut seen) = (start.to_vec(), HashSet::default());
    while let Some(state) = pending.pop() {
        if seen.insert(state) {
            let next = with_label(&steps[state as usize], SILENT);
            pending.extend(next.filter(|&next| allowed(state, next)));
        }
    }
    let mut states: Vec<_> = seen.into_iter().collect();
    states.sort_unstable();
    states
}
