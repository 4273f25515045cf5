use std::fs;

use copar_parse::Actions;

use super::fixture;
use crate::workbench::Workbench;

#[test]
fn prisms_files_come_back_byte_for_byte() {
    let mut bench = Workbench::new();
    bench.options.actions = Some(Actions::Keep);
    let model = bench
        .parse_file(fixture("courier.tra").to_str().unwrap())
        .unwrap();
    bench.print_as(&model, "q.tra", false).unwrap();
    bench.has_noted("q.tra: read it back with --actions keep");
    for ending in ["tra", "sta", "lab", "srew", "trew"] {
        let original = fs::read_to_string(fixture(&format!("courier.{ending}"))).unwrap();
        let printed = fs::read_to_string(bench.path(&format!("q.{ending}"))).unwrap();
        assert_eq!(
            printed,
            original.replace("0.1666666666666667", "0.16666666666666666")
        );
    }
}

#[test]
fn an_earlier_outputs_side_files_go_and_other_files_stay() {
    let bench = Workbench::new();
    let print = |model: &str, name| {
        bench.print_as(
            &bench.parse_file(fixture(model).to_str().unwrap()).unwrap(),
            name,
            false,
        )
    };
    print("pumps.tra", "q.tra").unwrap();
    assert!(
        print("relay.tra", "q1.tra")
            .unwrap_err()
            .contains("q1.srew would be shared with q.tra")
    );
    assert_eq!(
        bench.list_file("q.tra"),
        bench.list_file(fixture("pumps.tra"))
    );

    print("courier.drn", "q.tra").unwrap();
    bench.has_noted("removed q2.trew");
    assert!(!bench.path("q.sta").exists());
    assert_eq!(
        bench.list_file("q.tra"),
        bench.list_file(fixture("courier.tra"))
    );

    bench.put("new7.srew", "mine").put("r2.tra", "mine");
    assert!(
        print("relay.tra", "new.tra")
            .unwrap_err()
            .contains("new7.srew would be read as a part of this model")
    );
    assert!(
        print("pumps.tra", "r.tra")
            .unwrap_err()
            .contains("r2.srew would be shared with r2.tra")
    );
    assert!(bench.path("new7.srew").exists() && !bench.path("new.lab").exists());
}

#[test]
fn plain_functors_that_fit_are_printed() {
    let mut bench = Workbench::new();
    bench.options.actions = Some(Actions::Keep);
    for (text, ending, listing) in [
        (
            "DX\na: {b: 1/3, a: 1/3, b: 1/3}\nb: {b: 1}",
            "drn",
            "DTMC; > | 0:1/3 1:2/3; | 1:1",
        ),
        (
            "{up,down} x R^X\na: (down, {a: 2, a: -2})\nb: (up, {a: 3})",
            "tra",
            "CTMC; > down; up | 0:3",
        ),
        (
            "P({a,b} x X)\ns: {(b, s), (a, t)}\nt: {}",
            "aut",
            "LTS; > | a 1:1 | b 0:1;",
        ),
        ("PX\ns: {s}", "aut", "LTS; > | 0:1"),
        (
            "2 x N x P(N x DX)\ns: (1, 5, {(7, {s: 1})})",
            "umb",
            "MDP; > c0 c1=5 | 7 0:1",
        ),
    ] {
        let name = format!("q.{ending}");
        let model = Workbench::new().parse("m.copar", text).unwrap();
        bench.print_as(&model, &name, false).unwrap();
        assert_eq!(bench.list_file(name), listing);
    }
}

#[test]
fn what_does_not_fit_is_refused_with_the_reason() {
    let bench = Workbench::new();
    for (text, name, reason) in [
        (
            "X x X\na: (a, a)",
            "q.umb",
            "the functor X x X is not that of a Markov chain",
        ),
        ("DX", "q.drn", "it has no states"),
        (
            "R^X\na: {a: -1}",
            "q.tra",
            "state 0 has the negative weight -1",
        ),
        (
            "R^X\na: {a: 1e-400}",
            "q.umb",
            "--fractions writes it exactly",
        ),
        ("DX\na: {a: 1}", "q.aut", "it is a DTMC"),
        ("{p,q} x PX\na: (p, {})", "q.aut", "its states have labels"),
        ("PX\na: {}", "q.drn", "it is an LTS"),
        (
            "R^({a,b} x X)\ns: {(a, s): 1, (b, s): 1}",
            "q.drn",
            "state 0 has the actions \"a\" and \"b\"",
        ),
        (
            "des (0,1,1)\n(0,\"bell \u{7}\",0)",
            "q.aut",
            "the action \"bell \\u{7}\" contains",
        ),
        (
            "des (0,1,2)\n(0,\"a b\",0 1/2 1)",
            "q.drn",
            "the action \"a b\" contains ' '",
        ),
    ] {
        let error = bench
            .print_as(&bench.parse("m", text).unwrap(), name, false)
            .unwrap_err();
        assert!(
            error.contains("cannot hold this model") && error.contains(reason),
            "{error}"
        );
        assert!(!bench.path(name).exists());
    }
}

#[test]
fn quotes_backslashes_and_spaces_survive() {
    let bench = Workbench::new();
    let model = bench
        .parse("m.aut", "des (0,1,1)\n(0,\"a \"b\" \\ ü\",0)")
        .unwrap();
    for name in ["q.umb", "q.aut"] {
        bench.print_as(&model, name, false).unwrap();
        assert_eq!(bench.list_file(name), "LTS; > | a \"b\" \\ ü 0:1");
    }
}
