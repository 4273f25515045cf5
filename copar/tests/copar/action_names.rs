//! Labels that mean something to mCRL2 or CADP keep that meaning, or get a note.

use crate::sandbox::Sandbox;

/// A model of four states with these transitions.
fn aut(steps: &[(u8, &str, u8)]) -> String {
    let lines = (steps.iter()).map(|(from, label, to)| format!("({from},\"{label}\",{to})\n"));
    format!("des (0,{},4)\n{}", steps.len(), String::from_iter(lines))
}

fn notes(model: &str, flags: &str) -> String {
    let outcome = Sandbox::with(&[("m", model)]).run(&format!("minimize m {flags}"));
    assert_eq!(outcome.status, 0, "{outcome:?}");
    outcome.stderr
}

#[test]
fn hidden_actions_become_tau_unless_the_model_has_only_i() {
    let model = |first, second| aut(&[(0, first, 1), (0, second, 2), (1, "ring", 2)]);
    let sandbox = Sandbox::with(&[
        ("m.aut", &model("trace(2)", "wait")),
        ("spec.aut", &model("tau", "wait")),
        ("cadp.aut", &model("TRACE !2", "i")),
    ]);
    for question in ["-e branching", "-e weak", "-e strong"] {
        sandbox.expect(
            0,
            &format!("minimize m.aut {question} --hide trace -o q.aut"),
        );
        sandbox.expect(0, &format!("compare q.aut spec.aut {question}"));
    }
    for hiding in ["--hide TRACE", "--hide-all-but ring"] {
        sandbox.expect(0, &format!("minimize cadp.aut {hiding} -o q.aut"));
        let quotient = sandbox.read("q.aut");
        assert!(quotient.contains("\"i\"") && !quotient.contains("tau"));
    }
}

#[test]
fn a_quotient_whose_visible_action_would_turn_silent_says_how_to_read_it() {
    let path = aut(&[(0, "tau", 1), (1, "i", 2), (2, "b", 3)]);
    let unreachable_tau = aut(&[(0, "i", 1), (2, "tau", 3)]);
    let text = "P({tau,i,b} x X)\np: {(tau, q)}\nq: {(i, r)}\nr: {}\n";
    for (model, flags, advice) in [
        (&*path, "-e branching", Some("give --silent tau")),
        (&path, "-e weak --silent i", Some("give --silent i")),
        (&unreachable_tau, "--reachable", Some("give --silent tau")),
        (text, "-e branching", Some("give --silent tau")),
        (&path, "-e strong", None),
        (&path, "-e branching --hide i", None),
        (&aut(&[(0, "i", 1), (0, "b", 2)]), "-e branching", None),
    ] {
        let said = notes(model, &format!("{flags} -o q.aut"));
        let fits = advice.map_or(!said.contains("would pass"), |advice| said.contains(advice));
        assert!(fits, "{flags}: {said}");
    }
    let sandbox = Sandbox::with(&[("m.aut", &path)]);
    sandbox.expect(0, "minimize m.aut -e branching -o q.aut");
    sandbox.expect(0, "minimize q.aut -e branching --silent tau -o again.aut");
    assert_eq!(sandbox.read("again.aut"), sandbox.read("q.aut"));
}

#[test]
fn labels_that_other_tools_read_differently_get_a_note() {
    for (first, second, note) in [
        ("a|b", "b|a", "differ only in the order of a multi-action"),
        ("f(1, 2)", "f(1,2)", "differ only in blanks"),
        ("a|c|b", "b|a", "order their actions differently"),
        ("go", "rate 1.5", "rates and probabilities"),
        ("go", "send !1; rate 2e-3", "rates and probabilities"),
        ("go", "prob .5", "rates and probabilities"),
        ("a|b", "a|b|c", ""),
        ("f(a|b)", "f(b|a)", ""),
        ("rate(1)", "rate !2", ""),
    ] {
        let model = aut(&[(0, "x", 1), (0, first, 2), (1, "x", 2), (1, second, 2)]);
        let said = notes(&model, "");
        let fits = said.contains(note) && said.is_empty() == note.is_empty();
        assert!(fits, "{first}, {second}: {said}");
    }
}
