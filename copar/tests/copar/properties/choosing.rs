//! `--property`, and ranges in `--const`.

use super::asking;

const FILE: &str = "const int T = 2;
// About the start.
\"first\": P=? [ F<=T s=1 ]; // Soon.
\"odd\": Q=? [ F
    done ];
\"end\": P=? [ F \"odd\" ]
filter(sum, s)
\"rest\": 1 - \"first\"
\"last\": P=? [ F \"end\" ] @ 3
R{\"b\"}=? [ F \"end\" ]";

#[test]
fn the_other_properties_stand_in_nobodys_way() {
    let sandbox = asking(FILE);
    let line = "minimize m.tra --properties m.props -o q.tra";
    let first = "\"first\": P=? [ F<=2 \"s_eq_1\" ]; // Soon.";
    let cases = [
        ("--property first", first.to_owned()),
        ("--property 7", "R{\"b\"}=? [ F \"end\" ]".into()),
        (
            "--property rest",
            format!("{first}\n\"rest\": 1 - \"first\""),
        ),
        (
            "--property 7 --property end",
            "\"end\": P=? [ F \"odd\" ]\nR{\"b\"}=? [ F \"end\" ]".into(),
        ),
    ];
    for (flags, restated) in cases {
        sandbox.expect(0, &format!("{line} {flags}"));
        assert_eq!(sandbox.body("q.props"), restated);
        let has_comment = sandbox.read("q.props").contains("About the start");
        assert_eq!(has_comment, restated.contains("first"));
    }
    assert_eq!(
        sandbox.blocks("--properties m.props --property end"),
        [0; 4]
    );
    for (flags, cause) in [
        ("", "m.props:4:10: "),
        ("--property odd", "m.props:4:10: "),
        ("--property 4", "m.props:7:1: no quotient preserves"),
        ("--property last", "m.props:9:25: "),
        ("--property 8", "the file has 7 properties"),
    ] {
        sandbox.refuses(&format!("{line} {flags}"), cause);
    }
    sandbox.refuses("minimize m.tra --property 1", "with --properties");
}

#[test]
fn a_range_gives_a_property_for_each_value() {
    let cases = [
        (
            "const int B; \"p\": P=? [ F<=B done ]; P=? [ F done ]",
            "B=3:5",
            "\"p_B_3\": P=? [ F<=3 \"is_done\" ];\n\"p_B_4\": P=? [ F<=4 \"is_done\" ];\n\"p_B_5\": P=? [ F<=5 \"is_done\" ]; P=? [ F \"is_done\" ]",
        ),
        (
            "const double p; const int B; P>p [ F<=B done ]",
            "p=0.1:0.1:0.3,B=2",
            "P>0.1 [ F<=2 \"is_done\" ];\nP>0.2 [ F<=2 \"is_done\" ];\nP>0.3 [ F<=2 \"is_done\" ]",
        ),
        (
            "const int B; const int D; label \"l\" = s=B; P=? [ F<=D \"l\" ]",
            "B=1:2,D=0:5:9",
            "P=? [ F<=0 \"is_l\" ];\nP=? [ F<=5 \"is_l\" ];\nP=? [ F<=0 \"is_l_2\" ];\nP=? [ F<=5 \"is_l_2\" ]",
        ),
    ];
    for (original, constants, restated) in cases {
        let sandbox = asking(original);
        let line = format!("minimize m.tra --properties m.props --const {constants} -o q.tra");
        sandbox.expect(0, &line);
        assert_eq!(sandbox.body("q.props"), restated);
    }
}

#[test]
fn a_range_is_refused_where_one_value_is_needed() {
    let sandbox = asking("\"p\": P=? [ F<=N done ]; 1-\"p\"");
    let line = "minimize m.tra --properties m.props --const N=1:2";
    sandbox.refuses(line, "give the constant one value");
    sandbox.refuses(
        &format!("{line} --source m.prism"),
        "the model depends on `N`",
    );
    sandbox.refuses(&format!("{line} --label l=s=N"), "takes one value here");
    sandbox.refuses(&format!("{line},N=3"), "has a value already");
}
