//! Where PRISM and Storm differ, and what only Storm has. `tests/storm` confirms Storm's side.

use super::{COIN, asking};
use crate::sandbox::Sandbox;

/// A path through the values of `x` from -3 to 3. `b` holds where `x` is odd, and `top` at its end.
fn line(exporter: &str) -> Sandbox {
    let mut text = format!(
        "// Exported by {exporter}\n@type: DTMC\n@parameters\n\n@reward_models\n\n@nr_states\n7\n@model\n"
    );
    for state in 0..7 {
        let label = [(0, " init"), (6, " top")].map(|(at, name)| name.repeat((state == at).into()));
        let (x, b, next) = (state - 3, ["b", "!b"][state as usize % 2], 6.min(state + 1));
        let label = label.concat();
        text += &format!("state {state}{label}\n//[{b} & x={x}]\n\taction 0\n\t\t{next} : 1\n");
    }
    Sandbox::with(&[("m.drn", &text)])
}

/// The values of `x` at which `condition` holds, and the notes.
fn holding(exporter: &str, condition: &str, flags: &str) -> (Vec<i32>, String) {
    let sandbox = line(exporter);
    sandbox.write("m.props", format!("P=? [ F {condition} ]"));
    let line = format!("minimize m.drn --properties m.props --variables x -o q.tra {flags}");
    let outcome = sandbox.run(&line);
    assert_eq!(outcome.status, 0, "{condition}: {}", outcome.stderr);
    let restated = sandbox.body("q.props");
    let states = sandbox.labelled(restated.split('"').nth(1).unwrap());
    let values = states.into_iter().map(|state| state as i32 - 3).collect();
    (values, outcome.stderr)
}

#[test]
fn an_expression_is_grouped_as_by_the_tool_that_wrote_the_export() {
    let cases: [(&str, &[i32], &[i32]); 8] = [
        ("x=1 => x=2 => x=3", &[-3, -2, -1, 0, 1, 2, 3], &[1, 3]),
        ("-x^2=4", &[-2, 2], &[]),
        ("!x=1 & b", &[-3, -1, 3], &[-3, -2, -1, 0, 2, 3]),
        ("x=0 | b & !x=1 | x=2", &[-3, -1, 0, 2, 3], &[-3, -1, 0, 3]),
        ("\"top\" & x=1 | b", &[-3, -1, 1, 3], &[3]),
        ("x=0 | b & \"top\"", &[0, 3], &[3]),
        ("\"top\" & b => x=1", &[-3, -2, -1, 0, 1, 2], &[]),
        ("(!x=1) & b | x=1", &[-3, -1, 1, 3], &[-3, -1, 3]),
    ];
    for (condition, in_prism, in_storm) in cases {
        for (exporter, flags, wanted, is_noted) in [
            ("prism", "", in_prism, false),
            ("storm", "", in_storm, false),
            ("storm", "--for prism", in_prism, false),
            ("another", "", in_prism, true),
        ] {
            let (found, notes) = holding(exporter, condition, flags);
            assert_eq!(found, wanted, "{condition} by {exporter} {flags}");
            assert_eq!(notes.contains("Storm puts brackets"), is_noted, "{notes}");
        }
    }
}

#[test]
fn a_model_in_the_library_remembers_who_wrote_it() {
    let sandbox = line("storm");
    let model = copar::Model::read(sandbox.path("m.drn"), &Default::default()).unwrap();
    let blocks = |flags: &[&str]| {
        let asked = ["--labels=none", "--label=l = x=1 => x=2 => x=3"];
        let options = copar::Options::from_flags(asked.iter().chain(flags)).unwrap();
        model.minimize(&options).unwrap().block_count()
    };
    assert_eq!([blocks(&[]), blocks(&["--for=prism"])], [7, 1]);
}

#[test]
fn what_the_tools_group_alike_or_only_one_reads_gets_no_note() {
    let cases: [(&str, &[i32]); 9] = [
        ("x=0 | b & x>0 => x=1", &[-3, -2, -1, 1, 2]),
        ("!b=true & x>0", &[2]),
        ("\"top\" | x=0 & !b", &[0, 3]),
        ("\"top\" => b => x=3", &[-3, -2, -1, 0, 1, 2, 3]),
        ("b = !(x>0)", &[-3, -1, 2]),
        ("b ? x>1 ? true : false : x<0", &[-2, 3]),
        ("2*x%3=2", &[-2, 1]),
        ("exactlyOneOf(b, x>1)", &[-3, -1, 1, 2]),
        ("min(x)=+1", &[1]),
    ];
    for (condition, wanted) in cases {
        for exporter in ["storm", "another"] {
            let (found, notes) = holding(exporter, condition, "");
            assert_eq!(found, wanted, "{condition} by {exporter}");
            assert!(!notes.contains("brackets"), "{notes}");
        }
    }
}

#[test]
fn each_tool_has_its_own_arithmetic() {
    let cases: [(&str, &[i32], &[i32]); 3] = [
        ("mod(x,3)=0", &[-3, 0, 3], &[0, 3]),
        ("x/x=x/x", &[-3, -2, -1, 0, 1, 2, 3], &[-3, -2, -1, 1, 2, 3]),
        ("(3-x)/(-2)=0", &[3], &[3]),
    ];
    for (condition, in_prism, in_storm) in cases {
        assert_eq!(holding("prism", condition, "").0, in_prism, "{condition}");
        assert_eq!(holding("storm", condition, "").0, in_storm, "{condition}");
    }
    assert_eq!(holding("storm", "2^x=0.5", "").0, [-1]);
    assert_eq!(holding("storm", "(0-x)^2=4", "").0, [-2, 2]);
    let sandbox = line("storm");
    sandbox.refuses("minimize m.drn --label l=(-x)^2=4", "as in (0-x)");
}

#[test]
fn a_note_tells_where_rounding_decides() {
    let is_noted = |condition| holding("prism", condition, "").1.contains("rounding or");
    for condition in ["x*0.1<=0.3", "x*0.1-0.3>0", "ceil(x*0.1*10)=3", "x/x=1"] {
        assert!(is_noted(condition), "{condition}");
    }
    for condition in ["x/10<=0.3", "x*0.1<0.25", "x<=3", "x!=3 & x*0.1<=0.3"] {
        assert!(!is_noted(condition), "{condition}");
    }
}

/// Each with whether a weak quotient of a DTMC, and one of a CTMC, preserves it.
const STORMS_OWN: [(&str, [bool; 2]); 17] = [
    ("Tmin=? [ F done ]", [false, true]),
    ("T<5 [ F done ]", [false, true]),
    ("LRA=? [ done ]", [false, true]),
    ("R{\"a\"}=? [ MP ]", [false, true]),
    ("P=? [ F^{rew{\"a\"}<=4} done ]", [true, true]),
    ("P=? [ true Urew{\"a\"}[1,2] done ]", [true, true]),
    ("P=? [ F{\"a\"}[1,2],<=3 done ]", [false, true]),
    ("P=? [ F rew<=2 done ]", [true, true]),
    ("P=? [ F time<=2 done ]", [false, true]),
    ("P=? [ F{steps<=2} done ]", [false, false]),
    ("R{\"a\"}=? [ C{\"b\"}<=2 ]", [true, true]),
    ("R{\"a\"}=? [ Cdiscount=0.5 ]", [false, false]),
    ("P=? [ F done || F \"end\" ]", [true, true]),
    ("P=? [ F \"end\" & !X done ]", [false, false]),
    ("quantile(min k, P>0.5 [ F{\"b\"}<=k done ])", [true, true]),
    ("multilex(P=? [ F done ], R{\"a\"}=? [ C ])", [true, true]),
    ("P=? [ HOA: { \"a.hoa\", \"p\" -> done } ]", [false, false]),
];

#[test]
fn storms_operators_are_restated_and_refused_where_a_weak_quotient_changes_them() {
    for (property, survives) in STORMS_OWN {
        let sandbox = asking(property);
        sandbox.expect(0, "minimize m.tra --properties m.props -o q.tra");
        let wanted = property.replace("done", "\"is_done\"");
        assert_eq!(sandbox.body("q.props"), wanted);
        let written = sandbox.list("");
        let rewards = written
            .iter()
            .filter(|name| name.starts_with('q') && name.ends_with("srew"));
        let named = ["{\"a\"}", "{\"b\"}", "rew<"].map(|name| usize::from(property.contains(name)));
        assert_eq!(rewards.count(), named.iter().sum::<usize>(), "{property}");
        for (model_type, survives) in ["dtmc", "ctmc"].into_iter().zip(survives) {
            let line = format!("minimize m.tra --type {model_type} --properties m.props -e weak");
            match survives {
                true => drop(sandbox.expect(0, &line)),
                false => sandbox.refuses(&line, "single steps"),
            }
        }
    }
}

#[test]
fn a_word_that_only_one_tool_reserves_may_be_a_name() {
    for name in "A E W T LRA Pmax filter formula label rate prob time steps rew quantile".split(' ')
    {
        let sandbox = asking(&format!(
            "{name}<2; P=? [ F {name}<=1 ]; P=? [ G {name}=1 U<=3 {name}>(2) & done ]"
        ));
        sandbox.write("m.sta", COIN[1].1.replacen('s', name, 1));
        sandbox.expect(0, "minimize m.tra --properties m.props -o q.tra");
        let wanted =
            "\"x_lt_2\"; P=? [ F \"x_le_1\" ]; P=? [ G \"x_eq_1\" U<=3 \"x_gt_2_and_done\" ]";
        assert_eq!(sandbox.body("q.props"), wanted.replace('x', name));
    }
}

#[test]
fn a_label_that_holds_nowhere_is_spelled_out_beside_drn() {
    let sandbox = asking("\"odd\": P=? [ !\"odd\" U s>3 | P>0 [ F \"end\" ] ] // \"odd\"");
    sandbox.expect(0, "minimize m.tra --properties m.props -o q.drn");
    let wanted = "\"odd\": P=? [ !? U ? | P>0 [ F \"end\" ] ] // \"odd\"";
    let wanted = wanted.replace("? U ?", "(\"init\" & !\"init\") U (\"init\" & !\"init\")");
    assert_eq!(sandbox.body("q.props"), wanted);
    sandbox.expect(0, "minimize m.tra --properties m.props -o q.umb");
    assert!(sandbox.body("q.props").contains("!\"odd\" U \"s_gt_3\""));
}

#[test]
fn prism_is_given_the_number_of_a_structure_that_has_a_keyword_for_its_name() {
    let sandbox = asking("R{\"a\"}=? [ C ]; R{\"rate\"}=? [ C ]");
    sandbox.write("m2.srew", COIN[4].1.replace("\"b\"", "\"rate\""));
    sandbox.expect(0, "minimize m.tra --properties m.props -o q.tra");
    assert_eq!(sandbox.body("q.props"), "R{\"a\"}=? [ C ]; R{2}=? [ C ]");
    sandbox.expect(0, "minimize m.tra --properties m.props -o q.drn");
    assert_eq!(sandbox.body("q.props"), sandbox.read("m.props"));
}
