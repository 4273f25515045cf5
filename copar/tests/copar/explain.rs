//! `copar explain`

use std::fmt::Write;

use crate::engine::wide_functors;
use crate::formula::evaluate;
use crate::random::{Random, systems};
use crate::sandbox::Sandbox;
use crate::system::System;

/// Explains the pair of states that differs latest, and `more` random pairs.
fn assert_explains(system: &System, random: &mut Random, more: usize) {
    let sandbox = Sandbox::with(&[("m.copar", &system.to_string())]);
    let levels = system.levels();
    let depth = |&[first, second]: &[usize; 2]| {
        levels
            .iter()
            .position(|level| level[first] != level[second])
    };
    let mut pair = || [0; 2].map(|_| random.0.usize(..system.values.len()));
    let mut pairs: Vec<_> = (0..more).map(|_| pair()).collect();
    pairs.extend((0..2000).map(|_| pair()).max_by_key(depth));
    for pair @ [first, second] in pairs {
        let line = format!("explain m.copar s{first} s{second} --workers 1");
        let Some(least) = depth(&pair) else {
            assert!(sandbox.expect(1, &line).contains("are equivalent"));
            continue;
        };
        let printed = sandbox.expect(0, &line);
        let meaning = evaluate(system, &printed);
        let facts = (
            meaning.holds_in[first],
            meaning.holds_in[second],
            meaning.depth,
        );
        assert_eq!(facts, (true, false, least), "{printed}{system}");
        assert!(printed.contains(&format!("depth {least} ")), "{printed}");
    }
}

#[test]
fn a_formula_separates_its_states_at_the_least_depth() {
    for (mut random, system) in systems(5000, 250) {
        assert_explains(&system, &mut random, 1);
    }
}

#[test]
fn deep_formulas_separate_their_states() {
    for (seed, moves) in (0..).zip(wide_functors()) {
        let mut random = Random::new(seed);
        let system = random.long_system(moves, 24, 36);
        assert_explains(&system, &mut random, 6);
    }
}

#[test]
fn a_long_chain_needs_no_deep_recursion() {
    let states = 100_000;
    let mut text = String::from("PX\n");
    (1..states).for_each(|next| writeln!(text, "s{}: {{s{next}}}", next - 1).unwrap());
    writeln!(text, "s{}: {{}}", states - 1).unwrap();
    let printed =
        Sandbox::with(&[("chain.copar", &text)]).expect(0, "explain chain.copar s0 s1 --workers 1");
    assert!(printed.starts_with("this formula of modal depth 99999 "));
    assert_eq!(
        printed.matches("<>").count() + printed.matches("[]").count(),
        99_999
    );
    assert!(printed.lines().all(|line| line.len() < 120));
}

#[test]
fn shared_subformulas_are_named() {
    // Each rung needs two formulas of the rung below, so a formula without names doubles with each.
    let mut text = String::from("{x,y,z} x PX\na0: (x, {})\nb0: (y, {})\nc0: (z, {})\n");
    for rung in 1..=40 {
        let below = rung - 1;
        for (name, [first, second]) in [('a', ['a', 'b']), ('b', ['b', 'c']), ('c', ['c', 'a'])] {
            writeln!(
                text,
                "{name}{rung}: (x, {{{first}{below}, {second}{below}}})"
            )
            .unwrap();
        }
    }
    let printed = Sandbox::with(&[("m.copar", &text)]).expect(0, "explain m.copar a40 b40");
    assert!(
        printed.contains("depth 40 ") && printed.len() < 5000,
        "{printed}"
    );
}

#[track_caller]
fn assert_formula(files: &[(&str, &str)], arguments: &str, expected: &str) {
    let printed = Sandbox::with(files).expect(0, &format!("explain {} {arguments}", files[0].0));
    assert_eq!(
        printed.lines().skip(1).collect::<Vec<_>>(),
        [format!("  {expected}")]
    );
}

#[test]
fn a_transition_system_gets_hennessy_milner_logic() {
    let machines = "des (0, 7, 6)\n(0, coin, 1)\n(1, tea, 5)\n(1, \"hot milk\", 5)\n\
        (2, coin, 3)\n(2, coin, 4)\n(3, tea, 5)\n(4, \"hot milk\", 5)\n";
    let files = [("m.aut", machines)];
    assert_formula(&files, "0 2", r#"<coin>(<tea>true and <"hot milk">true)"#);
    assert_formula(&files, "2 0", r#"<coin>["hot milk"]false"#);
    assert_formula(&files, "5 3", "[tea]false");
}

#[test]
fn a_markov_chain_gets_its_own_names() {
    let files = [
        (
            "m.tra",
            "5 7\n0 2 1/3\n0 3 2/3\n1 2 1/2\n1 3 1/2\n2 2 1\n3 3 1\n4 4 1\n",
        ),
        ("m.lab", "0=\"init\" 1=\"goal\"\n0: 0\n2: 1\n"),
        (
            "m.srew",
            "# Reward structure \"cost\"\n# State rewards\n5 1\n4 2.5\n",
        ),
    ];
    assert_formula(
        &files,
        "0 1",
        r#"moves with probability 1/3 to a state where "goal""#,
    );
    assert_formula(
        &files,
        "0 1 --type ctmc",
        r#"moves with rate 1/3 to a state where "goal""#,
    );
    assert_formula(&files, "3 2", r#"not "goal""#);
    assert_formula(&files, "4 3", r#"reward "cost" = 5/2"#);
}

#[test]
fn an_automaton_gets_a_word() {
    let automaton = "{f,n} x X^{a,b}\np: (n, {a: q, b: p})\nq: (n, {a: q, b: r})\nr: (f, {a: r, b: r})\n\
        z: (n, {a: z, b: z})\n";
    assert_formula(&[("m.copar", automaton)], "p z", "on a on b .0 = f");
}

#[test]
fn an_unknown_state_is_an_error() {
    let sandbox = Sandbox::with(&[
        ("m.copar", "PX\na: {}\n"),
        ("m.aut", "des (0, 1, 2)\n(0, a, 1)\n"),
    ]);
    sandbox.refuses("explain m.copar a b", "m.copar: there is no state \"b\"");
    sandbox.refuses("explain m.aut 0 2", "numbered 0 to 1");
}
