//! The paths that come with a formula, on random systems.

use std::collections::HashSet;
use std::mem::discriminant;

use copar::Equivalence;
use fastrand::Rng;

use super::naive::{States, System, hiding, observe};

fn assert_paths_show_all_but_branching(equivalence: Equivalence, kinds_of_ending: usize) {
    let (mut endings, mut only_branching) = (HashSet::new(), 0);
    let stable = equivalence.preserves_divergence();
    for seed in 0..150 {
        let [first, second] = &System::random_pair(&mut Rng::with_seed(seed));
        let options = hiding().equivalence(equivalence);
        let answer = copar::compare(&first.model(), &second.model(), &options).unwrap();
        let observed = observe([first, second], equivalence != Equivalence::Strong);
        let has_more = |side: usize| {
            let (own, other) = (observed[side], observed[1 - side]);
            let differ = |states: &States, others: &States| {
                others.is_empty()
                    || own.refuses_more(states, other, others, stable)
                    || (stable && own.diverges(states) && !other.diverges(others))
            };
            own.shortest(other, &|_| false, &differ).is_some()
        };
        let context = format!("{answer}\n{}{}", first.text(), second.text());
        assert_eq!(
            answer.counterexample().is_some(),
            (0..2).any(has_more),
            "{context}"
        );
        if let Some(path) = answer.counterexample() {
            observed[path.side()].confirm(observed[1 - path.side()], path, stable);
            endings.insert(discriminant(path.ending()));
        } else if !answer.is_equivalent() {
            only_branching += 1;
        }
    }
    assert!(only_branching > 0);
    assert_eq!(endings.len(), kinds_of_ending);
}

#[test]
fn under_strong_bisimilarity() {
    assert_paths_show_all_but_branching(Equivalence::Strong, 3);
}

#[test]
fn under_branching_bisimilarity() {
    assert_paths_show_all_but_branching(Equivalence::Branching, 3);
    assert_paths_show_all_but_branching(Equivalence::DpBranching, 4);
}

#[test]
fn under_weak_bisimilarity() {
    assert_paths_show_all_but_branching(Equivalence::Weak, 3);
    assert_paths_show_all_but_branching(Equivalence::DpWeak, 4);
}
