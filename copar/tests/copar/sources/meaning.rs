//! What the language means. The expected transitions were worked out from its manual.

use super::exported;
use crate::sandbox::Sandbox;

#[test]
fn synchronised_weights_multiply_and_a_dtmc_shares_among_its_choices() {
    let source = "dtmc
        module a x : [0..2];
          [go] x=0 -> 1/3 : (x'=1) + 2/3 : (x'=2);
          [] x=0 -> (x'=1);
          [never] x=0 -> true;
        endmodule
        module b y : bool;
          [go] !y -> 0.1+0.2 : (y'=true) + 0.7 : true;
          [never] y & x=0 -> true;
        endmodule";
    let first = ["0 1 37/60", "0 2 1/20", "0 3 7/30", "0 4 1/10"];
    assert_eq!(exported(source, "", "tra")[..4], first);
    let states = [
        "0:(0,false)",
        "1:(1,false)",
        "2:(1,true)",
        "3:(2,false)",
        "4:(2,true)",
    ];
    assert_eq!(exported(source, "", "sta"), states);
}

#[test]
fn an_mdp_has_a_choice_for_each_combination_and_a_ctmc_adds_rates() {
    let modules = "
        module a x : [0..2]; [s] x=0 -> R : (x'=1); [s] x=0 -> R : (x'=2); endmodule
        module b y : [0..1]; [s] y=0 -> R : (y'=1); [s] y=0 -> R : (y'=1); endmodule";
    let mdp = exported(&format!("mdp const R = 1; {modules}"), "", "tra");
    assert_eq!(mdp[..4], ["0 0 1 1", "0 1 2 1", "0 2 1 1", "0 3 2 1"]);
    let ctmc = exported(&format!("ctmc const R = 3; {modules}"), "", "tra");
    assert_eq!(ctmc, ["0 1 18", "0 2 18", "1 1 1", "2 2 1"]);
}

#[test]
fn updates_read_the_old_state_and_one_of_weight_zero_is_skipped() {
    let source = "dtmc module m x : [0..1] init 1; y : [0..1];
        [] true -> 1 : (x'=y) & (y'=x) + 0 : (x'=mod(1,0)+7); endmodule";
    assert_eq!(exported(source, "", "sta"), ["0:(0,1)", "1:(1,0)"]);
    assert_eq!(exported(source, "", "lab"), ["1: 0"]);
}

#[test]
fn a_renaming_reaches_formulas_actions_and_constants_but_not_their_values() {
    let source = "mdp const A = 1; const B = A+1; formula done = x=A;
        module a x : [0..A]; [up] !done -> (x'=x+1); endmodule
        module b = a [x=y, A=B, up=rise] endmodule";
    let states = [
        "0:(0,0)", "1:(0,1)", "2:(0,2)", "3:(1,0)", "4:(1,1)", "5:(1,2)",
    ];
    assert_eq!(exported(source, "", "sta"), states);
    assert_eq!(
        exported(source, "--actions keep", "tra")[..2],
        ["0 0 3 1 up", "0 1 1 1 rise"]
    );
}

#[test]
fn initial_states_are_found_among_very_many_valuations() {
    let source = "dtmc module m a : int; b : [0..1000000000]; c : [-5..5]; d : bool;
        [] true -> true; endmodule
        init (a=-7 & b+c=999999999 & c>3 | b=a & a*2=6 & c=0) & !d endinit";
    let states = [
        "0:(-7,999999994,5,false)",
        "1:(-7,999999995,4,false)",
        "2:(3,3,0,false)",
    ];
    assert_eq!(exported(source, "", "sta"), states);
    assert_eq!(exported(source, "", "lab"), ["0: 0", "1: 0", "2: 0"]);
}

#[test]
fn arithmetic_is_that_of_prism() {
    let source = "dtmc module m
        a : [-9..9] init mod(-7,3); b : [-9..9] init round(-1.5); c : [-9..9] init floor(7/2);
        d : bool init !1=2; e : bool init false & mod(1,0)=0; f : [0..9] init true ? 2^3 : mod(1,0);
        endmodule";
    assert_eq!(exported(source, "", "sta"), ["0:(2,-1,3,true,false,8)"]);
}

#[test]
fn weights_are_fractions_wherever_they_have_one() {
    let rate = |expression: &str| {
        let source = format!(
            "ctmc const double p = 0.1; module m x : bool; [] true -> {expression} : true; endmodule"
        );
        exported(&source, "", "tra").remove(0).replace("0 0 ", "")
    };
    assert_eq!(rate("p*(1-p)"), "9/100");
    assert_eq!(rate("pow(1/3, -2)"), "9");
    assert_eq!(rate("pow(0.001, 1/3)"), "1/10");
    assert_eq!(rate("log(1000, 10)"), "3");
    assert_eq!(rate("min(1/3, 1/(x ? 1 : 2))"), "1/3");
    assert_eq!(rate("min(2, 1/0)"), "2");
    assert_eq!(rate("pow(2, 0.5) + (1/3 - pow(2, 0.5))"), "1/3");
}

#[test]
fn reward_items_add_up_and_the_empty_action_means_unlabelled_commands() {
    let source = "mdp module m x : [0..1];
        [] x=0 -> (x'=1); [a] x=0 -> (x'=1); endmodule
        rewards true : 1; x=0 : 1/2; [] true : 10+x; [] x=0 : 20; [a] true : 300; endrewards";
    assert_eq!(exported(source, "", "srew"), ["0 3/2", "1 1"]);
    assert_eq!(exported(source, "", "trew"), ["0 0 1 30", "0 1 1 300"]);
    assert_eq!(exported(source, "", "lab"), ["0: 0", "1: 1"]);
    // Storm gives a deadlock no reward.
    let sandbox = Sandbox::with(&[("m.prism", source)]);
    let outcome = sandbox.run("convert m.prism -o m.drn");
    assert!(outcome.stderr.contains("Storm drops it"), "{outcome:?}");
    sandbox.expect(0, "convert m.prism --for storm -o m.drn");
    assert!(sandbox.read("m.drn").contains("state 1 [0]"));
}

#[test]
fn the_other_model_types_are_those_of_their_exports() {
    let equivalent = |source: &str, ending: &str, export: &str, flags: &str| {
        let name = format!("e.{ending}");
        let sandbox = Sandbox::with(&[("m.txt", source), (&name, export)]);
        sandbox.expect(0, &format!("compare m.txt {name} --labels none {flags}"));
    };
    let lts = "module m x : [0..1]; [a] x=0 -> (x'=1); [b] x=1 -> (x'=0); endmodule";
    equivalent(lts, "aut", "des (0,2,2)\n(0,a,1)\n(1,b,0)\n", "");

    let intervals =
        "dtmc module m x : [0..1]; [] true -> [0.1,0.5] : (x'=0) + [0.2,1] : (x'=1); endmodule";
    assert_eq!(
        exported(intervals, "", "tra")[..2],
        ["0 0 [1/10,1/2]", "0 1 [1/2,9/10]"]
    );

    let automaton = "ma module m x : [0..2];
        <> x=0 -> 2 : (x'=1); <> x=0 -> 3 : (x'=0); <> x=1 -> 7 : (x'=2); [] x=1 -> (x'=0); endmodule";
    let head =
        "@type: MA\n@parameters\n\n@reward_models\n\n@nr_states\n2\n@nr_choices\n2\n@model\n";
    let urgent = "state 0 !5 init\n\taction 0\n\t\t0 : 0.6\n\t\t1 : 0.4\nstate 1 !0\n\taction 0\n\t\t0 : 1\n";
    equivalent(
        automaton,
        "drn",
        &format!("{head}{urgent}"),
        "--maximal-progress",
    );

    let pomdp = "pomdp observables x endobservables observable \"high\" = y>1;
        module m x : bool; y : [0..2]; [a] true -> 0.5 : (y'=mod(y+1,3)) + 0.5 : (x'=!x); endmodule";
    let observations = [
        "0:(false,false)",
        "1:(false,true)",
        "2:(true,false)",
        "3:(true,true)",
    ];
    assert_eq!(exported(pomdp, "", "obs"), observations);
}

#[test]
fn observations_are_compared_by_their_values() {
    let source = |declarations| {
        format!(
            "pomdp observables x, y endobservables module m {declarations}
            [a] true -> 0.25 : (x'=true) + 0.75 : (y'=true); endmodule"
        )
    };
    let (first, second) = (source("x : bool; y : bool;"), source("y : bool; x : bool;"));
    let other = first
        .replace("0.25 : (x'", "0.75 : (x'")
        .replace("0.75 : (y'", "0.25 : (y'");
    let sandbox = Sandbox::with(&[
        ("a.prism", &first),
        ("b.prism", &second),
        ("c.prism", &other),
    ]);
    sandbox.expect(0, "compare a.prism b.prism");
    sandbox.expect(1, "compare b.prism c.prism");
}

#[test]
fn the_encoding_has_the_same_bytes_on_any_threads() {
    // The states take three words, and fill several chunks.
    let source = "ctmc module m a : [0..40]; wide : int; b : [0..40]; wider : int; widest : int; c : [0..20];
        [] a<40 -> a+1 : (a'=a+1) & (wide'=-a) + 1/(b+1) : (b'=mod(b+1,41));
        [] c<20 & a+b>c -> 2 : (c'=c+1) & (widest'=c*c); endmodule
        label \"diagonal\" = a=b & wide+widest>0; rewards true : a/(c+1); endrewards";
    let sandbox = Sandbox::with(&[("m.prism", source)]);
    let bytes = |threads| {
        let (model, output) = (sandbox.path("m.prism"), sandbox.path("m.cpe"));
        let silent = &copar_formats::progress::Silent;
        copar_parse::parse(&model, &output, &Default::default(), threads, silent).unwrap();
        std::fs::read(output).unwrap()
    };
    let alone = bytes(1);
    assert!(sandbox.encode("m.prism").chunks().len() > 2);
    assert!(bytes(2) == alone && bytes(5) == alone);
}
