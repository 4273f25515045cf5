//! CoPaR text.

use std::fmt::Write;

use copar_formats::schema::ModelType;
use copar_parse::{Actions, Selection};

use crate::workbench::Workbench;

#[test]
fn functors_bind_as_documented() {
    let bench = Workbench::new();
    for (written, meant) in [
        ("PX x X^2 + 1", "PX x X^2 + 1"),
        ("PX^2", "P(X^2)"),
        ("(PX)^2^{a}", "((PX)^2)^{a}"),
        ("6 x P(Nx(DX))", "6 x P(N x DX)"),
        ("N × (Word, or)^(4×X×X)", "N x (Word,or)^(4 x X x X)"),
        ("ƤƁƊX", "P(B(DX))"),
        ("(XxX)xX # nested", "(X x X) x X"),
        ("N^2", "N^(2)"),
        ("(ℕ)^2", "(N)^2"),
        ("(Z,+)^PX x (ℝ,min)^X^2", "Z^(PX) x (R,min)^(X^2)"),
        ("{ f , é } + {} + C", "{f,é} + {} + C"),
    ] {
        assert_eq!(bench.reprint("m.copar", written), format!("{meant}\n\n"));
    }
}

#[test]
fn values_are_stored_by_key_with_exact_weights() {
    let written = "\
        {f,n} x (DX + BX)^{a,b}
        p: (n, {b: inj1 {q, q, p: 3},   # the keys are out of order
                a: inj_0 {p: 0.333333, q: 0.666666}})
        q: (f, {a: inj 0 {q: .25, p: 75e-2}, b: inj 1 {}})";
    let printed = "\
{f,n} x (DX + BX)^{a,b}

p: (n, {a: inj 0 {p: 1/3, q: 2/3}, b: inj 1 {q: 1, q: 1, p: 3}})
q: (f, {a: inj 0 {q: 0.25, p: 0.75}, b: inj 1 {}})
";
    assert_eq!(Workbench::new().reprint("m.copar", written), printed);
}

#[test]
fn faults_are_named_at_their_place() {
    let bench = Workbench::new();
    for (text, message) in [
        ("P(X x\ns: {}", "1:6: in the functor, expected a functor"),
        ("P(X\n", "1:4: in the functor, expected `x`, `+` or `)`"),
        ("X^0", "1:3: an exponent must have 1 to"),
        ("{a,b,a}", "1:6: `a` is listed twice"),
        ("(C,max)^X", "1:1: `(C,max)` is not a monoid"),
        ("# no functor\na: {a}", "2:1: expected the functor"),
        ("PX\na: {a}\nb: {c, d}", "3:5: the state `c` is not defined"),
        ("PX\ns1: {s0}", "2:6: the state `s0` is not defined"),
        ("PX\ns0: {s1}", "2:6: the state `s1` is not defined"),
        ("PX\ns0: {s00}", "2:6: the state `s00` is not defined"),
        ("PX\ns0: {s0x}", "2:6: the state `s0x` is not defined"),
        (
            "PX\na: {}\nb: {}\n\"a\": {}",
            "4:1: the state `\"a\"` is defined twice, first in line 2",
        ),
        ("PX\ns0: {}\ns0: {}", "3:1: the state `s0` is defined twice"),
        (
            "PX\na: {b}\nb: {c\nc: {}",
            "3:4: a bracket of this definition is never closed",
        ),
        (
            "PX\na: {b}}\nb: {}",
            "2:7: expected the end of the line, found `}`",
        ),
        ("PX\na: {a,}", "2:7: expected a state's name, found `}`"),
        ("PX\na: {a-b}", "2:6: expected `,` or `}`, found `-`"),
        ("PX\na:\n{}", "2:3: expected `{`, found the end of the line"),
        (
            "PX\na: {b}\n- b: {}",
            "3:1: expected a state's name, found `-`",
        ),
        ("PX\n\"a\\u{9}\": {}", "2:1: the state name"),
        (
            "2 x X\ns: (2, s)",
            "2:5: expected a number from 0 to 1, found `2`",
        ),
        (
            "{f,n} x X\ns: (g, s)",
            "2:5: expected a member of `{f,n}`, found `g`",
        ),
        ("X x X\ns: (s, s, s)", "2:9: expected `)`"),
        (
            "X + X\ns: inj 2 s",
            "2:8: expected an injection from 0 to 1",
        ),
        ("X^{a,b}\ns: {b: s}", "2:4: the key `a` is missing"),
        (
            "X^2\ns: {1: s, 0: s, 1: s}",
            "2:17: the key `1` is repeated",
        ),
        (
            "DX\ns: {s: 0.5}",
            "2:4: the probabilities sum to 0.5, not to 1",
        ),
        ("DX\ns: {}", "2:4: the probabilities sum to 0, not to 1"),
        ("DX\ns: {s: 2, s: -1}", "2:14: expected a probability"),
        ("BX\ns: {s: -1}", "2:8: expected a natural number"),
        ("(N,max)^X\ns: {s: -1}", "2:8: expected a natural number"),
        ("Z^X\ns: {s: 0.5}", "2:8: expected an integer"),
        ("R^X\ns: {s: NaN}", "2:8: `NaN` is not a finite number"),
        ("R^X\ns: {s: 1/0}", "2:8: `1/0` has a zero denominator"),
        (
            "(Word,or)^X\ns: {s: 0x10000000000000000}",
            "2:8: expected a word of 64 bits",
        ),
        (
            "R^X\ns: {s: 0,5}",
            "2:11: expected `:` and a weight, found `}`; if `0,5` has a decimal comma",
        ),
        (
            "R x X\ns: (0,5, s)",
            "2:8: expected `)` after the product's last part, found `,`; if `0,5`",
        ),
        (
            "PX\n#copar-initial b\na: {}",
            "2:16: the state `b` is not defined",
        ),
    ] {
        bench.refuses("m.copar", text, &format!("m.copar:{message}"));
    }
}

#[test]
fn a_failed_run_leaves_the_earlier_output() {
    let bench = Workbench::new();
    let before = bench
        .parse("m.copar", "PX\ns0: {s0}")
        .unwrap()
        .fingerprint();
    bench.refuses("m.copar", "PX\ns0: {s1}", "m.copar:2:6");
    let after = copar_formats::encoding::Encoding::open(&bench.path("out.cpe"));
    assert_eq!(after.unwrap().fingerprint(), before);
}

#[test]
fn any_name_survives_in_quotes() {
    let text = r##"{"a b","",c,"tab\u{9}"} x PX

"say \"hi\" \\ #1": ("a b", {"(", x})
"(": ("", {"say \"hi\" \\ #1"})
x: ("tab\u{9}", {नमस्ते})
नमस्ते: (c, {})
"##;
    assert_eq!(Workbench::new().reprint("m.copar", text), text);
}

#[test]
fn numbers_of_many_digits_count_up_too() {
    let bench = Workbench::new();
    for first in [
        0u64,
        98,
        9_999_998,
        99_999_998,
        123_456_789_012,
        u64::MAX - 3,
    ] {
        let [a, b, c] = [first, first + 1, first + 2];
        let text = format!("PX\n\nq_{a}: {{q_{c}, q_{b}}}\nq_{b}: {{}}\nq_{c}: {{q_{a}}}\n");
        assert_eq!(bench.reprint("m.copar", &text), text);
    }
}

/// A ring of more than one block. `gap` follows each comma.
fn ring(name: impl Fn(usize) -> String, gap: &str) -> String {
    const STATES: usize = 12_000;
    let mut text = String::from("N x R^X\n\n");
    for state in 0..STATES {
        let [own, next, far] = [state, state + 1, 7 * state].map(|state| name(state % STATES));
        let weight = "1".repeat(70);
        writeln!(
            text,
            "{own}: ({state},{gap}{{{next}: {weight},{gap}{far}: 0.5}})"
        )
        .unwrap();
    }
    assert!(text.len() > 1 << 20);
    text
}

#[test]
fn definitions_cross_blocks_on_any_number_of_threads() {
    let names: [fn(usize) -> String; 3] = [
        |state| format!("s{state}"),
        // The count breaks off in the last block.
        |state| format!("{}{state}", if state == 11_990 { "t" } else { "s" }),
        |state| format!("{}s{state}", "long_".repeat(state % 5)),
    ];
    let mut bench = Workbench::new();
    for name in names {
        for gap in [" ", " # }\n"] {
            let text = ring(name, gap);
            let fingerprints = [1, 3].map(|threads| {
                bench.threads = threads;
                bench.parse("m.copar", &text).unwrap().fingerprint()
            });
            assert_eq!(fingerprints[0], fingerprints[1]);
            assert!(bench.reprint("m.copar", text) == ring(name, " "));
        }
    }
}

#[test]
fn faults_in_later_blocks_have_their_lines() {
    let bench = Workbench::new();
    let text = ring(|state| format!("s{state}"), " ");
    for (last, message) in [
        (
            "s5: (0, {})",
            "12003:1: the state `s5` is defined twice, first in line 8",
        ),
        (
            "s12000: (0, {s12001: 1})",
            "12003:14: the state `s12001` is not defined",
        ),
        (
            "s12000: (0, {s1",
            "12003:16: expected `:` and a weight, found the end of the file",
        ),
    ] {
        bench.refuses(
            "m.copar",
            format!("{text}{last}"),
            &format!("m.copar:{message}"),
        );
    }
}

#[test]
fn one_definition_may_span_several_blocks() {
    let targets = vec!["the_one_and_only_state"; 100_000];
    let text = |separator| {
        format!(
            "PX\n\nthe_one_and_only_state: {{{}}}\nb: {{b}}\n",
            targets.join(separator)
        )
    };
    let bench = Workbench::new();
    for separator in [", ", ",\n"] {
        assert!(bench.reprint("m.copar", text(separator)) == text(", "));
    }
}

#[test]
fn a_note_counts_the_distinct_recovered_weights() {
    let bench = Workbench::new();
    let text = "R^X\na: {a: 0.3333333333, a: 0.33333333333333, a: 0.6666666667, a: 0.5000000000}";
    assert!(
        bench
            .reprint("m.copar", text)
            .ends_with("{a: 1/3, a: 1/3, a: 2/3, a: 0.5}\n")
    );
    let notes = bench.notes.lock().unwrap();
    assert!(
        matches!(&notes[..], [note] if note.starts_with("recovered 2 distinct")),
        "{notes:?}"
    );
}

pub const IMPORTED: &str = r#"#copar-model {"model_type":"dtmc","labels":["up","say \"done\""],"rewards":[{"name":"time","on_states":true,"on_choices":true}],"actions":true}
2 x 2 x R x R x D({"","go on"} x X)

#copar-initial 1
0: (1, 0, 2, 0, {("go on", 0): 1/3, ("", 1): 2/3})
1: (0, 1, 0, 0.5, {})
"#;

#[test]
fn comments_carry_what_an_imported_model_means() {
    let bench = Workbench::new();
    let model = bench.parse("m.copar", IMPORTED).unwrap();
    let schema = model.description().schema.as_ref().unwrap();
    assert_eq!(
        (schema.model_type, &*schema.labels[1]),
        (ModelType::Dtmc, "say \"done\"")
    );
    assert_eq!(model.initial_states().unwrap(), [1]);
    assert_eq!(bench.print(&model, "copar"), IMPORTED);
    bench.refuses(
        "m.copar",
        IMPORTED.replace("2 x 2", "2"),
        "m.copar:2:1: the #copar-model comment calls for",
    );
}

#[test]
fn import_options_apply_to_a_model_imported_earlier() {
    let mut bench = Workbench::new();
    bench.parse("m.copar", IMPORTED).unwrap();
    let encoding = std::fs::read(bench.path("out.cpe")).unwrap();
    bench.options.labels = Some(Selection(vec!["say \"done\"".into()]));
    bench.options.rewards = Some(Selection::default());
    bench.options.actions = Some(Actions::Ignore);
    for printed in [
        bench.reprint("m.copar", IMPORTED),
        bench.reprint("m.cpe", &encoding),
    ] {
        let body = "2 x DX\n\n#copar-initial 1\n0: (0, {0: 1/3, 1: 2/3})\n1: (1, {})\n";
        assert_eq!(printed.split_once('\n').unwrap().1, body);
    }
    bench.options.labels = Some(Selection(vec!["down".into()]));
    bench.refuses("m.cpe", encoding, "m.cpe: --labels names the label `down`");
}
