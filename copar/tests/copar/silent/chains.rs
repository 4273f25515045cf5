//! Weak bisimilarity of random Markov chains. The reference solves for where a state of a DTMC
//! first leaves its block, which neither the engine nor the check does.

use std::collections::BTreeMap;

use copar::{Minimized, Model, Options};
use copar_formats::question::{Equivalence, Question};
use copar_formats::value::Rational;
use fastrand::Rng;

use super::{assert_engine_gives, fixed_point, flags, near, numbered, passes_check};
use crate::sandbox::Sandbox;

/// Weights by block or state, without zeros.
type Row = BTreeMap<usize, Rational>;

struct Chain {
    has_rates: bool,
    /// A label and a reward.
    outputs: Vec<(u8, u8)>,
    steps: Vec<Vec<(usize, Rational)>>,
}

fn add(row: &mut Row, key: usize, weight: Rational) {
    if !weight.is_zero() {
        *row.entry(key).or_default() += weight;
    }
}

impl Chain {
    /// Copies of a few originals, which differ in their steps to each other.
    fn random(random: &mut Rng) -> Self {
        let (has_rates, originals, copies) =
            (random.u8(..3) == 0, random.usize(1..9), random.usize(1..5));
        let (mut outputs, mut steps) = (
            vec![(0, 0); originals * copies],
            vec![Vec::new(); originals * copies],
        );
        for original in 0..originals {
            let output = (random.u8(..4) / 3, random.u8(..8) / 7);
            let jumps: Vec<_> = (0..random.usize(..3))
                .map(|_| (random.usize(..originals), random.u8(..3)))
                .collect();
            for state in (original..steps.len()).step_by(originals) {
                let mut own = if has_rates || random.u8(..3) > 0 {
                    jumps.clone()
                } else {
                    Vec::new()
                };
                own.extend((0..random.usize(1..3)).map(|_| (original, random.u8(1..3))));
                let total = if has_rates {
                    1
                } else {
                    own.iter().map(|step| step.1).sum()
                };
                for (target, weight) in own {
                    let target = target + originals * random.usize(..copies);
                    steps[state].push((target, Rational::from(weight) / Rational::from(total)));
                }
                outputs[state] = output;
            }
        }
        Self {
            has_rates,
            outputs,
            steps,
        }
    }

    fn text(&self) -> String {
        let mut text = format!("2 x R x {}X\n", if self.has_rates { "R^" } else { "D" });
        for (state, (steps, (label, reward))) in self.steps.iter().zip(&self.outputs).enumerate() {
            let mut row = BTreeMap::<usize, Rational>::new();
            steps
                .iter()
                .for_each(|(to, weight)| *row.entry(*to).or_default() += weight);
            let steps: Vec<_> = row
                .iter()
                .map(|(to, weight)| format!("s{to}: {weight}"))
                .collect();
            text += &format!("s{state}: ({label}, {reward}, {{{}}})\n", steps.join(", "));
        }
        text
    }

    fn split(&self, blocks: &[usize]) -> Vec<usize> {
        let states = blocks.len();
        // A key from `states` on is a block, and any other a state that is still to be solved for.
        let mut rows = vec![Row::new(); states];
        for (state, row) in rows.iter_mut().enumerate() {
            for (target, weight) in self.steps[state].iter().cloned() {
                match (blocks[target] == blocks[state], self.has_rates) {
                    (true, true) => {}
                    (true, false) if self.outputs[state].1 == 0 => add(row, target, weight),
                    _ => add(row, states + blocks[target], weight),
                }
            }
        }
        for solved in 0..states {
            let mut row = std::mem::take(&mut rows[solved]);
            let leaving = Rational::ONE - row.remove(&solved).unwrap_or_default();
            row.values_mut().for_each(|weight| *weight /= &leaving);
            for other in &mut rows {
                let factor = other.remove(&solved).unwrap_or_default();
                row.iter()
                    .for_each(|(&key, weight)| add(other, key, weight * &factor));
            }
            rows[solved] = row;
        }
        numbered((0..states).map(|state| (blocks[state], self.outputs[state], &rows[state])))
    }
}

#[test]
fn engine_check_quotient_and_explain_follow_the_definition() {
    let (mut merging, mut verdicts, weak) = (0, [0; 2], flags("-e weak"));
    for seed in 0..90 {
        let random = &mut Rng::with_seed(seed);
        let chain = Chain::random(random);
        let sandbox = Sandbox::with(&[("m.txt", &chain.text())]);
        let (model, states) = (sandbox.encode("m.txt"), chain.steps.len());
        let blocks = fixed_point(states, |blocks| chain.split(blocks));
        let question = Question {
            equivalence: Equivalence::Weak,
            ..Question::default()
        };
        assert_engine_gives(&sandbox, &model, &question, &blocks, random);
        merging += usize::from((2..states - 1).contains(blocks.iter().max().unwrap()));
        for claim in near(&blocks, random) {
            let is_stable = chain.split(&claim) == claim;
            assert_eq!(
                passes_check(&sandbox, &model, &claim),
                is_stable,
                "{claim:?}\n{}",
                chain.text()
            );
            verdicts[usize::from(is_stable)] += 1;
        }
        let minimized = Minimized::read(sandbox.path("m.cpe"), sandbox.path("r.cpr")).unwrap();
        let quotient = minimized.quotient(&Options::default()).unwrap();
        let model = Model::read(sandbox.path("m.txt"), &weak).unwrap();
        assert!(
            copar::compare(&model, &quotient, &weak)
                .unwrap()
                .is_equivalent()
        );
        let [state, other] = [0; 2].map(|_| random.usize(..states));
        let formula = model.explain(state, other, &weak).unwrap();
        assert_eq!(formula.is_none(), blocks[state] == blocks[other]);
    }
    assert!(
        merging > 30 && verdicts.iter().all(|&count| count > 100),
        "too tame: {merging}, {verdicts:?}"
    );
}
