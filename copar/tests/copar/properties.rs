//! `--properties`, `--label`, `--variables` and `--valuations`.

mod choosing;
mod dialects;
mod routes;
mod sources;

use crate::sandbox::{Sandbox, columns};

/// A coin is tossed in state 0. States 1 and 2 differ only in their variables.
const COIN: [(&str, &str); 5] = [
    ("m.tra", "4 5\n0 1 0.5\n0 2 0.5\n1 3 1\n2 3 1\n3 3 1\n"),
    (
        "m.sta",
        "(s,n,done)\n0:(0,7,false)\n1:(1,-2,false)\n2:(2,-2,false)\n3:(3,7,true)\n",
    ),
    ("m.lab", "0=\"init\" 1=\"end\" 2=\"odd\"\n0: 0\n3: 1\n"),
    ("m1.srew", "# Reward structure \"a\"\n4 1\n0 1\n"),
    ("m2.srew", "# Reward structure \"b\"\n4 1\n3 100\n"),
];

const SOURCE: &str = "dtmc const int N; const K = N+1; // const int ignored;
    formula twice = 2*s; formula high = twice>N; label \"end\" = false; label \"low\" = !high;
    module m s : [0..3]; n : [-2..7] init 7; done : bool; [] s<3 -> (s'=s+1); endmodule
    rewards \"a\" s=0 : 1; endrewards rewards \"b\" done : 100; endrewards";

impl Sandbox {
    /// The lines of a file of PRISM's, without comments and empty lines.
    fn body(&self, name: &str) -> String {
        let text = self.read(name);
        let is_content = |line: &&str| !line.is_empty() && !line.starts_with(['#', '/']);
        let lines: Vec<_> = text.lines().filter(is_content).collect();
        lines.join("\n")
    }

    fn blocks(&self, flags: &str) -> Vec<usize> {
        columns(&self.expect(0, &format!("minimize m.tra --blocks - {flags}"))).1
    }

    /// The states that have the label `name` in `q.lab`.
    fn labelled(&self, name: &str) -> Vec<usize> {
        let body = self.body("q.lab");
        let (header, lines) = body.split_once('\n').unwrap();
        let suffix = format!("=\"{name}\"");
        let index = header.split(' ').find_map(|one| one.strip_suffix(&suffix));
        let index = index.unwrap_or_else(|| panic!("{name} is not in {header}"));
        let rows = lines.lines().filter_map(|line| line.split_once(':'));
        rows.filter(|(_, labels)| labels.split(' ').any(|label| label == index))
            .map(|(state, _)| state.parse().unwrap())
            .collect()
    }
}

fn asking(properties: &str) -> Sandbox {
    let sandbox = Sandbox::with(&COIN);
    sandbox.write("m.props", properties);
    sandbox.write("m.prism", SOURCE);
    sandbox
}

#[test]
fn a_quotient_has_only_the_variables_that_are_true_of_its_blocks() {
    let sandbox = Sandbox::with(&COIN);
    let outcome = sandbox.run("minimize m.tra -o q.tra");
    assert!(outcome.stderr.contains("not true of whole blocks: s;"));
    // PRISM would list these states in another order without `block`.
    let numbered = "(block,n,done)\n0:(0,7,false)\n1:(1,-2,false)\n2:(2,7,true)";
    assert_eq!(sandbox.body("q.sta"), numbered);

    sandbox.expect(0, "minimize m.tra -o q.tra --valuations representative");
    assert!(
        sandbox
            .body("q.sta")
            .contains("1:(1,-2,false)\n2:(3,7,true)")
    );
    sandbox.expect(0, "minimize m.tra -o q.tra --variables s");
    assert_eq!(sandbox.body("q.sta"), COIN[1].1.trim_end());
    assert!(!sandbox.read("q.lab").contains("bit"));
    sandbox.expect(0, "minimize m.tra -o q.tra --valuations none");
    assert!(!sandbox.path("q.sta").exists());
}

#[test]
fn prism_is_not_left_to_invent_a_variable_that_would_mislead_it() {
    let sandbox = Sandbox::with(&COIN[..3]);
    sandbox.write("m.sta", "(x)\n0:(0)\n1:(1)\n2:(2)\n3:(3)\n");
    sandbox.expect(0, "minimize m.tra -o q.tra");
    assert_eq!(sandbox.body("q.sta"), "(block)\n0:(0)\n1:(1)\n2:(2)");
    sandbox.write("m.sta", "(y)\n0:(0)\n1:(1)\n2:(2)\n3:(3)\n");
    sandbox.expect(0, "minimize m.tra -o q.tra");
    assert!(!sandbox.path("q.sta").exists());
    sandbox.expect(0, "minimize m.tra --labels none -o q.tra");
    assert_eq!(sandbox.body("q.sta"), "(block)\n0:(0)");
}

#[test]
fn variables_of_every_sign_and_type_keep_states_apart() {
    let values = ["0", "1", "-1", "4294967297", "0.5", "1/3", "1"];
    let rows = values.iter().enumerate();
    let lines: String = rows
        .map(|(state, value)| format!("{state}:(0,{value})\n"))
        .collect();
    let sandbox = Sandbox::with(&[("m.tra", "7 0\n"), ("m.sta", &format!("(a,v)\n{lines}"))]);
    assert_eq!(sandbox.blocks("--variables v"), [0, 1, 2, 3, 4, 5, 1]);
    assert_eq!(sandbox.blocks("--variables a"), [0; 7]);
}

#[test]
fn conditions_mean_what_they_mean_in_prism() {
    let cases: [(&str, &[usize]); 19] = [
        ("s>=1&s<=2", &[1, 2]),
        ("n<0|s>2", &[1, 2, 3]),
        ("s/2=0.5", &[1]),
        ("mod(n,3)=1", &[0, 1, 2, 3]),
        ("round(n/4)=0", &[1, 2]),
        ("floor(n/4)+ceil(s/2)=0", &[1, 2]),
        ("-s^2=4", &[2]),
        ("2^s^2=512", &[3]),
        ("s-1-1=0", &[2]),
        ("pow(s,0.5)>log(s+1,2)-0.3", &[0, 1, 2, 3]),
        ("s>0=>s>1=>done", &[0, 1, 3]),
        ("!s=1<=>done|n<0&s=2", &[1, 2, 3]),
        ("(done?1:s=0?2:3)=2", &[0]),
        ("min(s,n,1.5)=max(1,1.5)", &[3]),
        ("s>0&mod(4,s)=0", &[1, 2]),
        ("s/s=s/s", &[0, 1, 2, 3]),
        ("func(floor,s/2)=1", &[2, 3]),
        ("\"end\"|\"init\"", &[0, 3]),
        ("\"low\"|s=K", &[0, 1, 3]),
    ];
    let sandbox = asking("");
    let labels = cases.iter().enumerate();
    let flags: String = labels
        .map(|(index, (text, _))| format!(" --label c{index}={text}"))
        .collect();
    let line = "minimize m.tra --variables s --source m.prism --const N=2 -o q.tra";
    sandbox.expect(0, &format!("{line}{flags}"));
    for (index, (text, states)) in cases.into_iter().enumerate() {
        assert_eq!(sandbox.labelled(&format!("c{index}")), states, "{text}");
    }
    assert_eq!(sandbox.labelled("end"), [3]);
}

#[test]
fn properties_are_restated_over_labels() {
    let cases = [
        ("\"p\": P=? [ F s=1 ]", "\"p\": P=? [ F \"s_eq_1\" ]"),
        (
            "P=? [ !\"end\" U (done) ]",
            "P=? [ !\"end\" U \"is_done\" ]",
        ),
        ("P=? [ F \"end\" & n>0 ]", "P=? [ F \"end_and_n_gt_0\" ]"),
        ("label \"l\" = s<2; E [ G \"l\" ];", "E [ G \"l\" ];"),
        ("P=? [ F \"low\" ]", "P=? [ F \"low\" ]"),
        (
            "P>0.5 [ X s=1 ] & s>0 & !done | high",
            "P>0.5 [ X \"s_eq_1\" ] & \"s_gt_0_and_not_done\" | \"is_high\"",
        ),
        ("P=? [ F<=K (s=N) ]", "P=? [ F<=3 \"s_eq_N\" ]"),
        (
            "const double p = 1/K;\nconst double t = -N;\nP>p [ F<=0-t done ]",
            "P>(1/3) [ F<=0-(-2.0) \"is_done\" ]",
        ),
        (
            "const double T; const double L = 2*T; P=? [ F[T,L] s=1 ]",
            "const double T;\nP=? [ F[T,(2*T)] \"s_eq_1\" ]",
        ),
        ("filter(max, twice)", "filter(max, (2*s))"),
        ("R{2}=? [ C<=3 ]", "R{\"b\"}=? [ C<=3 ]"),
        (
            "R{N}=? [ S ]; Rmax=? [ I=1 ]",
            "R{\"b\"}=? [ S ]; R{\"a\"}max=? [ I=1 ]",
        ),
        (
            "\"a\": S=? [ s=1 ]\n1-\"a\"",
            "\"a\": S=? [ \"s_eq_1\" ]\n1-\"a\"",
        ),
        (
            "multi(Pmax=? [ F s=1 ], R{\"b\"}<=4 [ C ])",
            "multi(Pmax=? [ F \"s_eq_1\" ], R{\"b\"}<=4 [ C ])",
        ),
        (
            "P=? [ (G F s=1) {n<0}{max} ]",
            "P=? [ (G F \"s_eq_1\") {\"n_lt_0\"}{max} ]",
        ),
    ];
    for (original, restated) in cases {
        let sandbox = asking(original);
        let line = "minimize m.tra --properties m.props --source m.prism --const N=2 -o q.tra";
        sandbox.expect(0, line);
        assert_eq!(sandbox.body("q.props"), restated);
    }
}

#[test]
fn just_what_is_asked_is_preserved() {
    let cases = [
        ("P=? [ F s=1 ]", [0, 1, 2, 2]),
        ("P=? [ F s>=0 ]", [0, 0, 0, 0]),
        ("P=? [ F \"end\" ]", [0, 1, 1, 2]),
        ("R=? [ C<=1 ]", [0, 1, 1, 1]),
        ("R{\"b\"}=? [ C<=1 ]", [0, 1, 1, 2]),
        ("filter(max, P=? [ F \"odd\" ], \"init\")", [0, 0, 0, 0]),
        ("P=? [ X \"init\" ]", [0, 1, 1, 1]),
        ("filter(avg, P=? [ F \"odd\" ], n<0)", [0, 1, 2, 3]),
        ("filter(max, n)", [0, 1, 1, 2]),
    ];
    for (properties, blocks) in cases {
        let found = asking(properties).blocks("--properties m.props");
        assert_eq!(found, blocks, "{properties}");
    }
    let sandbox = asking("P=? [ F s>=0 ]");
    assert_eq!(
        sandbox.blocks("--properties m.props --labels end"),
        [0, 1, 1, 2]
    );
    assert_eq!(
        sandbox.blocks("--properties m.props --rewards a"),
        [0, 1, 1, 1]
    );
}

#[test]
fn initial_states_that_are_averaged_stay_apart() {
    let sandbox = asking("filter(avg, P=? [ F \"end\" ], \"init\")");
    sandbox.write("m.lab", "0=\"init\" 1=\"end\"\n0: 0\n1: 0\n2: 0\n3: 1\n");
    sandbox.expect(0, "minimize m.tra --properties m.props -o q.tra");
    assert_eq!(sandbox.labelled("init"), [0, 1, 2]);
    let outcome = sandbox.run("minimize m.tra -o q.tra");
    assert!(
        outcome
            .stderr
            .contains("3 initial states fall into 2 blocks")
    );
}

#[test]
fn a_note_tells_when_init_holds_in_more_than_the_initial_states() {
    let sandbox = Sandbox::with(&COIN);
    let is_noted = |flags: &str| {
        let outcome = sandbox.run(&format!("minimize m.tra -o q.tra {flags}"));
        outcome.stderr.contains("a condition on \"init\"")
    };
    assert!(!is_noted(""));
    assert!(is_noted("--labels none --rewards none"));
    assert!(!is_noted("--labels init --rewards none"));
}

#[test]
fn the_source_says_which_structure_a_number_means() {
    let sandbox = asking("Rmin=? [ F \"end\" ]; R{\"a\"}=? [ S ]");
    let modules = SOURCE.split("rewards").next().unwrap();
    let source = format!("{modules} rewards \"b\" endrewards rewards \"a\" endrewards");
    sandbox.write("m.prism", source);
    sandbox.expect(
        0,
        "minimize m.tra --properties m.props --source m.prism -o q.tra",
    );
    assert!(sandbox.body("q.props").starts_with("R{\"b\"}min=?"));
    let outcome = sandbox.run("minimize m.tra --properties m.props -o q.tra");
    assert!(outcome.stderr.contains("took reward structure 1 to be `a`"));
}

/// PRISM's export of a CTMC in which two actions lead from state 0 to state 1. It does not tell
/// which of them has the reward `unclear`.
const TWO_ACTIONS: [(&str, &str); 4] = [
    (
        "m.tra",
        "# Transitions (CTMC)\n2 3\n0 1 1 a\n0 1 2 b\n1 0 4 c\n",
    ),
    ("m1.trew", "# Reward structure \"unclear\"\n2 1\n0 1 5\n"),
    ("m2.trew", "# Reward structure \"back\"\n2 1\n1 0 7\n"),
    ("m.props", "R{\"back\"}=? [ S ]"),
];

#[test]
fn a_reward_structure_that_no_property_names_is_not_read() {
    let sandbox = Sandbox::with(&TWO_ACTIONS);
    let line = "minimize m.tra --properties m.props -o q.tra";
    sandbox.expect(0, line);
    assert_eq!(sandbox.body("q.trew"), "2 1\n1 0 7");
    sandbox.write("m.props", "R{\"unclear\"}=? [ S ]");
    sandbox.refuses(line, "ambiguous");
}

#[test]
fn prisms_export_with_properties_gives_umb_for_prism() {
    let sandbox = Sandbox::with(&TWO_ACTIONS);
    let written = |flags: &str| {
        sandbox.expect(
            0,
            &format!("minimize m.tra --properties m.props -o q.umb {flags}"),
        );
        std::fs::read(sandbox.path("q.umb")).unwrap()
    };
    assert_eq!(written(""), written("--for prism"));
    assert_ne!(written(""), written("--for storm"));
}

#[test]
fn the_stages_write_the_same_files_as_minimize() {
    let sandbox = asking("R{2}=? [ F s=1 ]; filter(max, n)");
    let line = "minimize m.tra --properties m.props --keep kept -o q.tra";
    sandbox.expect(0, line);
    sandbox.expect(0, "quotient kept.cpe kept.cpr -o r.tra");
    for ending in ["tra", "lab", "sta", "srew", "props"] {
        let [q, r] = ["q", "r"].map(|stem| sandbox.read(&format!("{stem}.{ending}")));
        assert_eq!(q, r);
    }
    sandbox.refuses(
        "quotient kept.cpe kept.cpr -o r.tra --valuations none",
        "drops",
    );
    sandbox.refuses("minimize kept.cpe --variables s", "prepared for other");

    // These would go by the wrong reward structure now.
    sandbox.expect(0, "minimize m.tra -o q.tra");
    assert!(!sandbox.path("q.props").exists());
}

#[test]
fn the_users_properties_are_never_replaced() {
    let sandbox = asking("P=? [ F s=1 ]");
    sandbox.expect(
        0,
        "minimize m.tra --properties m.props --keep kept -o q.tra",
    );
    sandbox.refuses(
        "minimize m.tra --properties m.props -o m.umb",
        "would replace",
    );
    sandbox.refuses("quotient kept.cpe kept.cpr -o m.drn", "would replace");
    sandbox.refuses("minimize m.tra --properties q.props -o q.tra", "overwrite");
    sandbox.refuses(
        "minimize m.tra --properties m.props --blocks m.props",
        "overwrite",
    );
    sandbox.expect(0, "minimize m.tra -o m.drn");
    assert_eq!(sandbox.read("m.props"), "P=? [ F s=1 ]");
}

#[test]
fn what_cannot_be_answered_is_refused_at_its_place() {
    let deep = format!("{}s{}", "(".repeat(101), ")".repeat(101));
    let negated = format!("{}done", "!".repeat(101));
    let doubling: String = (0..40)
        .map(|k| format!("formula f{} = f{k}+f{k};", k + 1))
        .collect();
    let doubling = format!("formula f0 = s; {doubling} f40>0");
    let cases = [
        ("", "", "has no property"),
        (
            "P=? [ F s=1 ",
            "",
            "m.props:1:13: expected an operator or `]`",
        ),
        ("P=? [ F s= ]", "", "m.props:1:12: expected an expression"),
        ("\nP=? [ F t=1 ]", "", "m.props:2:9: `t` is not known"),
        ("P=? [ F \"goal\" ]", "", "there is no label `goal`"),
        ("P=? [ F s&done ]", "", "`s` is a number"),
        ("P=? [ F s=done ]", "", "cannot take the types int and bool"),
        ("P=? [ F sqrt(s)=1 ]", "", "no function `sqrt`"),
        ("P=? [ F mod(1,s)=1 ]", "", "in state 0, the divisor"),
        ("P=? [ F pow(n,99)>1 ]", "", "not below 2^53"),
        ("const int C1; P=? [ F s=C1 ]", "", "--const C1=VALUE"),
        (
            "const int T; P=? [ F<=T done ]",
            "--const T=0.5",
            "has the type int",
        ),
        (
            "const int T; P=? [ F<=T done ]",
            "--const T=9:1",
            "expected a range",
        ),
        (
            "const int T = 1; done",
            "--const T=2",
            "has a value already",
        ),
        ("const int s = 1; done", "", "is taken already"),
        ("formula f = g; formula g = f; f", "", "in terms of itself"),
        ("R{3}=? [ S ]", "", "with the number 3"),
        ("R{\"c\"}=? [ S ]", "", "no reward structure `c`"),
        ("filter(sum, P=? [ F done ])", "", "no quotient preserves"),
        (
            "P=? [ F \"init\" ]",
            "--initial 1 -o q.tra",
            "--initial would change",
        ),
        (
            "filter(max, P=? [ F s=0 ])",
            "--initial 3 --reachable -o q.tra",
            "--reachable drops",
        ),
        (
            "done",
            "--label end=done",
            "--label:1:1: the name `end` is taken",
        ),
        ("done", "--label l=P>0[F(done)]", "about one state"),
        ("done", "--variables t", "--variables names `t`"),
        (&deep, "", "nested more than 100"),
        (&negated, "", "nested more than 100"),
        (&doubling, "", "formulas written out"),
    ];
    for (properties, flags, cause) in cases {
        let line = format!("minimize m.tra --properties m.props {flags}");
        asking(properties).refuses(&line, cause);
    }
}

#[test]
fn a_weak_quotient_is_refused_to_properties_that_count_steps() {
    let line =
        |model_type| format!("minimize m.tra --type {model_type} --properties m.props -e weak");
    let timed = [
        "P=? [ F<=2 done ]",
        "S=? [ done ]",
        "R=? [ C<=2 ]",
        "R=? [ I=2 ]",
    ];
    for properties in timed {
        asking(properties).refuses(&line("dtmc"), "single steps");
        asking(properties).expect(0, &line("ctmc"));
    }
    for model_type in ["dtmc", "ctmc"] {
        asking("P=? [ F P>0 [ X done ] ]").refuses(&line(model_type), "`X done` depends on");
        asking("A [ F done ]").refuses(&line(model_type), "`A [ F done ]` depends on");
        asking("E [ G !done ]").refuses(&line(model_type), "single steps");
        asking("P=? [ s<2 U done ]; R=? [ F done ]").expect(0, &line(model_type));
    }
}

#[test]
fn the_deepest_expressions_fit_a_threads_stack() {
    let deep = format!("{}done{}", "P>0 [ F ".repeat(100), "]".repeat(100));
    let formulas: String = (0..390)
        .map(|k| format!("formula f{} = f{k};", k + 1))
        .collect();
    let sandbox = asking(&format!("formula f0 = done; {formulas} f390; {deep}"));
    let options = copar_parse::ImportOptions {
        properties: Some(sandbox.path("m.props")),
        ..Default::default()
    };
    let (model, output) = (sandbox.path("m.tra"), sandbox.path("m.cpe"));
    let silent = &copar_formats::progress::Silent;
    copar_parse::parse(&model, &output, &options, 1, silent).unwrap();
}

#[test]
fn conditions_hold_across_chunks_and_threads() {
    const STATES: usize = 150_000;
    let mut valuations = "(padding,s,odd)\n".to_owned();
    for state in 0..STATES {
        valuations += &format!("{state}:(12345678901,{state},{})\n", state % 2 == 1);
    }
    let header = format!("{STATES} 0\n");
    let sandbox = Sandbox::with(&[("m.tra", &header), ("m.sta", &valuations)]);
    let blocks = sandbox.blocks("--workers 2 --label l=odd&mod(s,7)=3");
    let wanted = (0..STATES).map(|state| usize::from(state % 14 == 3));
    assert!(blocks.into_iter().eq(wanted));
}

#[test]
fn conditions_that_start_alike_get_different_labels() {
    let start = "s>=0 & n>-100 & n<100 & s<100 & s+n>-100";
    let properties = (0..3000).map(|last| format!("P=? [ F {start} & s={last} ];\n"));
    let sandbox = asking(&properties.collect::<String>());
    sandbox.expect(0, "minimize m.tra --properties m.props -o q.tra");
    let restated = sandbox.body("q.props");
    let distinct: std::collections::HashSet<_> = restated.lines().collect();
    assert_eq!(distinct.len(), 3000);
}

#[test]
fn a_deadlock_is_kept_apart_though_no_label_marks_it() {
    let sandbox = asking("E [ F !\"deadlock\" ]");
    sandbox.write("m.aut", "des (0,1,2)\n(0,tau,1)\n");
    let line = "minimize m.aut -e dpbranching --properties m.props --blocks - -o q.aut";
    assert_eq!(columns(&sandbox.expect(0, line)).1, [0, 1]);

    sandbox.write("m.props", "P=? [ F \"deadlock\" ]");
    sandbox.write("m.tra", "4 3\n0 1 0.5\n0 2 0.5\n2 2 1\n");
    sandbox.expect(0, "minimize m.tra -e weak --properties m.props -o q.tra");
    assert_eq!(sandbox.labelled("deadlock"), [1]);
}

#[test]
fn a_note_tells_that_prism_refuses_the_transition_rewards_of_an_interval_dtmc() {
    let sandbox = Sandbox::with(&[
        ("m.tra", "2 3\n0 0 [0.4,0.6]\n0 1 [0.4,0.6]\n1 1 [1,1]\n"),
        ("m.trew", "2 2\n0 0 1\n0 1 1\n"),
    ]);
    let is_noted = |flags: &str| {
        let outcome = sandbox.run(&format!("minimize m.tra {flags}"));
        assert_eq!(outcome.status, 0, "{outcome:?}");
        outcome
            .stderr
            .contains("PRISM refuses the transition rewards")
    };
    assert!(is_noted("-o q.tra") && is_noted("-o q.umb --for prism"));
    assert!(!is_noted("-o q.tra --rewards none") && !is_noted("-o q.umb --for storm"));
}
