//! The engine, the check, the quotient and the formulas on random transition systems.

use std::collections::BTreeSet;

use copar::{Minimized, Model, Options};
use copar_formats::encoding::Encoding;
use copar_formats::question::{Equivalence, Question, Shape};
use fastrand::Rng;

use super::formulas::truths;
use super::systems::{EQUIVALENCES, LABELS, System, TAU};
use super::{assert_engine_gives, flags, near, passes_check};
use crate::sandbox::Sandbox;

fn cases(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (Rng, System, Equivalence, Sandbox)> {
    seeds.map(|seed| {
        let mut random = Rng::with_seed(seed);
        let system = System::random(&mut random);
        let sandbox = Sandbox::with(&[("m.txt", &system.to_string())]);
        (random, system, EQUIVALENCES[seed as usize % 4], sandbox)
    })
}

#[test]
fn engine_check_and_quotient_follow_the_definitions() {
    let (mut merging, mut verdicts) = (0, [0; 2]);
    for (mut random, system, equivalence, sandbox) in cases(0..160) {
        let (model, blocks) = (sandbox.encode("m.txt"), system.blocks(equivalence));
        let question = Question {
            equivalence,
            ..Question::default()
        };
        assert_engine_gives(&sandbox, &model, &question, &blocks, &mut random);
        merging += usize::from((2..blocks.len() - 1).contains(blocks.iter().max().unwrap()));
        for claim in near(&blocks, &mut random) {
            let is_stable = system.split(equivalence, &claim, &claim) == claim;
            assert_eq!(
                passes_check(&sandbox, &model, &claim),
                is_stable,
                "{equivalence} {claim:?}\n{system}"
            );
            verdicts[usize::from(is_stable)] += 1;
        }

        let mut expected = BTreeSet::new();
        for (state, steps) in system.steps.iter().enumerate() {
            let keeps_loop = equivalence.preserves_divergence() && system.cycles(state, &blocks);
            let images = steps
                .iter()
                .map(|&(label, to)| (blocks[state], label, blocks[to]));
            expected.extend(
                images.filter(|&(from, label, to)| keeps_loop || label != TAU || from != to),
            );
        }
        assert_eq!(
            quotient_steps(&sandbox),
            Vec::from_iter(expected),
            "{equivalence}\n{system}"
        );
    }
    assert!(
        merging > 60 && verdicts.iter().all(|&count| count > 200),
        "too tame: {merging}, {verdicts:?}"
    );
}

fn quotient_steps(sandbox: &Sandbox) -> Vec<(usize, usize, usize)> {
    let minimized = Minimized::read(sandbox.path("m.cpe"), sandbox.path("r.cpr")).unwrap();
    let quotient = minimized.quotient(&Options::default()).unwrap();
    quotient
        .write(sandbox.path("q.cpe"), &Options::default())
        .unwrap();
    let quotient = Encoding::open(&sandbox.path("q.cpe")).unwrap();
    let shape = Shape::of_system(quotient.functor()).unwrap();
    let (mut steps, action) = (Vec::new(), shape.action.unwrap());
    for entry in quotient.chunks() {
        let chunk = quotient.chunk(entry).unwrap();
        for (row, block) in (0..chunk.states()).zip(entry.first as usize..) {
            for step in chunk.elements(shape.collection, row) {
                let cell = chunk.cells(action).get(step) as usize;
                let name = chunk.dictionary(action).get(cell).map(ToString::to_string);
                let label = name.map_or(cell, |name| {
                    LABELS.iter().position(|it| *it == name).unwrap()
                });
                steps.push((block, label, chunk.cells(shape.target).get(step) as usize));
            }
        }
    }
    steps.sort_unstable();
    steps
}

#[test]
fn a_formula_tells_two_states_apart_and_no_equivalent_ones() {
    let mut deep = 0;
    for (mut random, system, equivalence, sandbox) in cases(1000..1120) {
        let (options, blocks) = (
            flags(&format!("-e {equivalence}")),
            system.blocks(equivalence),
        );
        let model = Model::read(sandbox.path("m.txt"), &options).unwrap();
        for _ in 0..4 {
            let [state, other] = [0; 2].map(|_| random.usize(..blocks.len()));
            let formula = model.explain(state, other, &options).unwrap();
            assert_eq!(formula.is_none(), blocks[state] == blocks[other]);
            let Some(formula) = formula else { continue };
            let holds = truths(&formula.to_string(), &system);
            let respects = |it: usize| {
                holds[it] == holds[blocks.iter().position(|&b| b == blocks[it]).unwrap()]
            };
            assert!(
                holds[state] && !holds[other] && (0..blocks.len()).all(respects),
                "{equivalence}, {state} and {other}:\n{formula}\n{system}"
            );
            deep += usize::from(formula.depth() > 1);
        }
    }
    assert!(deep > 30, "too tame: {deep}");
}
