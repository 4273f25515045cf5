//! Random transition systems, and the equivalences as their definitions have them.

use std::collections::BTreeSet;
use std::fmt;

use copar_formats::question::Equivalence;
use fastrand::Rng;

use super::{fixed_point, numbered};

pub const LABELS: [&str; 3] = ["tau", "a", "b"];
pub const TAU: usize = 0;

/// The label of the loop that a state on a silent cycle gets.
const CYCLES: usize = usize::MAX;

pub const EQUIVALENCES: [Equivalence; 4] = [
    Equivalence::Branching,
    Equivalence::DpBranching,
    Equivalence::Weak,
    Equivalence::DpWeak,
];

pub struct System {
    /// Labels and targets.
    pub steps: Vec<Vec<(usize, usize)>>,
    pub outputs: Vec<usize>,
}

impl System {
    /// Mostly silent, with cycles near and far or none at all, and in no order.
    pub fn random(random: &mut Rng) -> Self {
        let states = [
            random.usize(1..8),
            random.usize(8..30),
            random.usize(50..90),
        ][random.usize(..3)];
        let (silence, backwards) = (random.u8(4..10), [0, 1, 3, 5][random.usize(..4)]);
        let (reach, degree) = ([2, 5, states][random.usize(..3)], random.usize(2..5));
        let mut names = Vec::from_iter(0..states);
        random.shuffle(&mut names);
        let mut steps = vec![Vec::new(); states];
        for state in 0..states {
            for _ in 0..random.usize(..=degree) {
                let label = if random.u8(..10) < silence {
                    TAU
                } else {
                    random.usize(1..3)
                };
                let target = match random.u8(..10) < backwards {
                    true => state.saturating_sub(random.usize(..=reach)),
                    false => state + random.usize(1..=reach),
                };
                steps[names[state]].extend(names.get(target).map(|&target| (label, target)));
            }
        }
        let marked = [0, 0, 1, 4][random.usize(..4)];
        let outputs = (0..states)
            .map(|_| usize::from(random.u8(..10) < marked))
            .collect();
        Self { steps, outputs }
    }

    /// What silent steps reach from `state` through states that are `allowed`, itself included.
    pub fn silently(&self, state: usize, allowed: &dyn Fn(usize) -> bool) -> Vec<usize> {
        let (mut reached, mut is_reached, mut done) =
            (vec![state], vec![false; self.steps.len()], 0);
        is_reached[state] = true;
        while let Some(&state) = reached.get(done) {
            for &(label, target) in &self.steps[state] {
                if label == TAU
                    && allowed(target)
                    && !std::mem::replace(&mut is_reached[target], true)
                {
                    reached.push(target);
                }
            }
            done += 1;
        }
        reached
    }

    /// Whether `state` is on a silent cycle within its class.
    pub fn cycles(&self, state: usize, classes: &[usize]) -> bool {
        let reached = self.silently(state, &|other| classes[other] == classes[state]);
        reached
            .iter()
            .any(|&last| self.steps[last].contains(&(TAU, state)))
    }

    /// Splits `blocks` by what their states can do. A silent cycle counts within `classes`.
    pub fn split(
        &self,
        equivalence: Equivalence,
        blocks: &[usize],
        classes: &[usize],
    ) -> Vec<usize> {
        let states = 0..self.steps.len();
        let mut steps = self.steps.clone();
        for state in states
            .clone()
            .filter(|_| equivalence.preserves_divergence())
        {
            steps[state].extend(self.cycles(state, classes).then_some((CYCLES, state)));
        }
        let is_weak = equivalence.is_weak();
        let closure =
            |state: usize| self.silently(state, &|it| is_weak || blocks[it] == blocks[state]);
        let closures: Vec<_> = states.clone().map(closure).collect();
        let blocks_of =
            |states: &Vec<usize>| BTreeSet::from_iter(states.iter().map(|&it| blocks[it]));
        let ends: Vec<_> = closures.iter().map(blocks_of).collect();
        numbered(states.map(|state| {
            let own = closures[state].iter().flat_map(|&before| &steps[before]);
            let mut moves = BTreeSet::from([(TAU, blocks[state])]);
            for &(label, target) in own {
                moves.extend(ends[target].iter().map(|&block| (label, block)));
            }
            (blocks[state], self.outputs[state], moves)
        }))
    }

    pub fn blocks(&self, equivalence: Equivalence) -> Vec<usize> {
        fixed_point(self.steps.len(), |blocks| {
            self.split(equivalence, blocks, &self.outputs)
        })
    }

    pub fn has_outputs(&self) -> bool {
        self.outputs.contains(&1)
    }
}

/// CoPaR text if it has outputs, and otherwise `.aut`.
impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.has_outputs() {
            true => writeln!(f, "2 x P({{{}}} x X)", LABELS.join(","))?,
            false => writeln!(
                f,
                "des (0, {}, {})",
                self.steps.concat().len(),
                self.steps.len()
            )?,
        }
        for (state, steps) in self.steps.iter().enumerate() {
            let steps = steps.iter().map(|&(label, target)| (LABELS[label], target));
            if self.has_outputs() {
                let steps: Vec<_> = steps
                    .map(|(label, to)| format!("({label}, s{to})"))
                    .collect();
                writeln!(
                    f,
                    "s{state}: ({}, {{{}}})",
                    self.outputs[state],
                    steps.join(", ")
                )?;
            } else {
                for (label, target) in steps {
                    writeln!(f, "({state}, {label}, {target})")?;
                }
            }
        }
        Ok(())
    }
}
