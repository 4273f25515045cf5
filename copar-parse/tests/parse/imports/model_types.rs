//! Markov automata and interval models.

use serde_json::json;

use super::drn::drn;
use super::only;
use super::umb::{doubles, umb, words};
use crate::workbench::Workbench;

const AUTOMATON: &str = "state 0 !3 [1] init\n\taction wait [2]\n\t\t0 : 0.3333333333\n\t\t1 : 0.6666666667\n\
    \taction go [5]\n\t\t1 : 1\nstate 1 !0.5 [0]\n\taction wait [7]\n\t\t2 : 1\nstate 2 !0 [0]\n\taction go [0]\n\t\t0 : 1\n";

#[test]
fn a_markov_automaton_keeps_both_kinds_of_choice_unless_asked() {
    let (mut bench, text) = (
        Workbench::new(),
        drn("Markov Automaton", "r", [3, 4], AUTOMATON),
    );
    let listing = "MA; > r=1 | !3 r=2 0:1/3 1:2/3 | r=5 1:1; | !1/2 r=7 2:1; | 0:1";
    assert_eq!(bench.list("m.drn", &text), listing);
    let model = bench.parse_file("m.drn").unwrap();
    for (name, fractions) in [
        ("q.drn", false),
        ("q.umb", false),
        ("q.umb", true),
        ("q.copar", false),
    ] {
        bench.print_as(&model, name, fractions).unwrap();
        assert_eq!(bench.list_file(name), listing);
    }
    assert!(
        bench
            .print_as(&model, "q.tra", false)
            .unwrap_err()
            .contains("write .drn or .umb")
    );
    bench.refuses(
        "n.drn",
        text.replace("!3", "!-3"),
        "n.drn:11:10: the exit rate `-3` is negative",
    );
    bench.refuses(
        "n.drn",
        text.replace("!3 ", ""),
        "n.drn:11:9: expected an exit rate",
    );

    bench.options.maximal_progress = true;
    for name in ["m.drn", "q.umb", "q.copar"] {
        assert_eq!(
            bench.list_file(name),
            listing.replace(" | !3 r=2 0:1/3 1:2/3", "")
        );
    }
    bench.refuses(
        "m.tra",
        "1 0\n",
        "m.tra: --maximal-progress is for Markov automata",
    );
}

#[test]
fn only_markovian_states_of_umb_have_their_exit_rates() {
    let changes =
        json!({"time": "urgent-stochastic", "#players": 1, "exit-rate-type": {"type": "double"}});
    let members = [
        ("state-to-exit-rate.bin", doubles(&[3.0, 4.0])),
        ("state-is-markovian.bin", words(&[2])),
    ];
    assert_eq!(
        Workbench::new().list("m.umb", umb(changes, &members)),
        "MA; > | 0:1/3 1:2/3; | !4 1:1"
    );
}

#[test]
fn intervals_are_read_as_prism_and_storm_write_them() {
    let bench = Workbench::new();
    let listing = "IDTMC; > r=2 | 0:0..1/2 1:1/2..1; | 1:1..1";
    let body = "state 0 [[2, 2]]\n\taction 0 [0]\n\t\t0 : [0, 0.5]\n\t\t1 : [0.5, 1.5]\nstate 1 [[0, 0]]\n\taction 0 [0]\n\t\t1 : 1\n";
    for text in [
        drn("IDTMC", "r", [2, 2], body),
        drn("DTMC", "r", [2, 2], body),
        drn("DTMC\n@value_type: double-interval", "r", [2, 2], body),
    ] {
        assert_eq!(bench.list("m.drn", text), listing);
    }
    bench.put("m.srew", "# Reward structure \"r\"\n2 1\n0 2\n");
    assert_eq!(
        bench.list("m.tra", "2 3\n0 0 [0,0.5]\n0 1 [1/2, 1]\n1 1 [1,1]\n"),
        listing
    );
    let interval = json!({"type": "double-interval"});
    let changes = json!({"branch-probability-type": interval, "annotations": {"rewards": {"r": {"applies-to": ["states"], "type": interval}}}});
    let members = [
        (
            "branch-to-probability.bin",
            doubles(&[0.0, 0.5, 0.5, 1.0, 1.0, 1.0]),
        ),
        (
            "annotations/rewards/r/states/values.bin",
            doubles(&[2.0, 2.0, 0.0, 0.0]),
        ),
    ];
    assert_eq!(bench.list("m.umb", umb(changes, &members)), listing);
    bench
        .print_as(&bench.parse_file("m.umb").unwrap(), "q.copar", false)
        .unwrap();
    assert_eq!(bench.list_file("q.copar"), listing);
}

#[test]
fn refuses_intervals_that_fit_no_distribution_and_rewards_that_it_cannot_preserve() {
    let mut bench = Workbench::new();
    for (line, message) in [
        (
            "[0.6,0.4]",
            "2:5: the interval [0.6, 0.4] ends before it starts",
        ),
        ("[0.5,0.5", "2:5: expected an interval"),
        ("[0,5,0,5]", "2:5: expected an interval"),
        ("[0.7,1]", "2:1: in state 0, the lower bounds sum to 1.2"),
        ("[0,0.25]", "2:1: in state 0, the upper bounds sum to 0.75"),
    ] {
        bench.refuses(
            "m.tra",
            format!("2 2\n0 0 {line}\n0 1 [0.5,0.5]\n"),
            &format!("m.tra:{message}"),
        );
    }
    let text = "2 2\n0 0 [0.4,0.6]\n0 1 [0.4,0.6]\n";
    for rewards in ["2 1\n0 1 3\n", "2 2\n0 0 2\n0 1 3\n"] {
        bench.put("m.trew", rewards).refuses(
            "m.tra",
            text,
            "m.trew:2:1: the transitions of this choice have different rewards",
        );
    }
    let changes = json!({"branch-probability-type": {"type": "double-interval"},
        "annotations": {"rewards": {"r": {"applies-to": ["branches"], "type": {"type": "double"}}}}});
    let members = [
        (
            "branch-to-probability.bin",
            doubles(&[0.0, 0.5, 0.5, 1.0, 1.0, 1.0]),
        ),
        (
            "annotations/rewards/r/branches/values.bin",
            doubles(&[1.0, 2.0, 0.0]),
        ),
    ];
    let error = bench.parse("m.umb", umb(changes, &members)).unwrap_err();
    assert!(
        error.contains("at index 1: the transitions of this choice have different rewards"),
        "{error}"
    );
    let uncertain = drn(
        "IDTMC",
        "r",
        [1, 1],
        "state 0 [[1, 2]]\naction 0\n0 : [1, 1]\n",
    );
    bench.refuses(
        "m.drn",
        &uncertain,
        "m.drn:11:10: the reward [1, 2] is an interval",
    );
    bench.options.rewards = only("none");
    assert_eq!(bench.list("m.drn", uncertain), "IDTMC; > | 0:1..1");
}
