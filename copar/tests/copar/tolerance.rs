//! Runs with a tolerance, against the definition of how far two values are apart.

use std::sync::Arc;
use std::time::Duration;

use copar_formats::partition::Partition;
use copar_formats::progress::Silent;
use copar_formats::question::{Question, Tolerance};
use copar_formats::value::Rational;
use copar_run::{Checkpointing, Error, Tuning};
use copar_shard::Strategy;

use crate::random::{Random, systems};
use crate::reference::image;
use crate::sandbox::{Sandbox, columns};
use crate::system::{Monoid, Number, System, Type, Value};

fn is_inexact(functor: &Type) -> bool {
    matches!(
        functor,
        Type::Numbers('Q' | 'R')
            | Type::Weighted(
                Monoid::Distribution | Monoid::Sum('Q' | 'R') | Monoid::Max('R') | Monoid::Min('R'),
                _
            )
    )
}

/// Multiplies each number that a tolerance is about by a `factor`, and normalises distributions.
fn disturb(functor: &Type, value: &mut Value, factor: &mut dyn FnMut() -> Rational) {
    match value {
        Value::Number(number) if is_inexact(functor) => number.0 *= factor(),
        Value::Injection(index, part) => disturb(functor.part(*index), part, factor),
        Value::Parts(parts) => (parts.iter_mut().enumerate())
            .for_each(|(at, part)| disturb(functor.part(at), part, factor)),
        Value::Elements(elements) if is_inexact(functor) => {
            elements
                .iter_mut()
                .for_each(|(_, weight)| weight.0 *= factor());
            if matches!(functor, Type::Weighted(Monoid::Distribution, _)) {
                let sum =
                    (elements.iter()).fold(Rational::ZERO, |sum, (_, weight)| sum + &weight.0);
                elements.iter_mut().for_each(|(_, weight)| weight.0 /= &sum);
            }
        }
        Value::Elements(elements) if matches!(functor, Type::Set(_)) => {
            (elements.iter_mut())
                .for_each(|(element, _)| disturb(functor.part(0), element, factor));
        }
        _ => {}
    }
}

/// How far two images are apart. Anything but a number counts as 9.
fn distance(functor: &Type, a: &Value, b: &Value) -> Rational {
    let far = || Rational::from(9);
    let between = |a: &Number, b: &Number| {
        let size = |number: Rational| number.clone().max(-number);
        match a == b {
            true => Rational::ZERO,
            false => size(&a.0 - &b.0) / size(a.0.clone()).max(size(b.0.clone())),
        }
    };
    let distances: Vec<_> = match (a, b) {
        _ if a == b => Vec::new(),
        (Value::Number(a), Value::Number(b)) if is_inexact(functor) => vec![between(a, b)],
        (Value::Injection(index, a), Value::Injection(other, b)) if index == other => {
            vec![distance(functor.part(*index), a, b)]
        }
        (Value::Parts(a), Value::Parts(b)) => (0..a.len())
            .map(|at| distance(functor.part(at), &a[at], &b[at]))
            .collect(),
        (Value::Elements(a), Value::Elements(b)) if matches!(functor, Type::Set(_)) => {
            let pairs = (a.iter().map(|own| (own, b))).chain(b.iter().map(|own| (own, a)));
            let nearest = |(own, others): (&(Value, Number), &Vec<(Value, Number)>)| {
                let all = others
                    .iter()
                    .map(|other| distance(functor.part(0), &own.0, &other.0));
                all.min().unwrap_or_else(far)
            };
            pairs.map(nearest).collect()
        }
        (Value::Elements(a), Value::Elements(b)) if is_inexact(functor) && a.len() == b.len() => {
            (a.iter().zip(b))
                .map(|(a, b)| {
                    if a.0 == b.0 {
                        between(&a.1, &b.1)
                    } else {
                        far()
                    }
                })
                .collect()
        }
        _ => vec![far()],
    };
    distances.into_iter().max().unwrap_or_default()
}

fn largest_deviation(system: &System, blocks: &[usize]) -> Rational {
    let images: Vec<_> = (system
        .values
        .iter()
        .map(|value| image(&system.functor, value, blocks)))
    .collect();
    let pairs = (0..blocks.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let pairs = pairs.filter(|&(a, b)| blocks[a] == blocks[b]);
    let distances = pairs.map(|(a, b)| distance(&system.functor, &images[a], &images[b]));
    distances.max().unwrap_or_default()
}

/// Refines `m.copar` to `r.cpr` in some way that must not matter. `None` if its weights can cancel.
fn refine(
    sandbox: &Sandbox,
    tolerance: &str,
    random: &mut Random,
    stops: bool,
) -> Option<Vec<usize>> {
    let (shards, result) = (sandbox.path("shards"), sandbox.path("r.cpr"));
    let split = copar_shard::Options {
        workers: random.0.usize(1..=5),
        strategy: *random
            .0
            .choice(<Strategy as clap::ValueEnum>::value_variants())
            .unwrap(),
        threads: 1,
    };
    let model = sandbox.encode("m.copar");
    // The exact engine, which takes any other model, has tests of its own for resuming.
    let stops = stops && Tolerance::applies_to(model.functor()).contains(&true);
    copar_shard::shard(&model, &shards, &split, &Silent).unwrap();
    let options = copar_run::Options {
        result: Some(result.clone()),
        question: Question {
            tolerance: tolerance.parse().unwrap(),
            ..Question::default()
        },
        seed: random.0.u64(..),
        checkpoint: stops.then(|| Checkpointing {
            directory: sandbox.path("saved"),
            interval: Duration::MAX,
            stop: Arc::new(true.into()),
        }),
        tuning: Tuning {
            snaps: !stops && random.0.bool(),
            ..Tuning::default()
        },
        ..Default::default()
    };
    for stop in 0.. {
        assert!(stop < 1000, "the run gets no further");
        match copar_run::run(&shards, &options, random.0.usize(1..=3), &Silent) {
            Ok(_) => break,
            Err(Error::Stopped { .. }) => {}
            Err(Error::Tolerance(why)) if why.contains("can cancel") => return None,
            Err(error) => panic!("{error}"),
        }
    }
    let blocks = Partition::open(&result).unwrap().to_vec().unwrap();
    Some(blocks.into_iter().map(|block| block as usize).collect())
}

/// The system with each number changed by up to `steps` parts in `unit`.
fn noisy(system: &System, random: &mut Random, steps: u64, unit: u64) -> System {
    let mut noisy = system.clone();
    let factor = &mut || Rational::from_parts((unit + random.0.u64(..=steps)).into(), unit.into());
    (noisy.values.iter_mut()).for_each(|value| disturb(&system.functor, value, factor));
    noisy
}

/// Random functors, and long systems of the functors that Markov models have.
fn samples(seed: u64, count: u64) -> impl Iterator<Item = (Random, System)> {
    let distribution = || Type::Weighted(Monoid::Distribution, Box::new(Type::State));
    let markov = (seed..seed + count / 4).map(move |seed| {
        let mut random = Random::new(seed);
        let choice = Type::Product(vec![Type::Numbers('R'), distribution()]);
        let moves = [distribution(), Type::Set(Box::new(choice))][seed as usize % 2].clone();
        let functor = Type::Product(vec![Type::Finite(vec!["0".into(), "1".into()]), moves]);
        let system = random.system_of(functor);
        (random, system)
    });
    let with_numbers = systems(seed, 4 * count)
        .filter(|(_, system)| system.functor.to_string().contains(['D', 'Q', 'R']));
    markov.chain(with_numbers.take(count as usize))
}

#[test]
fn noise_far_below_the_tolerance_changes_no_block() {
    let (mut tried, mut mattered) = (0, 0);
    for (mut random, system) in samples(9000, 80) {
        let (sandbox, noisy) = (Sandbox::new(), noisy(&system, &mut random, 2, 1 << 43));
        sandbox.write("m.copar", &noisy);
        for _ in 0..2 {
            let Some(blocks) = refine(&sandbox, "1e-11", &mut random, false) else {
                break;
            };
            assert_eq!(blocks, system.blocks(), "{noisy}");
            tried += 1;
            mattered += usize::from(blocks != noisy.blocks());
        }
    }
    assert!(tried > 100 && mattered > 40, "{tried} {mattered}");
}

#[test]
fn chains_are_cut_alike_by_any_workers_and_check_measures_what_is_left() {
    let mut merged = 0;
    for (mut random, system) in samples(9500, 40) {
        let (sandbox, noisy) = (Sandbox::new(), noisy(&system, &mut random, 20, 100));
        sandbox.write("m.copar", &noisy);
        let Some(blocks) = refine(&sandbox, "0.08", &mut random, false) else {
            continue;
        };
        for stops in [false, true] {
            assert_eq!(
                refine(&sandbox, "0.08", &mut random, stops).unwrap(),
                blocks,
                "{noisy}"
            );
        }
        let deviation = largest_deviation(&noisy, &blocks);
        assert!(
            deviation <= "0.08".parse::<Tolerance>().unwrap().as_rational(),
            "{noisy}"
        );
        let text = match deviation.to_f64().value() {
            0.0 => "0".into(),
            size => format!("{size:.2e}"),
        };
        let verdict = sandbox.expect(0, "check m.cpe r.cpr");
        assert!(
            verdict.ends_with(&format!("the largest deviation is {text}\n")),
            "{verdict} {text}"
        );
        merged += usize::from(!deviation.is_zero());
        let (first, last) = (blocks[0], blocks.len() - 1);
        sandbox.expect(
            i32::from(first == blocks[last]),
            &format!("explain m.copar s0 s{last} --tolerance 0.08"),
        );
    }
    assert!(merged >= 10, "{merged}");
}

#[test]
fn a_large_part_keeps_its_id_when_the_clean_states_are_fewer() {
    for seed in 0..4 {
        let mut random = Random::new(seed);
        let system = random.long_system(
            Type::Weighted(Monoid::Distribution, Box::new(Type::State)),
            12,
            400,
        );
        let sandbox = Sandbox::new();
        sandbox.write("m.copar", noisy(&system, &mut random, 50, 1 << 48));
        assert_eq!(
            refine(&sandbox, "1e-11", &mut random, true).unwrap(),
            system.blocks()
        );
    }
}

fn blocks_of(model: &str, tolerance: &str) -> Vec<usize> {
    let sandbox = Sandbox::with(&[("m.copar", model)]);
    let line =
        format!("minimize m.copar --weights literal --check --tolerance {tolerance} --blocks -");
    columns(&sandbox.expect(0, &line)).1
}

#[test]
fn has_no_grid_and_does_not_chain() {
    let across_a_power = "R\na: 0.9999999996\nb: 1.0000000004\nc: 1.000000002\nd: 0\ne: 1e-320\n";
    assert_eq!(blocks_of(across_a_power, "1e-9"), [0, 0, 1, 2, 3]);
    assert_eq!(
        blocks_of("R\na: 100\nb: 100.7\nc: 101.3\n", "0.01"),
        [0, 1, 1]
    );
    let sums = "R^X\na: {c: 0.1, d: 0.2}\nb: {c: 0.30000000000000004}\nc: {}\nd: {}\n";
    assert_eq!(blocks_of(sums, "1e-15"), [0, 0, 1, 1]);
    assert_eq!(blocks_of(sums, "0"), [0, 1, 2, 2]);
    // The middle state links the others only until its successor tells it apart.
    let link = "R x X\na: (100, e)\nb: (100.5, f)\nc: (101, e)\nd: (101.4, g)\ne: (1, e)\nf: (1, g)\ng: (2, g)\n";
    assert_eq!(blocks_of(link, "0.011")[..4], [0, 1, 0, 2]);
    let intervals =
        "Interval^X\na: {c: [0.1,0.7], d: [0,0.7]}\nb: {c: [0.1000000001,1]}\nc: {}\nd: {}\n";
    assert_eq!(blocks_of(intervals, "1e-8"), [0, 0, 1, 1]);
    assert_eq!(blocks_of("N\na: 1000000\nb: 1000001\n", "0.1"), [0, 1]);
}

#[test]
fn a_weight_that_is_a_rounded_sum_needs_no_rounds_of_its_own() {
    let model = "R^X\na: {c: 0.12345678987654321, d: 0.2718281828459045}\nb: {c: 0.3952849727224477}\nc: {}\nd: {}\n";
    let sandbox = Sandbox::with(&[("m.copar", model)]);
    let signatures = |snaps| {
        let options = copar_run::Options {
            question: Question {
                tolerance: "1e-12".parse().unwrap(),
                ..Question::default()
            },
            // Only the exact engine follows this, and then signs every state in every round.
            algorithm: copar_run::Algorithm::Plain,
            tuning: Tuning {
                snaps,
                ..Tuning::default()
            },
            ..Default::default()
        };
        let stats = copar_run::run_whole(&sandbox.encode("m.copar"), &options, &Silent).unwrap();
        assert_eq!(stats.blocks, 2);
        stats.signatures == 4 * stats.rounds
    };
    assert_eq!([signatures(true), signatures(false)], [true, false]);
}

#[test]
fn check_refuses_a_block_that_is_too_wide() {
    let sandbox = Sandbox::with(&[("m.copar", "R\na: 100\nb: 100.7\nc: 101.3\n")]);
    let model = sandbox.encode("m.copar");
    let question = Question {
        tolerance: "0.01".parse().unwrap(),
        ..Question::default()
    };
    let mut writer =
        copar_formats::partition::PartitionWriter::create_for(&sandbox.path("r.cpr"), &question)
            .unwrap();
    writer.append(&[0, 0, 0]).unwrap();
    writer
        .finish(model.fingerprint())
        .unwrap()
        .commit()
        .unwrap();
    let verdict = sandbox.expect(1, "check m.cpe r.cpr");
    assert!(
        verdict.contains("states a and c") && verdict.contains("by 1.28e-2"),
        "{verdict}"
    );
}

#[test]
fn is_suggested_and_refused_where_it_should_be() {
    let near = "R^X\na: {a: 0.0014467310910000004}\nb: {b: 0.001446731091}\n";
    let sandbox = Sandbox::with(&[
        ("near.copar", near),
        ("signed.copar", "R^X\na: {a: -1.5}\n"),
    ]);
    assert!(
        sandbox
            .run("minimize near.copar")
            .stderr
            .contains("--tolerance 1e-9")
    );
    assert_eq!(
        sandbox.run("minimize near.copar --tolerance 1e-9").stderr,
        ""
    );
    assert_eq!(sandbox.run("minimize signed.copar").stderr, "");
    sandbox.refuses("minimize signed.copar --tolerance 1e-9", "can cancel");
    sandbox.refuses(
        "minimize near.copar --tolerance 1e-9 -e weak",
        "strong bisimilarity only",
    );
    sandbox.refuses("minimize near.copar --tolerance -1", "relative error");
}

#[test]
fn a_formula_does_not_rest_on_noise() {
    let model = "{on,off} x R^X\na: (on, {c: 0.30000000000000004})\nb: (on, {d: 0.3})\nc: (on, {e: 1})\nd: (on, {e: 2})\ne: (off, {})\n";
    let sandbox = Sandbox::with(&[("m.copar", model)]);
    let exact = sandbox.expect(0, "explain m.copar a b --weights literal");
    assert!(exact.contains("modal depth 1"), "{exact}");
    let tolerant = sandbox.expect(0, "explain m.copar a b --weights literal --tolerance 1e-9");
    assert!(
        tolerant.contains("modal depth 2") && tolerant.contains("within 1e-9"),
        "{tolerant}"
    );
}

#[test]
fn a_strategy_is_lifted_to_the_choice_that_agrees() {
    let model = "2 x P(DX)\na: (0, {{a: 1}, {c: 0.3, a: 0.7}})\nb: (0, {{c: 0.30001, b: 0.69999}, {b: 1}})\nc: (1, {})\n";
    let sandbox = Sandbox::with(&[("m.copar", model), ("strategy", "0=1\n")]);
    refine(&sandbox, "1e-4", &mut Random::new(0), false).unwrap();
    let lifted = sandbox.expect(0, "lift m.cpe r.cpr --strategy strategy -o -");
    assert!(lifted.starts_with("a\t1\nb\t0\n"), "{lifted}");
}
