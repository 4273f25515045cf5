//! The preorders and the trace equivalences on random systems.

use std::collections::{BTreeSet, HashSet};
use std::mem::discriminant;

use copar::{Ending, Preorder, Traces};
use fastrand::Rng;

use super::naive::{self, States, System, hiding, observe};

/// Returns how many kinds of ending the counterexamples had.
fn assert_agrees_with_the_definition(preorder: Preorder) -> usize {
    let (mut verdicts, mut endings, mut without_path) = ([0, 0], HashSet::new(), 0);
    for seed in 0..250 {
        let [first, second] = &System::random_pair(&mut Rng::with_seed(seed));
        let answer = copar::refines(&first.model(), &second.model(), preorder, &hiding()).unwrap();
        let context = format!("{answer}\n{}{}", first.text(), second.text());
        assert_eq!(
            answer.holds(),
            naive::refines([first, second], preorder),
            "{context}"
        );
        verdicts[usize::from(answer.holds())] += 1;

        let [own, other] = observe([first, second], naive::is_weak(preorder));
        let lacked = own.shortest(other, &|_| false, &|_, others| others.is_empty());
        if let Some(path) = answer.counterexample() {
            let trace = own.confirm(other, path, true);
            endings.insert(discriminant(path.ending()));
            if *path.ending() == Ending::Trace && preorder != Preorder::FailuresDivergence {
                assert_eq!(Some(trace.len()), lacked, "{context}");
            }
        } else if !answer.holds() {
            assert!(
                preorder == Preorder::Simulation && lacked.is_none(),
                "{context}"
            );
            without_path += 1;
        }
        if preorder == Preorder::Simulation && !answer.holds() {
            let formula = answer.formula().unwrap().to_string();
            let holds_in = |it: &System| naive::satisfying(&formula, it).contains(&it.initial);
            assert!(holds_in(first) && !holds_in(second), "{formula}\n{context}");
        }
    }
    assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
    assert_eq!(without_path > 0, preorder == Preorder::Simulation);
    endings.len()
}

#[test]
fn trace_inclusion_agrees_with_its_definition() {
    assert_eq!(assert_agrees_with_the_definition(Preorder::Trace), 1);
}

#[test]
fn weak_trace_inclusion_agrees_with_its_definition() {
    assert_eq!(assert_agrees_with_the_definition(Preorder::WeakTrace), 1);
}

#[test]
fn weak_failures_agree_with_their_definition() {
    assert_eq!(assert_agrees_with_the_definition(Preorder::WeakFailures), 3);
}

#[test]
fn failures_and_divergences_agree_with_their_definition() {
    assert_eq!(
        assert_agrees_with_the_definition(Preorder::FailuresDivergence),
        4
    );
}

#[test]
fn simulation_agrees_with_its_definition() {
    assert_eq!(assert_agrees_with_the_definition(Preorder::Simulation), 1);
}

const TRACES: [(Traces, Preorder); 2] = [
    (Traces::Strong, Preorder::Trace),
    (Traces::Weak, Preorder::WeakTrace),
];

#[test]
fn trace_equivalence_is_inclusion_both_ways() {
    let mut sides = BTreeSet::new();
    for seed in 0..100 {
        let [first, second] = &System::random_pair(&mut Rng::with_seed(seed));
        let (traces, preorder) = TRACES[seed as usize % 2];
        let answer = copar::compare(&first.model(), &second.model(), &hiding().traces(traces));
        let answer = answer.unwrap();
        let observed = observe([first, second], traces == Traces::Weak);
        let lacks = |_: &States, others: &States| others.is_empty();
        let lacked = |side: usize| observed[side].shortest(observed[1 - side], &|_| false, &lacks);
        let shown = answer.counterexample().map(|path| {
            sides.insert(path.side());
            (observed[path.side()].confirm(observed[1 - path.side()], path, true)).len()
        });
        assert_eq!(shown, (0..2).filter_map(lacked).min(), "{seed} {preorder}");
        assert_eq!(answer.is_equivalent(), shown.is_none());
    }
    assert_eq!(sides.len(), 2);
}

#[test]
fn the_deterministic_system_has_the_same_traces_and_no_state_to_spare() {
    for seed in 0..80 {
        let [system, _] = &System::random_pair(&mut Rng::with_seed(seed));
        let (traces, preorder) = TRACES[seed as usize % 2];
        let least = copar::determinize(&system.model(), &hiding().traces(traces)).unwrap();
        let least = &System::of_model(&least);
        let context = format!("{}{}", system.text(), least.text());
        let are_alike = |a, b| naive::refines([a, b], preorder) && naive::refines([b, a], preorder);
        assert!(are_alike(system, least), "{context}");

        let choices = BTreeSet::from_iter(least.steps.iter().map(|step| (step.0, &step.1)));
        assert_eq!(choices.len(), least.steps.len(), "{context}");
        assert!(traces == Traces::Strong || choices.iter().all(|it| it.1 != naive::TAU));
        let is_entered = |state| least.steps.iter().any(|it| it.2 == state && it.0 < state);
        assert!((1..least.states).all(is_entered), "{context}");
        let from = |initial| System {
            initial,
            ..least.clone()
        };
        let variants = Vec::from_iter((0..least.states).map(from));
        for (state, variant) in variants.iter().enumerate() {
            assert!(
                variants[..state].iter().all(|it| !are_alike(it, variant)),
                "{context}"
            );
        }
    }
}
