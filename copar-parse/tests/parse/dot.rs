//! The Graphviz picture.

use crate::text::IMPORTED;
use crate::workbench::Workbench;

/// The statements after the three that set the style.
fn statements(text: &str) -> Vec<String> {
    let bench = Workbench::new();
    let picture = bench.print(&bench.parse("m.copar", text).unwrap(), "dot");
    let body = picture
        .strip_prefix("digraph model {\n")
        .unwrap()
        .strip_suffix("}\n")
        .unwrap();
    body.lines()
        .skip(3)
        .map(|line| line.trim().to_owned())
        .collect()
}

#[test]
fn labels_rewards_and_actions_go_by_their_names() {
    assert_eq!(
        statements(IMPORTED)[1..],
        [
            "i1 -> s1;",
            r#"s0 [label="0\nup, time = 2"];"#,
            r#"s0 -> s0 [label="go on: 1/3"];"#,
            r#"s0 -> s1 [label="2/3"];"#,
            r#"s1 [label="1\nsay \"done\", choice time = 0.5"];"#,
        ]
    );
}

#[test]
fn a_choice_forks_at_a_dot() {
    let picture = statements("P({a} x DX)\np: {(a, {p: 0.5, q: 0.5})}\nq: {}");
    assert!(picture[1].starts_with("s0_1 [shape=point"));
    assert_eq!(
        picture[2..5],
        [
            r#"s0 -> s0_1 [arrowhead=none, label="a"];"#,
            r#"s0_1 -> s0 [label="0.5"];"#,
            r#"s0_1 -> s1 [label="0.5"];"#,
        ]
    );
}

#[test]
fn an_automaton_has_an_edge_for_each_letter_and_successor() {
    assert_eq!(
        statements("{f} x (PX)^{a,b}\np: (f, {a: {p, p}, b: {}})"),
        [
            r#"s0 [label="p\nf"];"#,
            r#"s0 -> s0 [label="a"];"#,
            r#"s0 -> s0 [label="a"];"#
        ]
    );
}

#[test]
fn nested_sets_stay_apart() {
    let picture = |value| statements(&format!("(PPX)^1\np: {{0: {value}}}"));
    assert_ne!(picture("{{p, p}}"), picture("{{p}, {p}}"));
}

#[test]
fn names_stay_text() {
    assert_eq!(
        statements("PX\n\"\\\\N &lt; \\\"]; x\\\\\": {}"),
        [r#"s0 [label="\\N &amp;lt; \"]; x\\"];"#]
    );
}
