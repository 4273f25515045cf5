//! A fault in a source gets its place and its cause.

use crate::sandbox::Sandbox;

#[track_caller]
fn refused(source: &str, flags: &str, cause: &str) {
    let sandbox = Sandbox::with(&[("m.prism", source)]);
    sandbox.refuses(&format!("convert m.prism -o m.cpe {flags}"), cause);
    assert_eq!(sandbox.list(""), ["m.prism", "tmp"]);
}

fn with_commands(commands: &str) -> String {
    format!(
        "dtmc global g : bool;\nmodule m x : [0..3];\n{commands}\nendmodule\nmodule n y : bool; endmodule"
    )
}

#[test]
fn a_fault_in_a_state_comes_with_a_shortest_path() {
    let source = with_commands("[] true -> 0.5 : (x'=x+1) & (g'=!g) + 0.5 : (x'=x*3);");
    let expected = "m.prism:3:49: `x` would become 6, which is outside its range [0..3]";
    refused(&source, "", expected);
    let path = "in the state (g=false, x=2, y=false)
a shortest path to it, with the variables that each step changes:
    0: g=false, x=0, y=false
    1: g=true, x=1
    2: g=false, x=2";
    refused(&source, "", path);
    let reward = with_commands("[] x<3 -> (x'=x+1);") + "\nrewards true : 1/(2-x); endrewards";
    refused(
        &reward,
        "",
        "m.prism:6:16: this is inf, which is not finite",
    );
    refused(&reward, "", "    2: x=2");
    Sandbox::with(&[("m.prism", &reward)]).expect(0, "inspect m.prism --rewards none");
}

#[test]
fn commands_are_checked() {
    for (commands, cause) in [
        (
            "[] true -> 0.5 : true + 0.4 : true;",
            "3:1: the probabilities sum to 0.9, not to 1",
        ),
        (
            "[] true -> x-1 : true + 2 : true;",
            "3:12: the weight -1 is negative",
        ),
        ("[] true -> 0/0 : true;", "3:12: this is NaN"),
        ("[] true -> [0.6,0.4] : true;", "3:13: "),
        (
            "[] true -> [0.1,0.4] : true;",
            "the upper bounds sum to 0.4",
        ),
        ("[] true -> (x'=2^-1);", "a negative power"),
        (
            "[] mod(1,x)=0 -> true;",
            "3:4: the divisor of mod is not positive",
        ),
        (
            "[] true -> (x'=x/1);",
            "`x` has the type int, but this has the type double",
        ),
        ("[] x -> true;", "where a condition is needed"),
        (
            "[] true -> (y'=true);",
            "cannot set `y`, which belongs to another module",
        ),
        (
            "[a] true -> (g'=true);",
            "cannot set the global variable `g`",
        ),
        ("[] true -> (x'=1) & (x'=2);", "sets `x` twice"),
        ("[] z=1 -> true;", "3:4: `z` is not known"),
        ("<> true -> 2 : true;", "needs the model type `ma`"),
        ("[] true -> (x=1);", "m.prism:3:"),
        ("[] true (x'=1);", "m.prism:3:"),
        ("[] true -> (x'=1)", "4:1: expected `;`"),
    ] {
        refused(&with_commands(commands), "", cause);
    }
}

#[test]
fn declarations_are_checked() {
    let module = "module m x : [0..1]; [] true -> true; endmodule";
    for (rest, cause) in [
        ("pta", "does not support probabilistic timed automata"),
        ("smg player p m endplayer", "does not support games"),
        (
            "system m endsystem",
            "does not support `system ... endsystem`",
        ),
        ("dtmc mdp", "type is declared already"),
        ("global x : bool;", "another variable has the name `x`"),
        ("global y : [2..1];", "the range [2..1] of `y` is empty"),
        ("global y : [0..1] init 2;", "2 is outside the range"),
        (
            "module n = m [y=z] endmodule",
            "must rename the variable `x`",
        ),
        ("module n = k [x=z] endmodule", "there is no module `k`"),
        ("init x=2 endinit", "no state meets this condition"),
        ("label \"init\" = true;", "another label has the name"),
        (
            "rewards [b] true : 1; endrewards",
            "no command has the action `b`",
        ),
        (
            "const a; const double b; const c; global y : [a..floor(b)];",
            "`a`, `b` have no values; give --const a=VALUE,b=VALUE",
        ),
        (
            "formula f = !f; label \"l\" = f;",
            "is defined in terms of itself",
        ),
    ] {
        refused(&format!("{module} {rest}"), "", cause);
    }
}

#[test]
fn limits_end_what_would_not_end() {
    let counter = "dtmc module m x : int; [] true -> (x'=x+1); endmodule";
    refused(
        counter,
        "--max-states 1000",
        "more than 1000 states; raise the limit with --max-states",
    );
    let everything = "dtmc module m x : int; y : int; endmodule init true endinit";
    refused(everything, "--max-states 1000", "more than 1000 states");

    let formula = |level| format!("formula f{} = f{level} + f{level};", level + 1);
    let doubling: String = (0..18).map(formula).collect();
    let source =
        format!("dtmc formula f0 = x; {doubling} module m x : [0..9]; [] f18>0 -> true; endmodule");
    refused(&source, "", "more than 200000 operators");

    let source = "ctmc module m x : bool; [] true -> pow(1.1, 99999) - 1 : true; endmodule";
    refused(source, "", "more than 65536 bits");
}
