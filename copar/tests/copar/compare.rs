//! `copar compare`

use crate::formula::evaluate;
use crate::random::systems;
use crate::sandbox::Sandbox;
use crate::system::joined;

#[test]
fn agrees_with_the_reference_on_sets_of_initial_states() {
    let mut verdicts = [0, 0];
    for (mut random, system) in systems(6000, 120) {
        let (states, blocks) = (system.values.len(), system.blocks());
        let mut originals: Vec<_> = (0..states).chain(0..states).collect();
        random.0.shuffle(&mut originals);
        let copy = random.copy(&system, &originals);
        let mut some = |bound| {
            (0..random.0.u32(1..=3))
                .map(|_| random.0.usize(..bound))
                .collect()
        };
        let (initial_a, initial_b): (Vec<_>, Vec<_>) = (some(states), some(2 * states));
        let names = |states: &[usize]| joined(states.iter().map(|state| format!("s{state}")), ",");
        let flags = format!(
            "--initial-a {} --initial-b {}",
            names(&initial_a),
            names(&initial_b)
        );
        let sides = [
            initial_a,
            initial_b.iter().map(|&state| originals[state]).collect(),
        ];
        let is_matched = |side: usize, state: usize| {
            sides[1 - side]
                .iter()
                .any(|&other| blocks[other] == blocks[state])
        };
        let differs = (0..2).any(|side| sides[side].iter().any(|&state| !is_matched(side, state)));
        verdicts[usize::from(differs)] += 1;

        let sandbox = Sandbox::with(&[
            ("m.copar", &system.to_string()),
            ("n.copar", &copy.to_string()),
        ]);
        let printed = sandbox.expect(differs.into(), &format!("compare m.copar n.copar {flags}"));
        if differs {
            let holds_in = evaluate(&system, &printed).holds_in;
            let words: Vec<_> = printed
                .split_once("holds in state s")
                .unwrap()
                .1
                .split(' ')
                .collect();
            let (state, side) = (
                words[0].parse::<usize>().unwrap(),
                usize::from(words[2] == "n.copar"),
            );
            let state = [state, originals[state]][side];
            assert!(
                sides[side].contains(&state) && holds_in[state],
                "{printed}{system}"
            );
            assert!(
                sides[1 - side].iter().all(|&other| !holds_in[other]),
                "{printed}{system}"
            );
        }
    }
    assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
}

#[track_caller]
fn assert_verdict(status: i32, a: &str, b: &str) {
    let sandbox = Sandbox::with(&[("a", a), ("b", b)]);
    sandbox.expect(status, "compare a b");
    sandbox.expect(status, "compare b a");
}

#[test]
fn members_and_keys_match_by_name() {
    let a = "{f,n} x X^{a,b}\np: (n, {a: q, b: p})\nq: (f, {a: q, b: q})\n";
    assert_verdict(
        0,
        a,
        "{n,unused,f} x X^{b,a}\np: (n, {a: q, b: p})\nq: (f, {a: q, b: q})\n",
    );
    assert_verdict(
        1,
        a,
        "{n,f} x X^{a,b}\np: (f, {a: q, b: p})\nq: (n, {a: q, b: q})\n",
    );
    assert_verdict(
        1,
        a,
        "{f,n} x X^{b,a}\np: (n, {b: q, a: p})\nq: (f, {a: q, b: q})\n",
    );
    assert_verdict(0, "3 + X\np: inj 0 2\n", "{2,x} + X\np: inj 0 2\n");
}

#[test]
fn numbers_match_across_their_sets() {
    assert_verdict(
        0,
        "N x BX\np: (1, {p, p})\n",
        "C x C^X\np: (1, {p: 1+i, p: 1-i})\n",
    );
    assert_verdict(1, "N x BX\np: (1, {p, p})\n", "C x C^X\np: (1, {p: 2+i})\n");
    assert_verdict(
        0,
        "(Z,max)^X\np: {p: 0}\n",
        "(R,max)^X\np: {p: -0.5, p: 0}\n",
    );
}

#[test]
fn functors_that_do_not_match_are_an_error() {
    for (a, b, cause) in [
        (
            "2 x PX\np: (0, {})\n",
            "2 x BX\np: (0, {})\n",
            "PX in the functor 2 x PX does not match BX",
        ),
        (
            "X^{a}\np: {a: p}\n",
            "X^{b}\np: {b: p}\n",
            "X^{a} does not match X^{b}",
        ),
        ("(N,max)^X\np: {}\n", "(Z,max)^X\np: {}\n", "does not match"),
        (
            "DX\np: {p: 1}\n",
            "des (0, 1, 1)\n(0, a, 0)\n",
            "DTMC and LTS",
        ),
        ("PX\np: {}\n", "PX\n", "b: the model is empty"),
    ] {
        Sandbox::with(&[("a", a), ("b", b)]).refuses("compare a b", cause);
    }
}

#[test]
fn a_transition_system_matches_across_syntaxes() {
    let aut = "des (1, 2, 2)\n(1, send, 0)\n(0, wait, 0)\n";
    assert_verdict(
        0,
        aut,
        "P({wait,send} x X)\np: {(send, q)}\nq: {(wait, r)}\nr: {(wait, q)}\n",
    );
    assert_verdict(
        1,
        aut,
        "P({send,wait} x X)\np: {(wait, q)}\nq: {(send, q)}\n",
    );
    assert_verdict(
        0,
        aut,
        "P({wait,send} x DX)\np: {(send, {q: 1})}\nq: {(wait, {q: 1})}\n",
    );
    assert_verdict(0, "des (0, 1, 1)\n(0, 7, 0)\n", "P(N x X)\np: {(7, p)}\n");
}

#[test]
fn a_markov_chain_matches_an_mdp_without_choice() {
    let chain = "2 2\n0 0 0.5\n0 1 0.5\n";
    assert_verdict(0, chain, "2 1 2\n0 0 0 0.5\n0 0 1 0.5\n");
    assert_verdict(1, chain, "2 2 3\n0 0 0 0.5\n0 0 1 0.5\n0 1 0 1\n");
}

#[test]
fn labels_and_rewards_match_by_name() {
    let chain = "2 2\n0 1 1\n1 1 1\n";
    let reward =
        |name, value| format!("# Reward structure \"{name}\"\n# State rewards\n2 1\n1 {value}\n");
    let (time, cost) = (reward("time", 1), reward("cost", 2));
    let sandbox = Sandbox::with(&[
        ("a.tra", chain),
        (
            "a.lab",
            "0=\"init\" 1=\"goal\" 2=\"safe\" 3=\"never\"\n0: 0 2\n1: 1\n",
        ),
        ("a1.srew", &time),
        ("a2.srew", &cost),
        ("b.tra", chain),
        ("b.lab", "0=\"safe\" 1=\"init\" 2=\"goal\"\n0: 0 1\n1: 2\n"),
        ("b1.srew", &cost),
        ("b2.srew", &time),
    ]);
    let outcome = sandbox.run("compare a.tra b.tra");
    assert!(
        outcome.status == 0 && outcome.stderr.contains("b.tra has no label \"never\""),
        "{outcome:#?}"
    );

    sandbox.write("b.lab", "0=\"init\" 1=\"goal\"\n0: 0\n1: 1\n");
    assert!(
        sandbox
            .expect(1, "compare a.tra b.tra")
            .ends_with("\n  \"safe\"\n")
    );
    sandbox.expect(0, "compare a.tra b.tra --labels goal");
    sandbox.encode("a.tra");
    sandbox.expect(0, "compare m.cpe b.tra --labels goal");
    sandbox.refuses(
        "compare m.cpe m.cpe --labels gaol",
        "in m.cpe, --labels names the label `gaol`",
    );

    sandbox.write("b1.srew", reward("cost", 3));
    let printed = sandbox.expect(1, "compare a.tra b.tra --labels goal");
    assert!(printed.contains("where reward \"cost\" = 2"), "{printed}");
    sandbox.expect(0, "compare m.cpe b.tra --labels goal --rewards time");
}
