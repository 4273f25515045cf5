use copar_parse::Actions;

use super::fixture;
use super::listing::Listing;
use crate::workbench::Workbench;

#[test]
fn reads_transitions_in_any_order() {
    let mut bench = Workbench::new();
    assert_eq!(
        bench.list_file(fixture("kiosk.aut")),
        "LTS; > | PAY !1 1:1 | PAY !1 2:1; | choose(tea, hot) 3:1 | jam 5:1; | choose(tea, hot) 4:1 | jam 5:1; | i 0:1; | i 0:1;"
    );
    bench.options.actions = Some(Actions::Ignore);
    assert_eq!(
        bench.list("m.aut", "des (1,2,2)\n(1,a,0)\n(1,b,0)\n"),
        "LTS;; > | 0:1"
    );
}

#[test]
fn keeps_labels_to_the_letter() {
    let bench = Workbench::new();
    let long = "a long label, longer than any window of the scanner";
    for label in [
        "a b",
        " a ",
        "say(\"x\",1)",
        "x\",1)",
        "#1",
        "//",
        "\\",
        "größe",
        long,
    ] {
        assert_eq!(
            bench.list("m.aut", format!("des(0,1,1)\n(0,\"{label}\",0)\n")),
            format!("LTS; > | {label} 0:1")
        );
    }
    assert_eq!(
        bench.list("m.aut", "des(0,1,1)\n ( 0 , f(1, 2) , 0 ) \n"),
        "LTS; > | f(1, 2) 0:1"
    );
}

/// A tab in front keeps a line from the reader's short cut, which serves only known labels.
#[test]
fn the_short_cut_reads_and_refuses_what_the_reader_does() {
    let (bench, mut random) = (Workbench::new(), fastrand::Rng::with_seed(1));
    let labels = [
        "i",
        "\"i\"",
        "\"\"",
        "\"a, 1)\"",
        "f(1, 2)",
        "\"größer als sieben\"",
        "é",
        "i ",
        "\"i",
        "i\"",
        "\"",
        "",
    ];
    let targets = ["1", "02", "00000002", "000000002", "3", "", "1 ", "x1"];
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..400 {
        let mut pick = |all: &[&'static str], sound: usize| match random.u8(..16) {
            0 => all[random.usize(..all.len())],
            _ => all[random.usize(..sound)],
        };
        let lines = [0, 0, 0, 0, 0, 0, 2, 2, 2, 2, 2, 2].map(|state| {
            let [first, second] = [(); 2].map(|()| pick(&["", " ", "  "], 2));
            let (label, target) = (pick(&labels, 6), pick(&targets, 4));
            format!("({state},{first}{label},{second}{target})\n")
        });
        let [usual, indented] = ["", "\t"].map(|indent| {
            bench.put(
                "m.aut",
                format!("des (0,12,3)\n{indent}{}", lines.join(indent)),
            );
            let model = bench.parse_file("m.aut");
            model.ok().map(|model| Listing::of(&model).to_string())
        });
        assert_eq!(usual, indented, "{lines:?}");
        *if usual.is_some() {
            &mut accepted
        } else {
            &mut refused
        } += 1;
    }
    assert!(accepted > 50 && refused > 50, "{accepted} {refused}");
}

#[test]
fn reads_probabilistic_targets() {
    let text = "des (0,3,3)\n(1,\"b\",1)\n(0,\"a\",0 1/6 1 1/3 2)\n(0,\"a\",2 1/3 1)\n";
    assert_eq!(
        Workbench::new().list("m.aut", text),
        "MDP; > | a 0:1/6 1:1/3 2:1/2 | a 1:2/3 2:1/3; | b 1:1;"
    );
}

#[test]
fn allows_blanks_in_a_fraction() {
    for half in ["1 / 2", "1/ 2", "1\t/2"] {
        let text = format!("des (0 {half} 1,1,2)\n(0,a,0 {half} 1)\n");
        assert_eq!(
            Workbench::new().list("m.aut", text),
            "MDP; > | a 0:1/2 1:1/2; >"
        );
    }
}

#[test]
fn keeps_a_probabilistic_initial_state_or_refuses_the_syntax() {
    let bench = Workbench::new();
    let expected = "des (0 1/4 2,0,3)\n";
    let model = bench
        .parse("m.aut", "des (2 1/4 0 1/4 1 0 2,0,3)\n")
        .unwrap();
    assert_eq!(bench.print(&model, "aut"), expected);
    assert!(
        bench
            .print(&model, "dot")
            .contains("i2 -> s2 [label=\"0.75\"]")
    );
    for name in ["q.tra", "q.drn", "q.umb"] {
        let error = bench.print_as(&model, name, false).unwrap_err();
        assert!(
            error.contains("cannot hold a probabilistic initial state"),
            "{error}"
        );
    }
    let again = bench
        .parse("m.copar", bench.print(&model, "copar"))
        .unwrap();
    assert_eq!(bench.print(&again, "aut"), expected);
}

#[test]
fn refuses_bad_files() {
    let bench = Workbench::new();
    for (text, message) in [
        ("des (0,1)\n", "1:1: expected the header"),
        ("des (2,0,2)\n", "1:6: there is no state 2"),
        ("des (0 1/2 2,0,2)\n", "1:12: there is no state 2"),
        ("des (0 3/2 1,0,2)\n", "1:6: the probabilities sum to 1.5"),
        (
            "des (0 -1/2 1,0,2)\n",
            "1:8: the probability -0.5 is negative",
        ),
        ("des (0 1/2,0,2)\n", "1:11: expected a whole number"),
        (
            "des (0,2,2)\n(0,a,1)\n",
            "1:1: the number of transitions is declared as 2, but the file has 1",
        ),
        (
            "des (0,2,2)\n(1,a,1)\n(0,a,2)\n",
            "3:6: there is no state 2",
        ),
        (
            "des (0,1,2)\n(0,\"a,1)\n",
            "2:4: the label does not end with a quote",
        ),
        (
            "des (0,1,2)\n(0,a,1\n",
            "2:7: expected `)`, found the end of the line",
        ),
        (
            "des (0,1,2)\n(0,a,1 3/2 0)\n",
            "2:8: the probabilities sum to 1.5",
        ),
        (
            "des (0,1,2)\n(0,\"a\",1 0,5 0)\n",
            "2:4: there is a comma too many",
        ),
        (
            "des (0,0,100000000000000000)\n",
            "1:1: 100000000000000000 states are declared",
        ),
        (
            "des (0,4000000000,4000000000)\n(3999999999,a,0)\n",
            "1:1: the number of transitions is declared as 4000000000",
        ),
        (
            "des (0,0,4000000000)\n",
            "1:1: 4000000000 states are declared, far more than",
        ),
    ] {
        bench.refuses("m.aut", text, &format!("m.aut:{message}"));
    }
}
