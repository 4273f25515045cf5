//! What the commands print and refuse, on small cases.

use crate::sandbox::Sandbox;

const BUFFER: &str = "des (0,2,2)\n(0,put,1)\n(1,get,0)\n";
const LOSSY: &str = "des (0,4,4)\n(0,put,1)\n(1,\"send(1)\",2)\n(2,get,0)\n(1,lose,3)\n";

fn lossy_and_buffer() -> Sandbox {
    Sandbox::with(&[("lossy.aut", LOSSY), ("buffer.aut", BUFFER)])
}

/// The automaton that accepts a word if its `place`th letter from the end is `a`. The least
/// deterministic one has 2^`place` states.
fn exponential(place: usize) -> String {
    let line = |n| format!("s{n}: (0, {{(a, s{0}), (b, s{0})}})\n", n + 1);
    let middle = String::from_iter((1..place).map(line));
    format!(
        "2 x P({{a,b}} x X)\ns0: (0, {{(a, s0), (b, s0), (a, s1)}})\n{middle}s{place}: (1, {{}})\n"
    )
}

#[test]
fn a_path_comes_before_the_formula_and_leaves_standard_output_alone() {
    let outcome =
        lossy_and_buffer().run("compare buffer.aut lossy.aut -e branching --hide send,lose");
    let path = "\
state 0 of lossy.aut can deadlock after the trace put, and state 0 of buffer.aut cannot:
  0 --put--> 1
  1 --lose--> 3  (silent)
  state 3 is a deadlock
";
    assert!(
        outcome.status == 1 && outcome.stderr.ends_with(path),
        "{outcome:#?}"
    );
    assert!(outcome.stdout.starts_with("not equivalent: this formula"));
    assert_eq!(outcome.stdout.lines().count(), 2);
}

#[test]
fn explain_gives_the_states_their_names() {
    let text = "{ok,bad} x P({a} x X)\np: (ok, {(a, q)})\nq: (bad, {(a, q)})\nr: (ok, {(a, r)})\n";
    let outcome = Sandbox::with(&[("m.copar", text)]).run("explain m.copar p r");
    let path = "\
state p can be in a state where (.0 = bad) holds after the trace a, and state r cannot:
  p --a--> q
  (.0 = bad) holds in state q
";
    assert_eq!((outcome.status, &*outcome.stderr), (0, path));
}

#[test]
fn a_path_is_written_as_text_or_as_a_picture() {
    let looping = "des (0,3,3)\n(0,put,1)\n(1,\"a\\N&\",2)\n(2,tau,1)\n";
    let sandbox = Sandbox::with(&[("a.aut", looping), ("b.aut", "des (0,1,2)\n(0,put,1)\n")]);
    let line = "compare a.aut b.aut --preorder failures-divergence --hide-all-but put --path";
    let printed = sandbox.expect(1, &format!("{line} path.txt"));
    assert_eq!(
        printed,
        format!("does not refine: {}", sandbox.read("path.txt"))
    );
    sandbox.expect(1, &format!("{line} path.dot"));
    let picture = sandbox.read("path.dot");
    for statement in [
        "0 -> 1 [label=\"put\", style=solid];",
        "1 -> 2 [label=\"a\\\\N&amp;\", style=dashed];",
        "2 -> 1 [label=\"tau\", style=dashed];",
    ] {
        assert!(picture.contains(statement), "{picture}");
    }
    sandbox.refuses(&format!("{line} b.aut"), "would overwrite the input");
    let outcome = sandbox.run("compare a.aut a.aut --path none.dot");
    assert!(outcome.status == 0 && outcome.stderr.contains("none.dot is not written"));
    assert!(!sandbox.path("none.dot").exists());
}

#[test]
fn a_long_path_is_abridged_beside_a_formula() {
    let chain = |length: usize| {
        let steps = String::from_iter((0..length).map(|n| format!("({n},a,{})\n", n + 1)));
        format!("des (0,{length},{})\n{steps}", length + 1)
    };
    let sandbox = Sandbox::with(&[("a.aut", &chain(1000)), ("b.aut", &chain(1001))]);
    let shown = sandbox.run("compare a.aut b.aut --path whole.txt").stderr;
    assert!(
        shown.contains("deadlock after a trace of 1,000 actions"),
        "{shown}"
    );
    assert!(shown.contains("800 more steps") && shown.lines().count() == 203);
    assert_eq!(sandbox.read("whole.txt").lines().count(), 1002);
}

#[test]
fn the_search_for_a_path_does_not_hold_up_a_verdict() {
    // The two accept the same words, but the second chooses later. No subset includes another.
    let (place, mut early, mut late) = (40, String::new(), String::new());
    for n in 1..place {
        for bit in ["a", "b"] {
            let steps = |next: &str| format!("{bit}{n}: {{(a, {next}), (b, {next})}}\n");
            early += &steps(&format!("{bit}{}", n + 1));
        }
    }
    early += &format!("a{place}: {{(x, s)}}\nb{place}: {{(y, s)}}\n");
    late += &early;
    let start = "P({a,b,x,y,z} x X)\ns: {(a, s), (b, s), (a, a1), (b, b1), ";
    let early = format!("{start}(z, t), (z, u)}}\nt: {{(z, v)}}\nu: {{(z, w)}}\n{early}");
    let late = format!("{start}(z, t)}}\nt: {{(z, v), (z, w)}}\n{late}");
    let ends = "v: {(x, s)}\nw: {(y, s)}\n";
    let sandbox = Sandbox::with(&[("a", &(early + ends)), ("b", &(late + ends))]);
    let outcome = sandbox.run("compare a b --memory 1M");
    assert!(
        outcome.status == 1 && outcome.stderr.contains("cut short"),
        "{outcome:#?}"
    );
    sandbox.refuses(
        "compare a b -e trace --memory 1M",
        "its limit of 1 MB; --memory",
    );
}

#[test]
fn minimize_writes_the_least_deterministic_system() {
    let sandbox = lossy_and_buffer();
    let line = "minimize lossy.aut -e weak-trace --hide send,lose --check -o - --to aut";
    assert_eq!(
        sandbox.expect(0, line),
        "des (0,2,2)\n(0,\"put\",1)\n(1,\"get\",0)\n"
    );
    let from_two = sandbox.expect(0, "minimize lossy.aut -e trace --initial 2,3 --check");
    assert!(
        from_two.starts_with("lossy.aut: 4 states, and 4 states in"),
        "{from_two}"
    );
    sandbox.refuses("minimize lossy.aut -e trace --blocks -", "no partition");

    sandbox.write("nfa.copar", exponential(10));
    let summary = sandbox.expect(0, "minimize nfa.copar -e trace -o dfa.copar");
    assert!(summary.contains("and 1,024 states"), "{summary}");
    sandbox.expect(0, "compare nfa.copar dfa.copar -e trace");
    sandbox.write("nfa.copar", exponential(40));
    let line = "minimize nfa.copar -e trace --memory 2M -o large.copar";
    sandbox.refuses(
        line,
        "nfa.copar: making it deterministic needs more memory than its limit of 2 MB",
    );
    assert!(!sandbox.path("large.copar").exists());
}

#[test]
fn antichains_spare_the_subset_construction() {
    let longer = exponential(40).replace("s40: (1, {})", "s40: (1, {(a, s40)})");
    let sandbox = Sandbox::with(&[("a.copar", &exponential(40)), ("b.copar", &longer)]);
    sandbox.expect(0, "compare a.copar b.copar --preorder trace --memory 1M");
}

#[test]
fn labels_choose_the_accepting_states() {
    let dfa =
        |dead: &str| format!("{{yes,no}} x X^{{a}}\np: (yes, {{a: q}})\nq: (no, {{a: {dead}}})\n");
    let nfa = "{yes,no} x P({a} x X)\np: (yes, {})\n";
    let sandbox = Sandbox::with(&[("dead", &dfa("q")), ("even", &dfa("p")), ("nfa", nfa)]);
    let printed = sandbox.expect(0, "compare dead nfa -e trace --labels yes");
    assert!(
        printed.contains("the label \"yes\" marks accepting states"),
        "{printed}"
    );
    sandbox.expect(1, "compare dead nfa -e trace");
    sandbox.expect(1, "compare dead even -e trace --labels yes");
    sandbox.expect(0, "compare dead even -e trace --labels none");
    sandbox.refuses(
        "compare dead even --preorder sim",
        "drop them with --labels none",
    );
}

#[test]
fn several_initial_states_count_together() {
    let text = "P({a,b} x X)\nboth: {(a, end), (b, end)}\np: {(a, end)}\nq: {(b, end)}\nend: {}\n";
    let sandbox = Sandbox::with(&[("m", text)]);
    let line = "compare m m --initial-a both --initial-b p,q --preorder";
    sandbox.expect(0, &format!("{line} trace"));
    assert!(
        sandbox
            .expect(1, &format!("{line} sim"))
            .ends_with("  <b>true and <a>true\n")
    );
}

#[test]
fn other_models_and_questions_are_refused() {
    let sandbox = lossy_and_buffer();
    sandbox.write("chain.copar", "DX\np: {p: 1}\n");
    sandbox.expect(0, "convert buffer.aut -o m.tra");
    sandbox.write("p.props", "E [ F true ]\n");
    sandbox.write("tree.copar", "P(X x X)\np: {}\n");
    sandbox.write("paid.copar", "N x P({a} x X)\np: (1, {})\n");
    for (line, cause) in [
        (
            "compare buffer.aut chain.copar --preorder trace",
            "chain.copar: --preorder trace is for labelled transition systems",
        ),
        (
            "compare tree.copar tree.copar -e weak-trace",
            "this model has the functor P(X x X)",
        ),
        (
            "minimize chain.copar -e trace",
            "this model has the type DTMC",
        ),
        ("minimize paid.copar -e trace", "--rewards none"),
        (
            "minimize buffer.aut -e trace --tolerance 1e-6",
            "--tolerance",
        ),
        (
            "minimize m.tra -e trace --properties p.props",
            "does not preserve --properties",
        ),
        ("explain buffer.aut 0 1 -e trace", "has no formulas"),
        (
            "compare buffer.aut lossy.aut --preorder sim -e weak",
            "cannot be used with",
        ),
        (
            "compare buffer.aut lossy.aut --preorder failures",
            "weak-failures",
        ),
    ] {
        sandbox.refuses(line, cause);
    }
    let options = copar::Options::default().traces(copar::Traces::Weak);
    let error = copar::minimize_text(BUFFER, &options).unwrap_err();
    assert!(error.to_string().contains("determinize"), "{error}");
}
