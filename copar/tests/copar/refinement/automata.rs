//! Automata, in which only the accepted words count.

use std::collections::BTreeSet;

use copar::{Ending, Model, Options, Preorder, Traces};
use fastrand::Rng;

use super::naive::{Observed, States, System};

/// Words of this length tell apart any two sets of states that differ, in the automata here.
const LONGEST_WORD: usize = 8;

struct Automaton {
    system: System,
    accepting: States,
}

impl Automaton {
    fn random(random: &mut Rng) -> Self {
        let mut system = System::random(random, &["a", "b"]);
        system.initial = 0;
        let accepting = (0..system.states).filter(|_| random.u8(..3) == 0).collect();
        Self { system, accepting }
    }

    /// As `2 x P(A x X)`, or as `2 x (PX)^A` if it is to be a `table`.
    fn model(&self, table: bool) -> Model {
        let mut text = String::from(["2 x P({a,b} x X)\n", "2 x (PX)^{b,a}\n"][usize::from(table)]);
        for state in 0..self.system.states {
            let list = |letters: &str, spell: &dyn Fn(&str, usize) -> String| {
                let steps = self.system.steps.iter();
                let steps = steps.filter(|step| step.0 == state && letters.contains(&step.1));
                Vec::from_iter(steps.map(|step| spell(&step.1, step.2))).join(", ")
            };
            let targets = |letter| list(letter, &|_, target| format!("s{target}"));
            let steps = match table {
                true => format!("a: {{{}}}, b: {{{}}}", targets("a"), targets("b")),
                false => list("ab", &|letter, target| format!("({letter}, s{target})")),
            };
            let accepts = u8::from(self.accepting.contains(&state));
            text += &format!("s{state}: ({accepts}, {{{steps}}})\n");
        }
        Model::from_text(&text, &Options::default()).unwrap()
    }

    fn observed(&self) -> Observed<'_> {
        Observed {
            system: &self.system,
            is_weak: false,
        }
    }

    fn accepts(&self, states: &States) -> bool {
        !self.accepting.is_disjoint(states)
    }

    /// For each word up to this `length`, whether it is accepted from `states`.
    fn language(&self, states: &States, length: usize) -> Vec<bool> {
        let letters = ["a", "b"].into_iter().filter(|_| length > 0);
        let longer =
            letters.map(|it| self.language(&self.observed().after(states, it), length - 1));
        [self.accepts(states)]
            .into_iter()
            .chain(longer.flatten())
            .collect()
    }

    /// The languages other than the empty one that can remain after a word.
    fn residuals(&self) -> usize {
        let (mut sets, mut pending) = (BTreeSet::new(), vec![self.observed().start()]);
        while let Some(states) = pending.pop() {
            if sets.insert(states.clone()) {
                pending.extend(["a", "b"].map(|letter| self.observed().after(&states, letter)));
            }
        }
        let languages = sets
            .iter()
            .map(|states| self.language(states, LONGEST_WORD));
        BTreeSet::from_iter(languages.filter(|words| words.contains(&true))).len()
    }
}

#[test]
fn an_automaton_becomes_its_minimal_dfa() {
    let (options, mut largest) = (Options::default().traces(Traces::Strong), 0);
    for seed in 0..80 {
        let automaton = Automaton::random(&mut Rng::with_seed(seed));
        let model = automaton.model(seed % 2 == 0);
        let dfa = copar::determinize(&model, &options).unwrap();
        assert_eq!(dfa.state_count(), automaton.residuals().max(1), "{seed}");
        assert!(
            copar::compare(&model, &dfa, &options)
                .unwrap()
                .is_equivalent()
        );
        largest = largest.max(dfa.state_count());
    }
    assert!(largest > 6, "no DFA is larger than its automaton can be");
}

#[test]
fn inclusion_is_that_of_the_languages() {
    let mut verdicts = [0, 0];
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let [first, second] = [0; 2].map(|_| Automaton::random(random));
        let models = [&first, &second].map(|it| it.model(random.bool()));
        let answer = copar::refines(&models[0], &models[1], Preorder::Trace, &Options::default());
        let answer = answer.unwrap();
        let differ = |own: &States, others: &States| first.accepts(own) && !second.accepts(others);
        let shortest = (first.observed()).shortest(second.observed(), &|_| false, &differ);
        let shown = answer.counterexample().map(|path| {
            assert_eq!(*path.ending(), Ending::Observation("\"c0\"".into()));
            assert!(first.accepting.contains(path.states().last().unwrap()));
            path.steps().len()
        });
        assert_eq!(
            (answer.holds(), shown),
            (shortest.is_none(), shortest),
            "{seed}"
        );
        verdicts[usize::from(answer.holds())] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
}
