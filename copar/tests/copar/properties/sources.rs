//! `--source` is compared with the export.

use super::{SOURCE, asking};

const LINE: &str = "minimize m.tra --properties m.props --source m.prism --const N=2 -o q.tra";

#[test]
fn the_source_of_another_model_is_refused() {
    let cases = [
        (SOURCE, "des (0,1,2)\n(0,\"a\",1)", "m.prism:1:1: "),
        (SOURCE, "{\"jani-version\": 1}", "m.prism:1:1: "),
        (SOURCE, "const int N;", "has no module"),
        ("dtmc", "mdp", "the source has the type MDP"),
        (
            "s : [0..3]",
            "s : [0..N]",
            "state 3, `s` is outside its range [0..2]",
        ),
        (
            "init 7",
            "init N",
            "state 0, which is initial, `n` lacks its initial value",
        ),
        ("done : bool;", "", "the model has the variable `done`"),
        (
            "done : bool;",
            "done : [0..1];",
            "has the type bool in the model",
        ),
        (
            "endmodule",
            "endmodule module o t : bool; [] true -> (t'=!t); endmodule",
            "the source has the variable `t`",
        ),
        (
            "endmodule",
            "endmodule init s=1 endinit",
            "which is initial, this does not hold",
        ),
        ("\"b\"", "\"c\"", "the model has the reward structure `b`"),
    ];
    for (old, new, cause) in cases {
        let sandbox = asking("R{\"a\"}=? [ F done ]");
        sandbox.write("m.prism", SOURCE.replace(old, new));
        sandbox.refuses(LINE, cause);
    }
}

#[test]
fn a_variable_that_never_changes_has_its_value_from_the_source() {
    let sandbox = asking("P=? [ F s=v & !off ]; filter(max, w)");
    let unchanged = "const int low = min(1); const int two = 2; formula shut = N>5 & s=0;
        module o v : [low..4]; off : bool; [] shut -> (v'=3); [] true -> (off'=off); endmodule
        module p = o [ v=w, off=out, low=two ] endmodule";
    sandbox.write("m.prism", format!("{SOURCE} {unchanged}"));
    sandbox.expect(0, LINE);
    assert_eq!(sandbox.labelled("s_eq_v_and_not_off"), [1]);
    assert!(sandbox.body("q.props").ends_with("filter(max, 2)"));
}

#[test]
fn a_label_of_the_property_file_may_be_in_the_export_too() {
    let sandbox = asking("label \"end\" = s=1; P=? [ F \"end\" ]");
    sandbox.expect(
        0,
        "minimize m.tra --properties m.props --labels end -o q.tra",
    );
    assert_eq!(sandbox.labelled("end"), [1]);
    sandbox.expect(0, "minimize m.tra --properties m.props --sta none -o q.tra");
    assert_eq!(sandbox.labelled("end"), [2]);
}

#[test]
fn a_structure_without_a_name_gets_one_beside_others() {
    let sandbox = asking("R=? [ C ]; R{2}=? [ C ]");
    sandbox.write("m2.srew", "4 1\n3 100\n");
    let modules = SOURCE.split("rewards").next().unwrap();
    sandbox.write(
        "m.prism",
        format!("{modules} rewards endrewards rewards \"a\" endrewards"),
    );
    sandbox.expect(0, LINE);
    let restated = "R{\"reward2\"}=? [ C ]; R{\"a\"}=? [ C ]";
    assert_eq!(sandbox.body("q.props"), restated);
    assert!(sandbox.read("q2.srew").contains("\"reward2\""));
}
