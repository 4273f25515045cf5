//! The engine agrees with the reference, however the work is divided.

use std::fmt::Write;

use clap::ValueEnum;
use copar_formats::progress::Silent;
use copar_run::{Algorithm, Tuning};
use copar_shard::Strategy;

use crate::random::{Random, systems};
use crate::sandbox::Sandbox;
use crate::system::{Monoid, System, Type};

/// Sends small systems down the paths that are meant for large ones.
fn tiny_thresholds() -> Tuning {
    Tuning {
        min_large_block: 4,
        min_listed_block: 2,
        heavy_edges: 4,
        sweep_ratio: 1,
        wasteful_sweeps: 1,
        peeled_states: 0,
        thinnest_layer: 0,
        ..Tuning::default()
    }
}

/// Runs both algorithms on each strategy, with shard and thread counts from `next_counts`, and
/// compares each result file with the one that the reference gives.
fn assert_agrees(system: &System, mut next_counts: impl FnMut() -> (usize, usize)) {
    let sandbox = Sandbox::new();
    sandbox.write("m.copar", system);
    let model = sandbox.encode("m.copar");
    sandbox.write_result(&model, &system.blocks());
    let expected = std::fs::read(sandbox.path("r.cpr")).unwrap();
    let (shards, result) = (sandbox.path("shards"), sandbox.path("engine.cpr"));
    for &strategy in Strategy::value_variants() {
        let (workers, threads) = next_counts();
        let options = copar_shard::Options {
            workers,
            strategy,
            threads: 1,
        };
        copar_shard::shard(&model, &shards, &options, &Silent).unwrap();
        for (algorithm, tuning) in [
            (Algorithm::Plain, Tuning::default()),
            (Algorithm::Dirty, Tuning::default()),
            (Algorithm::Dirty, tiny_thresholds()),
        ] {
            let options = copar_run::Options {
                result: Some(result.clone()),
                check: algorithm == Algorithm::Plain,
                algorithm,
                tuning,
                ..Default::default()
            };
            copar_run::run(&shards, &options, threads, &Silent).unwrap();
            assert!(
                std::fs::read(&result).unwrap() == expected,
                "{options:?}, {strategy:?}, {workers} shards, {threads} threads:\n{:.3000}",
                system.to_string()
            );
        }
    }
}

fn counts(random: &mut Random) -> (usize, usize) {
    let workers = random.0.usize(1..=8);
    match random.0.bool() {
        true => (workers, workers),
        false => (workers, random.0.usize(1..=8)),
    }
}

#[test]
fn agrees_on_small_systems_of_random_functors() {
    let (mut merging, mut deep, mut tiny) = (0, 0, 0);
    for (mut random, system) in systems(0, 200) {
        assert_agrees(&system, || counts(&mut random));
        let levels = system.levels();
        let blocks = levels.last().unwrap().iter().max().unwrap() + 1;
        merging += usize::from(1 < blocks && blocks < system.values.len());
        deep += usize::from(levels.len() > 2);
        tiny += usize::from(system.values.len() < 4);
    }
    assert!(
        merging > 100 && deep > 30 && tiny > 10,
        "the generator is too tame: {merging}, {deep}, {tiny}"
    );
}

#[test]
fn agrees_for_every_pair_of_shard_and_thread_counts() {
    let set = Type::Set(Box::new(Type::State));
    let system = Random::new(1).long_system(set, 8, 30);
    for first in (0..64).step_by(Strategy::value_variants().len()) {
        let mut pairs = (first..).map(|pair| (pair % 8 + 1, pair / 8 % 8 + 1));
        assert_agrees(&system, || pairs.next().unwrap());
    }
}

/// Functors of several kinds whose values can have hundreds of successors.
pub fn wide_functors() -> Vec<Type> {
    let over = |monoid, element| Type::Weighted(monoid, Box::new(element));
    let labelled = Type::Product(vec![
        Type::Finite(vec!["a".into(), "b".into()]),
        Type::State,
    ]);
    vec![
        Type::Set(Box::new(labelled)),
        over(Monoid::Sum('Z'), Type::State),
        over(Monoid::Max('Z'), Type::Product(vec![Type::State; 2])),
        Type::Set(Box::new(over(Monoid::Distribution, Type::State))),
        over(Monoid::Sum('C'), Type::State),
        over(Monoid::Or, Type::State),
    ]
}

#[test]
fn agrees_on_long_chains_with_large_blocks_and_hubs() {
    for (seed, moves) in (0..).zip(wide_functors()) {
        let mut random = Random::new(seed);
        let (length, states) = if seed < 2 { (24, 2500) } else { (60, 300) };
        let system = random.long_system(moves, length, states);
        assert_agrees(&system, || counts(&mut random));
    }
}

#[test]
fn a_tree_automaton_has_the_desorted_size_in_the_paper() {
    let (states, transitions, rank) = (20, 20 * 50, 3);
    let mut random = Random::new(0);
    let mut text = String::from("N x (N,max)^(4 x X x X x X)\n");
    for state in 0..states {
        let transition = |index| {
            let [a, b, c] = [0; 3].map(|_| random.0.u64(..states));
            format!("({}, s{a}, s{b}, s{c}): {}", index % 4, index + 1)
        };
        let all: Vec<_> = (0..50).map(transition).collect();
        writeln!(text, "s{state}: ({}, {{{}}})", state % 2, all.join(", ")).unwrap();
    }
    let stats = Sandbox::with(&[("m.copar", &text)]).expect(0, "minimize m.copar --stats -");
    let stats: serde_json::Value = serde_json::from_str(&stats).unwrap();
    assert_eq!(stats["desorted_states"], 51 * states);
    assert_eq!(stats["desorted_edges"], (rank + 1) * transitions);
}
