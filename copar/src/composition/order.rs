//! Which two components to compose next, by the measure of Crouzen and Lang, "Smart reduction".
//!
//! A good pair hides many of its steps, so that its product shrinks, and interleaves few, so that
//! its product is small to begin with. Both rates are estimated as if every pair of states were
//! reachable.

use std::collections::BTreeMap;

use super::network::{Move, Network, SILENT};

/// Estimated numbers of steps, of one component or of the rules that two share.
#[derive(Clone, Copy, Default)]
struct Steps {
    all: f64,
    /// Those that are silent and need no further component.
    hidden: f64,
}

#[derive(Default)]
struct Shared {
    joint: Steps,
    /// What those rules count for in the [`Steps`] of either component.
    separate: [f64; 2],
}

/// The indices of two components, ascending.
pub fn choose_pair(network: &Network) -> [usize; 2] {
    let components = &network.components;
    let frequency = |it: &Move| components[it.component].frequencies[it.label as usize] as f64;
    let mut own = vec![Steps::default(); components.len()];
    let mut pairs = BTreeMap::<[usize; 2], Shared>::new();
    for rule in &network.rules {
        let hidden_among = |count| f64::from(rule.result == SILENT && rule.moves.len() == count);
        for (index, first) in rule.moves.iter().enumerate() {
            own[first.component].all += frequency(first);
            own[first.component].hidden += frequency(first) * hidden_among(1);
            for second in &rule.moves[index + 1..] {
                let shared = pairs
                    .entry([first.component, second.component])
                    .or_default();
                let joint = frequency(first) * frequency(second);
                shared.joint.all += joint;
                shared.joint.hidden += joint * hidden_among(2);
                shared.separate[0] += frequency(first);
                shared.separate[1] += frequency(second);
            }
        }
    }
    let states = |component: usize| f64::from(components[component].steps.count());
    let merit = |&[a, b]: &[usize; 2], shared: &Shared| {
        let interleaved = |of_a: f64, of_b: f64| of_a * states(b) + of_b * states(a);
        let if_independent = interleaved(own[a].all, own[b].all);
        let [of_a, of_b] = shared.separate;
        let all = if_independent - interleaved(of_a, of_b) + shared.joint.all;
        let hidden = interleaved(own[a].hidden, own[b].hidden) + shared.joint.hidden;
        hidden / (1.0 + all) - all / (1.0 + if_independent)
    };
    let rated = (pairs.iter()).map(|(pair, shared)| (merit(pair, shared), *pair));
    let best = rated.reduce(|best, next| if next.0 > best.0 { next } else { best });
    best.map_or_else(|| smallest_two(network), |(_, pair)| pair)
}

/// For components that share nothing.
fn smallest_two(network: &Network) -> [usize; 2] {
    let mut indices = Vec::from_iter(0..network.components.len());
    indices.sort_by_key(|&index| network.components[index].steps.count());
    [indices[0].min(indices[1]), indices[0].max(indices[1])]
}
