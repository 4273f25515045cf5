//! Follows a finding through the models themselves, step by step.
//!
//! This confirms it without the partition and the search that it came from: one side does have the
//! trace and the symptom, and the other does not. It also gives the original states on the way.

use super::allowance::{Allowance, Exhausted, next_number};
use super::criteria::{Criteria, Finding, Symptom};
use crate::exact::silent::components::Subgraph;
use crate::lts::system::{Lts, Step};

/// The models with their own action names, and how the finding sees them.
pub struct Original<'a> {
    pub lts: &'a Lts,
    /// For each label, what hiding makes of it.
    pub seen: Vec<Seen>,
    /// For each fact, its number in the finding.
    pub facts: Vec<Option<u32>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    Silent,
    /// With its number in the finding. It has none if the search could not reach it.
    Visible(Option<u32>),
}

/// Steps of the [`Original`].
pub struct Path {
    pub start: u32,
    pub steps: Vec<Step>,
    /// For a divergence, the index of the first step of the cycle that the path ends with.
    pub cycle: Option<usize>,
}

impl Path {
    pub fn end(&self) -> u32 {
        self.steps.last().map_or(self.start, |step| step.target)
    }
}

/// The path with the fewest steps from one of `own` that shows `finding`. `None` if there is no
/// such path, or if one of `others` has one too.
pub fn replay(
    original: &Original,
    [own, others]: [&[u32]; 2],
    finding: &Finding,
    criteria: Criteria,
    allowance: &Allowance,
) -> Result<Option<Path>, Exhausted> {
    let mut walk = Walk::start(original, others, allowance.clone())?;
    for next in finding.trace.iter().map(Some).chain([None]) {
        if criteria.divergence_allows_all && walk.find(&Symptom::Divergence, criteria).is_some() {
            return Ok(None);
        }
        next.map(|&label| walk.advance(label)).transpose()?;
    }
    if walk.find(&finding.symptom, criteria).is_some() {
        return Ok(None);
    }
    drop(walk);

    let mut walk = Walk::start(original, own, allowance.clone())?;
    (finding.trace.iter()).try_for_each(|&label| walk.advance(label))?;
    let Some(last) = walk.find(&finding.symptom, criteria) else {
        return Ok(None);
    };
    let mut path = walk.path_to(last);
    drop(walk);
    if finding.symptom == Symptom::Divergence {
        path.cycle = Some(path.steps.len());
        let Some(cycle) = Walk::start(original, &[path.end()], allowance.clone())?.cycle() else {
            return Ok(None);
        };
        path.steps.extend(cycle);
    }
    Ok(Some(path))
}

#[derive(Clone, Copy)]
struct Visit {
    state: u32,
    /// The number of steps from the start.
    length: u32,
    /// The visit before this one and the label between them, unless the length is 0.
    parent: u32,
    label: u32,
}

/// All the states that a side can be in after each prefix of a trace.
struct Walk<'a> {
    original: &'a Original<'a>,
    allowance: Allowance<'a>,
    visits: Vec<Visit>,
    /// Where the visits after the whole trace so far begin. Their lengths ascend.
    layer: usize,
    /// By state, one more than the index of its latest visit.
    latest: Vec<u32>,
}

impl<'a> Walk<'a> {
    fn start(
        original: &'a Original,
        states: &[u32],
        allowance: Allowance<'a>,
    ) -> Result<Self, Exhausted> {
        let mut walk = Self {
            original,
            allowance,
            visits: Vec::new(),
            layer: 0,
            latest: vec![0; original.lts.states() as usize],
        };
        let visit = |&state| Visit {
            state,
            length: 0,
            parent: 0,
            label: 0,
        };
        walk.add_layer(states.iter().map(visit).collect())?;
        Ok(walk)
    }

    fn steps(&self, index: usize, seen: Seen) -> impl Iterator<Item = Step> + use<'a> {
        let original = self.original;
        let steps = original.lts.steps[self.visits[index].state].iter().copied();
        steps.filter(move |step| original.seen[step.label as usize] == seen)
    }

    fn successors(&self, index: usize, seen: Seen) -> impl Iterator<Item = Visit> + use<'a> {
        let length = self.visits[index].length + 1;
        self.steps(index, seen).map(move |step| Visit {
            state: step.target,
            length,
            parent: index as u32,
            label: step.label,
        })
    }

    fn advance(&mut self, label: u32) -> Result<(), Exhausted> {
        let layer = self.layer..self.visits.len();
        let seeds = layer.flat_map(|index| self.successors(index, Seen::Visible(Some(label))));
        self.add_layer(seeds.collect())
    }

    /// A breadth-first search along silent steps. Each of the `seeds`, whose lengths ascend, joins
    /// the queue when the search has come to its length.
    fn add_layer(&mut self, seeds: Vec<Visit>) -> Result<(), Exhausted> {
        self.layer = self.visits.len();
        let (mut seeds, mut next) = (seeds.into_iter().peekable(), self.layer);
        loop {
            let front = self.visits.get(next).copied();
            let is_due = |seed: &Visit| front.is_none_or(|it| seed.length <= it.length + 1);
            if let Some(seed) = seeds.next_if(is_due) {
                self.add(seed)?;
            } else if let Some(front) = front {
                let steps = self.original.lts.steps[front.state].len();
                self.allowance.work(1 + steps)?;
                (self.successors(next, Seen::Silent)).try_for_each(|visit| self.add(visit))?;
                next += 1;
            } else {
                return Ok(());
            }
        }
    }

    fn add(&mut self, visit: Visit) -> Result<(), Exhausted> {
        let latest = &mut self.latest[visit.state as usize];
        if *latest as usize <= self.layer {
            self.allowance.keep(2 * size_of::<Visit>())?;
            *latest = next_number(self.visits.len())? + 1;
            self.visits.push(visit);
        }
        Ok(())
    }

    /// The earliest visit of the last layer that shows `symptom`.
    fn find(&self, symptom: &Symptom, criteria: Criteria) -> Option<usize> {
        let (original, mut layer) = (self.original, self.layer..self.visits.len());
        let refuses = |is_refused: &dyn Fn(Option<u32>) -> bool| {
            self.find_component(&|members, is_cyclic, has_exit| {
                let mut steps = members.iter().flat_map(|&member| {
                    &original.lts.steps[self.visits[self.layer + member as usize].state]
                });
                let offers = |step: &Step| match original.seen[step.label as usize] {
                    Seen::Silent => false,
                    Seen::Visible(label) => is_refused(label),
                };
                !has_exit && (criteria.cycles_rest || !is_cyclic) && !steps.any(offers)
            })
        };
        match symptom {
            Symptom::Trace => layer.next(),
            Symptom::Fact(fact) => layer.find(|&index| {
                let mut own = original.lts.facts_of(self.visits[index].state).iter();
                own.any(|&it| original.facts[it as usize] == Some(*fact))
            }),
            Symptom::Deadlock => refuses(&|_| true),
            Symptom::Refusal(labels) => refuses(&|it| it.is_some_and(|it| labels.contains(&it))),
            Symptom::Divergence => self.find_component(&|_, is_cyclic, _| is_cyclic),
        }
    }

    /// The earliest visit of the last layer whose component of the silent steps `fits`. That is
    /// told the members as places in the layer, whether they form a cycle, and whether a silent step
    /// leaves them.
    fn find_component(&self, fits: &dyn Fn(&[u32], bool, bool) -> bool) -> Option<usize> {
        let (mut graph, first) = (Subgraph::default(), self.layer as u32);
        let count = self.visits.len() as u32 - first;
        for place in 0..count {
            for step in self.steps((first + place) as usize, Seen::Silent) {
                graph.add(place, self.latest[step.target as usize] - 1 - first);
            }
        }
        let mut earliest = None;
        (graph.with_states(count)).for_each_component(&mut |component| {
            let has_exit = component.exits().next().is_some();
            if fits(component.members, component.is_cyclic(), has_exit) {
                earliest = component.members.iter().copied().chain(earliest).min();
            }
        });
        earliest.map(|place| (first + place) as usize)
    }

    fn path_to(&self, last: usize) -> Path {
        let (mut visit, mut steps) = (self.visits[last], Vec::new());
        while visit.length > 0 {
            steps.push(Step {
                label: visit.label,
                target: visit.state,
            });
            visit = self.visits[visit.parent as usize];
        }
        steps.reverse();
        Path {
            start: visit.state,
            steps,
            cycle: None,
        }
    }

    /// For a walk that has just started from one state, the shortest silent cycle through it.
    fn cycle(&self) -> Option<Vec<Step>> {
        let start = self.visits[0].state;
        (0..self.visits.len()).find_map(|index| {
            let back = (self.steps(index, Seen::Silent)).find(|step| step.target == start)?;
            Some([self.path_to(index).steps, vec![back]].concat())
        })
    }
}
