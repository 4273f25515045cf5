//! Storm's explicit files and MRMC's.

use copar_formats::frame::FrameKind;
use copar_formats::schema::ModelType;
use copar_parse::{Actions, Syntax};

use super::{fixture, only};
use crate::workbench::Workbench;

#[test]
fn reads_storm_with_labels_and_named_rewards() {
    let mut bench = Workbench::new();
    assert_eq!(
        bench.list_file(fixture("../explicit/ferry.tra")),
        "MDP; > | cost=10 3:1 | cost=2 1:1/2 2:1/2; cost=2 | 3:3/4 4:1/4; cost=2 | 3:3/4 4:1/4; across | 3:1; sunk | 4:1"
    );
    (bench.options.labels, bench.options.rewards) = (only("sunk"), only("none"));
    assert_eq!(
        bench.list_file(fixture("../explicit/ferry.tra")),
        "MDP; > | 1:1/2 2:1/2 | 3:1; | 3:3/4 4:1/4; | 3:3/4 4:1/4; | 3:1; sunk | 4:1"
    );
}

#[test]
fn reads_mrmc_and_keeps_its_numbers_as_names() {
    let bench = Workbench::new();
    assert_eq!(
        bench.list_file(fixture("../explicit/lamps.tra")),
        "CTMC; > lit =120 | 1:1/2 2:1/2; dim lit =60 | =28 0:4 3:1/2; dim lit =60 | =28 0:4 3:1/2;"
    );
    bench.has_noted("took it as CTMC");
    let model = bench
        .parse_file(fixture("../explicit/lamps.tra").to_str().unwrap())
        .unwrap();
    let names = model.frames().entries(FrameKind::Names).next().unwrap();
    assert_eq!(model.frames().lines(names).unwrap(), "1\n2\n3\n4\n");
    assert_eq!(
        bench.list("m", "STATES 2\nTRANSITIONS 1\n2 2 1\n1 2 1.0\n"),
        "DTMC; > | 1:1; | 1:1"
    );
    bench.has_noted("declared as 1, but the file has 2");
}

#[test]
fn gives_loops_to_deadlocks_as_storm_does() {
    let bench = Workbench::new();
    assert_eq!(
        bench.list("m", "CTMC\n1 2 3\n"),
        "CTMC; > | 0:1; | 2:3; | 2:1"
    );
    bench.has_noted("2 in all");
}

#[test]
fn reads_a_markov_automaton() {
    let bench = Workbench::new();
    let model = bench
        .parse_file(fixture("../explicit/clerk.tra").to_str().unwrap())
        .unwrap();
    let states = "\
0: (0, {(8, 2, {1: 0.25, 2: 0.75}), (0, 0, {1: 1})})
1: (0, {(0, 0, {1: 1})})
2: (0, {(0, 0, {0: 0.5, 3: 0.5})})
3: (1, {(1, 0, {3: 1})})
";
    let text = bench.print(&model, "copar");
    assert!(text.ends_with(states), "{text}");
}

#[test]
fn takes_the_type_and_actions_from_options() {
    let mut bench = Workbench::new();
    bench.options.from = Some(Syntax::Storm);
    bench.refuses("m", "0 0 0 1 go\n", "m:1:1: expected the model's type");
    bench.options.model_type = Some(ModelType::Mdp);
    bench.options.actions = Some(Actions::Keep);
    assert_eq!(bench.list_file("m"), "MDP; > | go 0:1");
}

#[test]
fn leaves_the_files_of_another_model_alone() {
    let bench = Workbench::new();
    bench
        .put("m.big.tra", "dtmc\n7 7 1\n")
        .put("m.big.state.rew", "7 1\n");
    assert_eq!(bench.list("m.tra", "dtmc\n0 0 1\n"), "DTMC; > | 0:1");
}

#[test]
fn reads_many_batches_in_any_order() {
    let states = 150_000;
    let lines = |line: fn(u64) -> String| (1..=states).rev().map(line).collect::<String>();
    let bench = Workbench::new();
    bench.put(
        "m.lab",
        format!(
            "#DECLARATION\nodd\n#END\n{}",
            lines(|state| format!("{state} {}\n", ["", "odd"][state as usize % 2]))
        ),
    );
    let body = lines(|state| format!("{state} {} 1\n", state.div_ceil(2)));
    let model = bench
        .parse(
            "m.tra",
            format!("STATES {states}\nTRANSITIONS {states}\n{body}"),
        )
        .unwrap();
    assert!(model.chunks().len() > 1);
    let text = bench.print(&model, "copar");
    assert!(text.contains("\n99999: (1, {50000: 1})\n100000: (0, {50000: 1})\n"));
}

#[test]
fn refuses_bad_files() {
    let mrmc = "STATES 2\nTRANSITIONS 1\n1 2 1\n";
    let storm = "mdp\n0 0 1 1\n1 0 1 1\n";
    for (tra, side, text, message) in [
        ("dtmc\n", "", "", "m.tra:1:1: no transition follows"),
        (
            "0 1 1\n",
            "",
            "",
            "m.tra: this looks like a .tra without its first line",
        ),
        (
            "1 0 1 0.5\n",
            "",
            "",
            "m.tra: this looks like a .tra without its first line",
        ),
        ("ctmdp\n0 0 0 1\n", "", "", "m.tra:1:1: this is a CTMDP"),
        (
            "ma\n0 a\n0 b\n* 0 1\n",
            "",
            "",
            "m.tra:2:1: no line `* target value` follows",
        ),
        (
            "ma\n0 !\n* 0 1\n0 !\n* 0 1\n",
            "",
            "",
            "m.tra:4:1: this state has a choice with rates",
        ),
        (
            "ma\n* 0 1\n0 a\n* 0 1\n",
            "",
            "",
            "m.tra:2:1: expected a state's number",
        ),
        (
            "ma\n1 a\n* 0 1\n0 a\n* 0 1\n",
            "",
            "",
            "m.tra:4:1: the states are out of order",
        ),
        (
            "dtmc\n0 0 0.5\n",
            "",
            "",
            "m.tra:2:1: in state 0, the probabilities sum to 0.5",
        ),
        (
            "dtmc\n0 0 0.5\n0 0 0.5\n",
            "",
            "",
            "m.tra:3:1: this transition has a line already",
        ),
        (
            "dtmc\n0 0 0 1\n",
            "",
            "",
            "m.tra:2:7: expected the end of the line",
        ),
        ("mdp\n0 0 1\n", "", "", "m.tra:2:6: expected a number"),
        (
            "ctmc\n0 0 -1\n",
            "",
            "",
            "m.tra:2:5: the weight `-1` is negative",
        ),
        (
            "ctmc\n0 4000000000 1\n",
            "",
            "",
            "m.tra:1:1: 4000000001 states are declared, far more",
        ),
        (
            "ctmc\n0 99999999999999999999 1\n",
            "",
            "",
            "m.tra:1:1: 18446744073709551615 states",
        ),
        (
            "STATES 2\n1 2 1\n",
            "",
            "",
            "m.tra:2:1: expected `TRANSITIONS`",
        ),
        (
            "STATES 2\nTRANSITIONS 2\n1 2 1\n",
            "",
            "",
            "m.tra:2:1: the number of transitions is declared as 2",
        ),
        (
            "STATES 2\nTRANSITIONS 1\n1 0 1\n",
            "",
            "",
            "m.tra:3:3: there is no state 0",
        ),
        (
            "STATES 2\nTRANSITIONS 1\n3 1 1\n",
            "",
            "",
            "m.tra:3:1: there is no state 3",
        ),
        (
            "STATES 2\n#DECLARATION\na\n#END\n1 a\n* 2 1\n",
            "",
            "",
            "m.tra:2:1: this is a CTMDP",
        ),
        (
            mrmc,
            "m.lab",
            "0=\"init\"\n",
            "m.lab:1:1: expected `#DECLARATION`",
        ),
        (
            mrmc,
            "m.lab",
            "#DECLARATION\na\n",
            "m.lab: expected the names",
        ),
        (
            mrmc,
            "m.lab",
            "#DECLARATION\na a\n#END\n",
            "m.lab:2:3: the label `a` is declared twice",
        ),
        (
            mrmc,
            "m.lab",
            "#DECLARATION\na\n#END\n1 b\n",
            "m.lab:4:3: the label `b` is not declared",
        ),
        (
            mrmc,
            "m.rew",
            "1 2\n1 3\n",
            "m.rew:2:1: this state has a reward already",
        ),
        (
            mrmc,
            "m.rewi",
            "TRANSITIONS 2\n1 2 1\n",
            "m.rewi:1:1: the number of rewards is declared as 2",
        ),
        (
            storm,
            "m.trans.rew",
            "0 1 1 5\n",
            "m.trans.rew:1:1: the model has no transition",
        ),
        (
            storm,
            "m.state.rew",
            "2 5\n",
            "m.state.rew:1:1: there is no state 2",
        ),
    ] {
        let bench = Workbench::new();
        if !side.is_empty() {
            bench.put(side, text);
        }
        bench.refuses("m.tra", tra, message);
    }
    let bench = Workbench::new();
    bench.put("m.rew", "1 1\n").put("m.srew", "1 2\n");
    bench.refuses(
        "m.tra",
        mrmc,
        "m.tra: m.rew and m.srew both hold the same part",
    );
}
