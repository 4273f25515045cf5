use std::io::Write;

use copar_formats::frame::FrameKind;
use copar_formats::schema::ModelType;
use copar_parse::Actions;

use super::{fixture, only};
use crate::workbench::Workbench;

const CHAIN: &str = "3 3\n0 1 0.25 a\n0 2 0.75 b\n1 1 1\n";
const CHOICES: &str = "2 3 4\n0 0 0 0.5 a\n0 0 1 0.5 a\n0 1 1 1 b\n1 0 1 1\n";

#[test]
fn tells_the_type_without_a_header() {
    let mut bench = Workbench::new();
    for (text, listing, note) in [
        (CHAIN, "DTMC; > | 1:1/4 2:3/4; | 1:1;", "as DTMC"),
        ("2 2\n0 1 1\n1 0 2.5\n", "CTMC; > | 1:1; | 0:5/2", "as CTMC"),
        (
            "2 3\n0 1 0.5\n1 1 1\n0 0 0.5\n",
            "DTMC; > | 0:1/2 1:1/2; | 1:1",
            "as DTMC",
        ),
        (CHOICES, "MDP; > | 0:1/2 1:1/2 | 1:1; | 1:1", "as MDP"),
        (
            "2 2 2\n0 0 1 go\n0 1 0\n",
            "LTS; > | 0:1 | go 1:1;",
            "as LTS",
        ),
    ] {
        assert_eq!(bench.list("m.tra", text), listing);
        bench.has_noted(note);
    }
    bench.options.model_type = Some(ModelType::Ctmc);
    assert_eq!(bench.list("m.tra", CHAIN), "CTMC; > | 1:1/4 2:3/4; | 1:1;");
    bench.refuses("m.tra", CHOICES, "m.tra:1:1: the type CTMC has two counts");
    bench.refuses(
        "m.tra",
        format!("# Transitions (DTMC)\n{CHAIN}"),
        "m.tra: --type asks for the type CTMC",
    );
}

#[test]
fn reads_rows_and_fractions() {
    let mut bench = Workbench::new();
    bench.options.actions = Some(Actions::Keep);
    assert_eq!(
        bench.list("c.tra", "3 3\n0 1/4:1:a 3/4:2:b\n1 1:1\n2\n"),
        bench.list("c.tra", CHAIN)
    );
    bench.put("m.trew", "2 3 2\n0 4:1\n0\n1 0.5:1\n");
    assert_eq!(
        bench.list("m.tra", "2 3 4\n0 0.5:0 0.5:1 a\n0 1:1 b\n1 1:1\n"),
        "MDP; > | a =2 0:1/2 1:1/2 | b 1:1; | =1/2 1:1"
    );
}

#[test]
fn brings_the_side_files_and_applies_the_options() {
    let mut bench = Workbench::new();
    bench
        .put(
            "m.lab",
            "0=\"init\" 1=\"far away\" 4=\"end\"\n2: 4 1\n1: 0\n",
        )
        .put(
            "m1.srew",
            "# Reward structure \"time\"\n# State rewards\n3 1\n1 0.5\n",
        )
        .put("m1.trew", "3 1\n0 2 4\n")
        .put("m2.srew", "3 1\n2 7\n")
        .put("m3.tra", "")
        .put("m3.srew", "another model's")
        .put("m31.srew", "another model's");
    assert_eq!(
        bench.list("m.tra", CHAIN),
        "DTMC; | time=3 1:1/4 2:3/4; > time=1/2 | 1:1; end far away =7"
    );
    bench.has_noted("read m.tra with m.lab, m1.srew, m1.trew, m2.srew");
    (bench.options.labels, bench.options.rewards) = (only("end,init"), only("2"));
    bench.options.actions = Some(Actions::Keep);
    assert_eq!(
        bench.list("m.tra", CHAIN),
        "DTMC; | 1:1/4:a 2:3/4:b; > init | 1:1; end =7"
    );
    bench.options.rewards = only("tme");
    bench.refuses(
        "m.tra",
        CHAIN,
        "m.tra: --rewards names the reward structure `tme`, but the model has `time`, `2`",
    );
    (bench.options.labels, bench.options.rewards) = (only("goal"), only("none"));
    bench.refuses(
        "m.tra",
        CHAIN,
        "m.tra: --labels names the label `goal`, but the model has `init`, `far away`, `end`",
    );
}

#[test]
fn takes_compressed_side_files_and_those_that_flags_name() {
    let mut bench = Workbench::new();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(b"0=\"beside\"\n1: 0\n").unwrap();
    bench.put("M 1.LAB.gz", gzip.finish().unwrap()).put(
        "M 1.srew.zst",
        zstd::encode_all(&b"3 1\n0 2\n"[..], 1).unwrap(),
    );
    assert_eq!(
        bench.list("M 1.TRA", CHAIN),
        "DTMC; > =2 | 1:1/4 2:3/4; beside | 1:1;"
    );
    bench
        .put("l", "0=\"named\"\n2: 0\n")
        .put("a", "3 1\n1 5\n")
        .put("b", "3 1\n2 6\n");
    bench.options.lab = Some(bench.path("l"));
    bench.options.srew = vec![bench.path("a"), bench.path("b")];
    assert_eq!(
        bench.list_file("M 1.TRA"),
        "DTMC; > | 1:1/4 2:3/4; reward1=5 | 1:1; named reward2=6"
    );
}

#[test]
fn reads_the_sections_of_one_file_as_the_files() {
    let bench = Workbench::new();
    let parts = [
        ".tra", ".sta", ".lab", "1.srew", "1.trew", "2.srew", "2.trew",
    ];
    let combined = parts
        .map(|part| std::fs::read_to_string(fixture(&format!("pumps{part}"))).unwrap())
        .join("\n");
    let expected = bench.list_file(fixture("pumps.tra"));
    assert!(expected.starts_with(
        "CTMC; dry | repairs=2 1:2/3 2:2/3 4:2/3; water=3/2 | repairs=2 0:1/30 3:1 5:1;"
    ));
    assert_eq!(bench.list("m.pexp", &combined), expected);
    assert_eq!(bench.list("m.tra", &combined), expected);
    let model = bench.parse_file("m.pexp").unwrap();
    let valuations = model
        .frames()
        .entries(FrameKind::Valuations)
        .next()
        .unwrap();
    assert_eq!(model.description().variables, ["north", "east", "west"]);
    assert!(
        model
            .frames()
            .lines(valuations)
            .unwrap()
            .starts_with("(false,false,false)\n(false,false,true)\n")
    );
    bench.refuses(
        "m.pexp",
        format!("{CHAIN}\n# Labels\n0=\"a\"\n1: 3\n"),
        "m.pexp:8:4: no label with the index 3",
    );
}

#[test]
fn keeps_observations_and_actions_of_a_pomdp() {
    let bench = Workbench::new();
    let text = "3 2 3 2\n- - 1 - 0\n1 0 1 0.5 0 look\n1 0 2 0.5 1 look\n2 0 2 1 1\n";
    assert_eq!(
        bench.list("m.tra", text),
        "POMDP; {}; > {0} | look 1:1/2 2:1/2; {1} | 2:1"
    );
    bench.refuses(
        "m.tra",
        text.replace("2 1 1", "2 1 0"),
        "m.tra:5:9: state 2 has the observation 1 on another line",
    );
}

#[test]
fn matches_the_rewards_of_parallel_transitions() {
    let bench = Workbench::new();
    let parallel = "2 3\n0 1 2 a\n0 0 1\n0 1 3 b\n";
    assert_eq!(
        bench
            .put("m.trew", "2 2\n0 1 10\n0 1 1\n")
            .list("m.tra", parallel),
        "CTMC; > | =23 0:1 1:5;"
    );
    assert_eq!(
        bench
            .put("m.trew", "2 1\n0 1 10\n")
            .list("m.tra", parallel.replace("3 b", "2 b")),
        "CTMC; > | =20 0:1 1:4;"
    );
    bench.refuses(
        "m.tra",
        parallel,
        "m.trew:2:1: these states have several transitions of different weights",
    );
}

#[test]
fn refuses_bad_transitions() {
    let bench = Workbench::new();
    for (text, message) in [
        (
            "2 3\n0 1 1\n1 1 1\n",
            "1:1: the number of transitions is declared as 3, but the file has 2; it was probably cut short",
        ),
        (
            "2 2 3\n0 0 1 1\n1 0 0 0.5\n",
            "1:1: the number of transitions is declared as 3",
        ),
        (
            "2 1\n0 1 1\n1 1 1\n",
            "1:1: the number of transitions is declared as 1, but the file has 2",
        ),
        ("2 2 1\n0 0 1 1\n", "1:1: the number of choices"),
        ("2 1\n0 2 1\n", "2:3: there is no state 2"),
        ("2 2\n0 1 1\n2 1 1\n", "3:1: there is no state 2"),
        ("2 3\n1 1 1\n0 1 x?\n0 0 1\n", "3:5: expected a number"),
        (
            "2 2 2\n1 0 1 1\n0 0 1 0.9\n",
            "3:1: in state 0, the probabilities sum to 0.9",
        ),
        ("2 1\n0 1 0,5\n", "2:5: `0,5` has a decimal comma"),
        ("2 1\n0 1 1 000\n", "2:7: the line has a number too many"),
        ("2 1\n0 1 -2\n", "2:5: the weight `-2` is negative"),
        ("2 1\n0 1 1 a b\n", "2:9: expected the end of the line"),
        (
            "2 1\n0 1 1-p\n",
            "2:5: expected a number, found `1-p`; if that is an expression, this is a parametric model",
        ),
        (
            "2 2\n0 1 1\n1 1 [0.1,0.2]\n",
            "3:5: `[0.1,0.2]` is an interval",
        ),
        (
            "# Transitions (IPOMDP)\n1 0 0\n",
            "1:1: this is an interval POMDP",
        ),
        ("# Transitions (SMG)\n1:2 0 0\n", "1:1: this is a game"),
        (
            "100000000000000000 0\n",
            "1:1: 100000000000000000 states are declared, and the limit is",
        ),
        (
            "2 100000000000000\n0 1 1\n",
            "1:1: the number of transitions is declared as 100000000000000",
        ),
        (
            "5000000000 1\n4999999999 0 1\n",
            "1:1: 5000000000 states are declared, far more than",
        ),
    ] {
        bench.refuses("m.tra", text, &format!("m.tra:{message}"));
    }
}

#[test]
fn refuses_bad_side_files() {
    for (ending, text, message) in [
        (
            "srew",
            "4 0\n",
            ":1:1: these counts do not fit those of m.tra",
        ),
        (
            "srew",
            "3 2\n0 1\n",
            ":1:1: the number of rewards is declared as 2",
        ),
        (
            "srew",
            "3 2\n0 1\n0 2\n",
            ":3:1: this state has a reward already",
        ),
        ("srew", "", ": the line with the counts is missing"),
        (
            "trew",
            "3 1\n1 2 1\n",
            ":2:1: the model has no transition for this reward",
        ),
        (
            "trew",
            "3 1\n2 2 1\n",
            ":2:1: the model has no transition for this reward",
        ),
        ("lab", "0=\"a\"\n3: 0\n", ":2:1: there is no state 3"),
        ("lab", "0=a\n", ":1:1: expected a label as in"),
        ("sta", "(x)\n0:(1)\n1:(2)\n", ": state 2 has no line"),
        (
            "sta",
            "(x,y)\n0:(1)\n",
            ":2:3: expected the values of 2 variables",
        ),
    ] {
        let name = format!("m.{ending}");
        Workbench::new()
            .put(&name, text)
            .refuses("m.tra", CHAIN, &format!("{name}{message}"));
    }
}
