//! Evaluates a formula by the meaning of its operators, without a look at the cuts.
//!
//! A first pass finds the states that each part can be asked about, and a second evaluates the
//! parts there, the innermost first. So nothing recurses, however deep the formula.

use copar_formats::progress::Progress;
use foldhash::HashMap;

use super::formula::{Literal, Operator, Part};
use super::graph::Graph;
use crate::exact::silent::transitions::{DIVERGES, SILENT};

/// The states that a part is asked about, those that silent steps reach from there, and those that
/// its goal is asked about. Each ascends.
#[derive(Default)]
struct Domain {
    asked: Vec<u32>,
    before: Vec<u32>,
    after: Vec<u32>,
}

fn has(states: &[u32], state: u32) -> bool {
    states.binary_search(&state).is_ok()
}

fn domain(graph: &Graph, operator: Operator, mut asked: Vec<u32>) -> Domain {
    asked.sort_unstable();
    asked.dedup();
    let Operator::Reaches(label) = operator else {
        return Domain {
            after: asked.clone(),
            asked,
            ..Domain::default()
        };
    };
    let before = graph.forwards(&asked, &|_| true);
    let after = match label {
        SILENT => before.clone(),
        _ => graph.forwards(&graph.after(&before, label), &|_| graph.is_weak),
    };
    Domain {
        asked,
        before,
        after,
    }
}

/// Drops each conjunct without which its part still meets its demands. Returns whether all parts
/// meet theirs, so that the first holds and fails where it should.
pub fn shorten_and_confirm(graph: &Graph, parts: &mut [Part], progress: &dyn Progress) -> bool {
    let mut asked: Vec<_> = parts.iter().map(|part| part.demands.concat()).collect();
    let mut domains = Vec::new();
    for (index, part) in parts.iter().enumerate() {
        let domain = domain(graph, part.operator, std::mem::take(&mut asked[index]));
        (part.way.iter()).for_each(|&(used, _)| asked[used].extend(&domain.before));
        (part.goal.iter()).for_each(|&(used, _)| asked[used].extend(&domain.after));
        domains.push(domain);
        progress.advance(0);
    }
    let mut holding = vec![Vec::new(); parts.len()];
    for ((index, part), domain) in parts.iter_mut().enumerate().zip(domains).rev() {
        let confirm = |part: &Part| {
            progress.advance(0);
            let states = evaluate(graph, part, &domain, &holding);
            let [failing, wanted] = &part.demands;
            let is_right = wanted.iter().all(|&state| has(&states, state))
                && !failing.iter().any(|&state| has(&states, state));
            is_right.then_some(states)
        };
        let Some(mut states) = confirm(part) else {
            return false;
        };
        let lists: [fn(&mut Part) -> &mut Vec<Literal>; 2] = [|it| &mut it.way, |it| &mut it.goal];
        for list in lists {
            // The latest cuts come last, and have the deepest formulas.
            for place in (0..list(part).len()).rev() {
                let literal = list(part).remove(place);
                match confirm(part) {
                    Some(more) => states = more,
                    None => list(part).insert(place, literal),
                }
            }
        }
        holding[index] = states;
    }
    true
}

/// The states, of those asked about at least, in which `part` holds. Ascending.
fn evaluate(graph: &Graph, part: &Part, domain: &Domain, holding: &[Vec<u32>]) -> Vec<u32> {
    let satisfying = |literals: &[Literal], states: &[u32]| -> Vec<u32> {
        let holds = |&state: &u32| {
            literals
                .iter()
                .all(|&(it, sign)| has(&holding[it], state) == sign)
        };
        states.iter().copied().filter(holds).collect()
    };
    let label = match part.operator {
        Operator::All => return satisfying(&part.goal, &domain.asked),
        Operator::Shows(fact) => {
            let shows = |&state: &u32| graph.facts_of[state as usize].contains(&fact);
            return domain.asked.iter().copied().filter(shows).collect();
        }
        Operator::Reaches(label) => label,
    };
    let way = satisfying(&part.way, &domain.before);
    let mut goal = satisfying(&part.goal, &domain.after);
    match label {
        DIVERGES if !graph.is_weak => return on_endless_paths(graph, way),
        SILENT => {}
        _ => {
            if graph.is_weak {
                goal = graph.backwards(&goal, &|_, source| has(&domain.after, source));
            }
            let steps_to_goal = |&state: &u32| graph.targets(state, label).any(|it| has(&goal, it));
            goal = way.iter().copied().filter(steps_to_goal).collect();
        }
    }
    graph.backwards(&goal, &|_, source| has(&way, source))
}

/// Those of `states` from which silent steps can go on for ever among them.
fn on_endless_paths(graph: &Graph, mut states: Vec<u32>) -> Vec<u32> {
    let degree = |state: u32| {
        let targets = graph
            .targets(state, SILENT)
            .chain(graph.targets(state, DIVERGES));
        (
            state,
            targets.filter(|&target| has(&states, target)).count(),
        )
    };
    let mut degrees: HashMap<_, _> = states.iter().copied().map(degree).collect();
    let mut ends: Vec<_> = (states.iter().copied())
        .filter(|it| degrees[it] == 0)
        .collect();
    while let Some(end) = ends.pop() {
        for (_, source) in graph.steps_into(end).iter().take_while(|it| it.0 == SILENT) {
            if let Some(degree) = degrees.get_mut(source) {
                *degree -= 1;
                ends.extend((*degree == 0).then_some(source));
            }
        }
    }
    states.retain(|state| degrees[state] > 0);
    states
}
