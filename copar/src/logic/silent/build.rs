//! Builds a part for each cut that matters, after Korver.
//!
//! A part has to be right only in the states that others ask it about. It asks only earlier cuts
//! itself, so the latest cut goes first, and by its turn a cut knows all that is asked of it.

use std::collections::BTreeMap;
use std::collections::VecDeque;
use std::ops::Range;

use copar_formats::progress::Progress;
use foldhash::{HashMap, HashSet};

use super::cuts::{Cut, Cuts, Test};
use super::formula::{Literal, Operator, Part};
use super::graph::Graph;
use crate::exact::silent::transitions::{DIVERGES, SILENT};

struct Builder<'a> {
    graph: &'a Graph,
    cuts: &'a Cuts,
    /// By cut, the states in which its part must fail and hold.
    demands: BTreeMap<usize, [Vec<u32>; 2]>,
}

/// The parts of a formula that holds in `state` and fails in `others`.
pub fn build(
    graph: &Graph,
    cuts: &Cuts,
    state: u32,
    others: &[u32],
    progress: &dyn Progress,
) -> Vec<Part> {
    let mut builder = Builder {
        graph,
        cuts,
        demands: BTreeMap::new(),
    };
    let mut parts = vec![Part {
        operator: Operator::All,
        way: Vec::new(),
        goal: builder.separate(&[state], others),
        demands: [others.to_vec(), vec![state]],
    }];
    let mut part_of_cut = vec![0; cuts.cuts.len()];
    while let Some((cut, mut demands)) = builder.demands.pop_last() {
        progress.advance(1);
        for states in &mut demands {
            states.sort_unstable();
            states.dedup();
        }
        part_of_cut[cut] = parts.len();
        parts.push(builder.part(&cuts.cuts[cut], demands));
    }
    for part in &mut parts {
        let literals = part.way.iter_mut().chain(&mut part.goal);
        literals.for_each(|(cut, _)| *cut = part_of_cut[*cut]);
    }
    parts
}

impl Builder<'_> {
    /// Literals of cuts that hold in all of `kept`, and one of which fails in each of `excluded`.
    /// The former were in one block when the latter were not in it.
    fn separate(&mut self, kept: &[u32], excluded: &[u32]) -> Vec<Literal> {
        let mut literals = BTreeMap::new();
        for &other in excluded {
            let cut = self.cuts.between(kept[0], other);
            let holds = self.cuts.places[kept[0] as usize] < self.cuts.cuts[cut].place;
            let demands = self.demands.entry(cut).or_default();
            demands[usize::from(!holds)].push(other);
            if literals.insert(cut, holds).is_none() {
                demands[usize::from(holds)].extend_from_slice(kept);
            }
        }
        literals.into_iter().collect()
    }

    fn part(&mut self, cut: &Cut, demands: [Vec<u32>; 2]) -> Part {
        let (operator, (way, goal)) = match &cut.test {
            Test::Shows(fact) => (Operator::Shows(*fact), Default::default()),
            Test::Reaches(label, goal) if self.graph.is_weak => (
                Operator::Reaches(*label),
                (Vec::new(), self.weak_goal(*label, goal, &demands)),
            ),
            Test::Reaches(label, goal) => (
                Operator::Reaches(*label),
                self.until(&cut.block, *label, goal, &demands),
            ),
        };
        Part {
            operator,
            way,
            goal,
            demands,
        }
    }

    fn weak_goal(
        &mut self,
        label: u32,
        goal: &Range<u32>,
        [failing, holding]: &[Vec<u32>; 2],
    ) -> Vec<Literal> {
        let (graph, cuts) = (self.graph, self.cuts);
        let ends = |states: &[u32]| {
            let before = graph.forwards(states, &|_| true);
            match label {
                SILENT => before,
                _ => graph.forwards(&graph.after(&before, label), &|_| true),
            }
        };
        let in_goal = |&state: &u32| {
            ends(&[state])
                .into_iter()
                .find(|&it| cuts.is_within(it, goal))
        };
        let reached: Vec<_> = holding.iter().filter_map(in_goal).collect();
        self.separate(&reached, &ends(failing))
    }

    /// The way must keep the failing states in their block, and the goal must exclude all that they
    /// reach there.
    fn until(
        &mut self,
        block: &Range<u32>,
        label: u32,
        goal: &Range<u32>,
        [failing, holding]: &[Vec<u32>; 2],
    ) -> (Vec<Literal>, Vec<Literal>) {
        let (graph, cuts) = (self.graph, self.cuts);
        let is_inside = |state| cuts.is_within(state, block);
        let (on_way, reached) = self.shortest_ways(holding, &is_inside, label, goal);
        let region = graph.forwards(failing, &is_inside);
        let mut exits = graph.after(&region, SILENT);
        exits.retain(|&state| !is_inside(state));
        let ends = match label {
            // A state that diverges stays where it is, so the way says it all.
            DIVERGES => Vec::new(),
            SILENT => [&region[..], &exits].concat(),
            _ => graph.after(&region, label),
        };
        (
            self.separate(&on_way, &exits),
            self.separate(&reached, &ends),
        )
    }

    /// The states on a way from each of `starts` to a step into the goal, and where those lead.
    fn shortest_ways(
        &self,
        starts: &[u32],
        is_inside: &dyn Fn(u32) -> bool,
        label: u32,
        goal: &Range<u32>,
    ) -> (Vec<u32>, Vec<u32>) {
        let graph = self.graph;
        let end_of = |state| {
            graph
                .targets(state, label)
                .find(|&it| self.cuts.is_within(it, goal))
        };
        let region = graph.forwards(starts, is_inside);
        let mut pending: VecDeque<_> = (region.iter().copied())
            .filter(|&it| end_of(it).is_some())
            .collect();
        let mut next: HashMap<_, _> = pending.iter().map(|&state| (state, None)).collect();
        while let Some(state) = pending.pop_front() {
            for &(_, source) in graph
                .steps_into(state)
                .iter()
                .take_while(|it| it.0 == SILENT)
            {
                if region.binary_search(&source).is_ok() && !next.contains_key(&source) {
                    next.insert(source, Some(state));
                    pending.push_back(source);
                }
            }
        }
        let (mut on_way, mut reached) = (HashSet::default(), Vec::new());
        for &start in starts {
            let way = std::iter::successors(Some(start), |state| next[state]);
            reached.extend(
                way.take_while(|&state| on_way.insert(state))
                    .filter_map(end_of),
            );
        }
        (on_way.into_iter().collect(), reached)
    }
}
