//! The states that reach a target with the probability 0 or 1. The graph is held in memory.

use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::parallel::map_in_order;
use copar_formats::schema::Columns;
use copar_formats::value::{Rational, Value};

use super::goal::Measure;
use crate::error::Result;
use crate::input::Source;
use crate::job::Job;
use crate::properties::demands::Derived;
use crate::properties::language::tree::Aim;
use crate::properties::states::States;

/// A flag for each state.
type Set = Vec<bool>;

/// The edges of the states that are on the way and are no targets, backwards.
pub struct Graph {
    targets: Set,
    /// The state of each choice.
    owners: Vec<u32>,
    /// Where the choices that lead to each state start in `incoming`, and the last ones end.
    starts: Vec<usize>,
    incoming: Vec<u32>,
}

/// Some consecutive states, forwards.
#[derive(Default)]
struct Part {
    targets: Set,
    owners: Vec<u32>,
    /// For each choice, how many `successors` it has.
    degrees: Vec<u32>,
    successors: Vec<u32>,
}

fn complement(set: &Set) -> Set {
    set.iter().map(|member| !member).collect()
}

impl Graph {
    pub fn read(
        model: &Encoding,
        source: &Source,
        columns: &Columns,
        states: &States,
        [way, target]: &[Derived; 2],
        job: &Job,
    ) -> Result<Self> {
        let branches = columns.branches.expect("a Markov model has weights");
        if model.states().max(model.rows()[branches]) > u32::MAX.into() {
            return Err(source.error("--absorb takes fewer than 2^32 states and choices"));
        }
        job.progress.begin("deciding", Some(model.states()));
        let list = |(): &mut (), entry: &Entry| -> Result<_> {
            let (chunk, mut part) = (model.chunk(entry)?, Part::default());
            let is_positive = |weight: &Value| weight.as_rational() != Some(&Rational::ZERO);
            let positive: Vec<_> = chunk.dictionary(branches).iter().map(is_positive).collect();
            states.for_each(entry, &chunk, |state, inputs| {
                let is_target = target.evaluate(state, inputs)? != 0.0;
                part.targets.push(is_target);
                if is_target || way.evaluate(state, inputs)? == 0.0 {
                    return Ok(());
                }
                let row = (state - entry.first) as usize;
                let choices = columns.choices.map(|node| chunk.elements(node, row));
                for choice in choices.unwrap_or(row..row + 1) {
                    let rows = chunk.elements(branches, choice);
                    let rows =
                        rows.filter(|&row| positive[chunk.cells(branches).get(row) as usize]);
                    let before = part.successors.len();
                    let successor = |row| chunk.cells(columns.target).get(row) as u32;
                    part.successors.extend(rows.map(successor));
                    part.degrees.push((part.successors.len() - before) as u32);
                    part.owners.push(state as u32);
                }
                Ok(())
            })?;
            job.progress.advance(entry.items());
            Ok(part)
        };
        let mut all = Part::default();
        let join = |part: Part| {
            all.targets.extend(part.targets);
            all.owners.extend(part.owners);
            all.degrees.extend(part.degrees);
            all.successors.extend(part.successors);
            Ok(())
        };
        map_in_order(job.threads, model.chunks().iter(), || (), list, join)?;
        Ok(Self::reverse(all))
    }

    fn reverse(forwards: Part) -> Self {
        let mut starts = vec![0; forwards.targets.len() + 1];
        (forwards.successors.iter()).for_each(|&state| starts[state as usize] += 1);
        (1..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut incoming = vec![0; forwards.successors.len()];
        let mut successors = forwards.successors.iter();
        for (choice, &degree) in forwards.degrees.iter().enumerate() {
            for &state in successors.by_ref().take(degree as usize) {
                starts[state as usize] -= 1;
                incoming[starts[state as usize]] = choice as u32;
            }
        }
        Self {
            targets: forwards.targets,
            owners: forwards.owners,
            starts,
            incoming,
        }
    }

    /// The states that are as good as targets, and those whose answer is that of a dead end.
    pub fn decide(&self, measure: Measure, aim: Aim) -> (Set, Set) {
        match (measure, aim) {
            (Measure::Probability, _) => (self.sure(aim), complement(&self.possible(aim))),
            (Measure::BoundedProbability, _) => {
                (self.targets.clone(), complement(&self.possible(aim)))
            }
            // A reward is infinite under a strategy that may miss the target.
            (Measure::Reward, Aim::Least) => {
                (self.targets.clone(), complement(&self.sure(Aim::Most)))
            }
            (Measure::Reward, Aim::Most) => {
                (self.targets.clone(), complement(&self.sure(Aim::Least)))
            }
        }
    }

    /// The states whose probability is above 0.
    fn possible(&self, aim: Aim) -> Set {
        self.attract(self.targets.clone(), aim, vec![false; self.owners.len()])
    }

    /// The states whose probability is 1.
    fn sure(&self, aim: Aim) -> Set {
        let mut banned = vec![false; self.owners.len()];
        let mut sure = self.possible(aim);
        if aim == Aim::Least {
            return complement(&self.attract(complement(&sure), Aim::Most, banned));
        }
        loop {
            for state in (0..sure.len()).filter(|&state| !sure[state]) {
                self.choices_into(state)
                    .for_each(|choice| banned[choice] = true);
            }
            let fewer = self.attract(self.targets.clone(), aim, banned.clone());
            if fewer == sure {
                return sure;
            }
            sure = fewer;
        }
    }

    fn choices_into(&self, state: usize) -> impl Iterator<Item = usize> {
        let choices = &self.incoming[self.starts[state]..self.starts[state + 1]];
        choices.iter().map(|&choice| choice as usize)
    }

    /// Adds to `set` each state of which one choice, or for the least probability every choice,
    /// may lead into it. The choices that are `spent` do not count.
    fn attract(&self, mut set: Set, aim: Aim, mut spent: Vec<bool>) -> Set {
        let mut needed = vec![0u32; set.len()];
        for &owner in &self.owners {
            needed[owner as usize] = if aim == Aim::Most {
                1
            } else {
                needed[owner as usize] + 1
            };
        }
        let members = (0..set.len()).filter(|&state| set[state]);
        let mut pending: Vec<_> = members.map(|state| state as u32).collect();
        while let Some(state) = pending.pop() {
            for choice in self.choices_into(state as usize) {
                let owner = self.owners[choice] as usize;
                if !set[owner] && !std::mem::replace(&mut spent[choice], true) {
                    needed[owner] -= 1;
                    if needed[owner] == 0 {
                        set[owner] = true;
                        pending.push(owner as u32);
                    }
                }
            }
        }
        set
    }
}
