//! Markov automata and interval models, from DRN through every command, against the reference.

use std::fmt::Write;

use copar_formats::value::Rational;
use fastrand::Rng;

use crate::sandbox::{Sandbox, columns};
use crate::system::{Monoid, Number, System, Type, Value};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Automaton,
    IntervalChain,
    IntervalMdp,
}

/// A model as DRN, and as `label x P(exit rate x reward x weights)` for the reference.
struct Sample {
    drn: String,
    system: System,
}

fn quarters(count: u8) -> Rational {
    Rational::from_parts(count.into(), 4u8.into())
}

/// Few different values, so that states merge. Upper bounds often add up to more than 1.
fn branches(kind: Kind, targets: usize, random: &mut Rng) -> Vec<(Value, Number)> {
    let shapes: [&[[u8; 2]]; 4] = match kind {
        Kind::Automaton => [&[[4, 0]], &[[4, 0]], &[[2, 0], [2, 0]], &[[1, 0], [3, 0]]],
        _ => [
            &[[2, 4]],
            &[[1, 2], [1, 2]],
            &[[1, 3], [1, 3]],
            &[[0, 1], [2, 4]],
        ],
    };
    let shape = shapes[random.usize(..4)].iter();
    shape
        .map(|&[lower, upper]| {
            (
                Value::State(random.usize(..targets)),
                Number(quarters(lower), quarters(upper)),
            )
        })
        .collect()
}

impl Sample {
    fn new(kind: Kind, has_maximal_progress: bool, random: &mut Rng) -> Self {
        let (states, mut body, mut values) = (random.usize(2..14), String::new(), Vec::new());
        let targets = random.usize(1..5).min(states);
        for state in 0..states {
            let (is_goal, rate) = (
                random.u8(..7) == 0,
                if kind == Kind::Automaton {
                    random.u8(..5) / 2
                } else {
                    0
                },
            );
            let count = if kind == Kind::IntervalChain {
                1
            } else {
                1 + random.u8(..4) / 3
            };
            let exit_rate = if kind == Kind::Automaton {
                format!(" !{rate}")
            } else {
                String::new()
            };
            writeln!(
                body,
                "state {state}{exit_rate}{}",
                if is_goal { " goal" } else { "" }
            )
            .unwrap();
            let mut choices = Vec::new();
            for choice in 0..count {
                let (reward, branches) = (random.u8(..9) / 8, branches(kind, targets, random));
                writeln!(body, "\taction {choice} [{reward}]").unwrap();
                for (target, Number(lower, upper)) in &branches {
                    let Value::State(target) = target else {
                        unreachable!()
                    };
                    match kind {
                        Kind::Automaton => writeln!(body, "\t\t{target} : {lower}").unwrap(),
                        _ => writeln!(body, "\t\t{target} : [{lower}, {upper}]").unwrap(),
                    }
                }
                let rate = if choice == 0 { rate } else { 0 };
                if rate == 0 || count == 1 || !has_maximal_progress {
                    let [rate, reward] =
                        [rate, reward].map(|number| Value::Number(Number::real(number)));
                    choices.push((
                        Value::Parts(vec![rate, reward, Value::Elements(branches)]),
                        Number::real(1),
                    ));
                }
            }
            values.push(Value::Parts(vec![
                Value::Number(Number::real(u8::from(is_goal))),
                Value::Elements(choices),
            ]));
        }
        let (name, monoid) = match kind {
            Kind::Automaton => ("Markov Automaton", Monoid::Distribution),
            Kind::IntervalChain => ("DTMC", Monoid::Interval),
            Kind::IntervalMdp => ("MDP", Monoid::Interval),
        };
        let number = || Type::Numbers('N');
        let choice = Type::Product(vec![
            number(),
            number(),
            Type::Weighted(monoid, Type::State.into()),
        ]);
        let functor = Type::Product(vec![number(), Type::Set(choice.into())]);
        Self {
            drn: format!(
                "@type: {name}\n@reward_models\ncost\n@nr_states\n{states}\n@model\n{body}"
            ),
            system: System { functor, values },
        }
    }
}

#[test]
fn every_command_agrees_with_the_reference() {
    let mut merged = 0;
    for seed in 0..36 {
        let random = &mut Rng::with_seed(seed);
        let kind = [Kind::Automaton, Kind::IntervalChain, Kind::IntervalMdp][seed as usize % 3];
        let flag = if seed % 6 == 0 {
            "--maximal-progress"
        } else {
            ""
        };
        let Sample { drn, system } = Sample::new(kind, !flag.is_empty(), random);
        let (sandbox, blocks) = (Sandbox::with(&[("m.drn", &drn)]), system.blocks());
        let endings = [
            "drn",
            "umb",
            "copar",
            if kind == Kind::Automaton {
                "drn"
            } else {
                "tra"
            },
        ];
        let (quotient, workers) = (
            format!("q.{}", endings[seed as usize / 3 % 4]),
            1 + seed % 4,
        );
        let table = sandbox.expect(
            0,
            &format!("minimize m.drn {flag} --workers {workers} --check --blocks - -o {quotient}"),
        );
        assert_eq!(columns(&table).1, blocks, "{drn}");
        sandbox.expect(0, &format!("compare m.drn {quotient} {flag}"));
        let (a, b) = (0, random.usize(1..blocks.len()));
        sandbox.expect(
            i32::from(blocks[a] == blocks[b]),
            &format!("explain m.drn {a} {b} {flag}"),
        );
        merged += blocks.len() - 1 - blocks.iter().max().unwrap();
    }
    assert!(merged > 20, "{merged}");
}

#[test]
fn upper_bounds_end_at_1() {
    let text = "4 5\n0 2 [0.4,0.6]\n0 3 [0.4,0.7]\n1 2 [0.8,1]\n2 2 [1,1]\n3 3 [1,1]\n";
    let sandbox = Sandbox::with(&[("m.tra", text)]);
    sandbox.expect(0, "minimize m.tra --check -o q.tra");
    assert_eq!(
        sandbox.read("q.tra"),
        "# Transitions (IDTMC)\n2 2\n0 1 [0.8,1]\n1 1 [1,1]\n"
    );
    sandbox.write("n.tra", text.replace("0.8,1", "0.75,1"));
    let formula = sandbox.expect(0, "explain n.tra 0 1");
    assert!(
        formula.contains("moves with probability [4/5,1] to"),
        "{formula}"
    );
    sandbox.write_result(&sandbox.encode("n.tra"), &[0, 0, 1, 1]);
    sandbox.expect(1, "check m.cpe r.cpr");
}

#[test]
fn an_exit_rate_tells_states_apart() {
    let text =
        "@type: Markov Automaton\n@nr_states\n2\n@model\nstate 0 !2\n0 : 1\nstate 1 !3\n1 : 1\n";
    let sandbox = Sandbox::with(&[("m.drn", text)]);
    assert!(
        sandbox
            .expect(0, "explain m.drn 0 1")
            .contains("exit rate = 2")
    );
    sandbox.write_result(&sandbox.encode("m.drn"), &[0, 0]);
    sandbox.expect(1, "check m.cpe r.cpr");
}

#[test]
fn a_pomdps_unnamed_choices_are_not_a_set() {
    let text = "4 4 4 3\n- - 0 - 0\n- - 1 - 0\n0 0 2 1 1\n0 1 3 1 2\n1 0 3 1 2\n1 1 2 1 1\n";
    let sandbox = Sandbox::with(&[("m.tra", text)]);
    assert_eq!(
        columns(&sandbox.expect(0, "minimize m.tra --blocks -")).1,
        [0, 1, 2, 3]
    );
}
