//! The advice in a message works when it is followed.

use crate::sandbox::Sandbox;

const MDP: &str = "3 3 3\n0 0 1 1 a\n1 0 2 1 b\n2 0 2 1 b\n";
const CHAIN: &str = "2 3\n0 0 0.5 a\n0 1 0.5 b\n1 1 1 b\n";
const POMDP: &str = "# Transitions (POMDP)\n2 2 2 1\n- - 0 - 0\n0 0 0 1 0 a\n1 0 0 1 0 a\n";
const AUTOMATON: &str = "ma\n0 !\n* 1 2\n1 !\n* 1 1\n";

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("mdp.tra", MDP),
        (
            "mdp.lab",
            "0=\"init\" 1=\"the end, at last\"\n0: 0\n1: 1\n2: 1\n",
        ),
        ("mdp.srew", "3 1\n0 4\n"),
        ("mdp.sta", "(x)\n0:(0)\n1:(1)\n2:(2)\n"),
        ("chain.tra", CHAIN),
        ("pomdp.tra", POMDP),
        ("ma.tra", AUTOMATON),
        ("bare.tra", "0 1 0.5\n0 0 0.5\n1 1 1\n"),
        ("toss.aut", "des (0 1/2 1,1,2)\n(0,a,1)\n"),
        ("numbers.copar", "P(2 x X)\na: {(0, a), (1, a)}\n"),
    ])
}

/// A command, a part of what it says, and the commands that do as it says.
const CASES: &[(&str, &str, &[&str])] = &[
    (
        "convert mdp.tra -o q.aut",
        "write .tra or .umb, or drop them with --labels none --rewards none in copar minimize, copar convert",
        &[
            "convert mdp.tra -o q.tra",
            "convert mdp.tra -o q.umb",
            "convert mdp.tra -o q.aut --labels none --rewards none",
            "minimize mdp.tra -o q.aut --labels none --rewards none",
        ],
    ),
    (
        "convert chain.tra --actions keep -o q.drn",
        "write .tra or .umb, or use --actions ignore in",
        &[
            "convert chain.tra --actions keep -o q.tra",
            "convert chain.tra --actions keep -o q.umb",
            "convert chain.tra --actions ignore -o q.drn",
        ],
    ),
    (
        "convert ma.tra -o q.aut",
        "write .drn or .umb",
        &["convert ma.tra -o q.drn", "convert ma.tra -o q.umb"],
    ),
    (
        "convert pomdp.tra --lab none -o q.aut",
        "write .tra or .umb",
        &["convert pomdp.tra -o q.umb"],
    ),
    (
        "convert toss.aut -o q.tra",
        "write .aut or .copar, or name initial states with --initial in copar minimize",
        &[
            "convert toss.aut -o q.aut",
            "convert toss.aut -o q.copar",
            "minimize toss.aut --initial 0 -o q.tra",
        ],
    ),
    (
        "convert toss.aut -o q.aut.gz",
        "-o - --to SYNTAX",
        &["convert toss.aut -o - --to aut"],
    ),
    (
        "minimize bare.tra",
        "--from storm and --type",
        &["minimize bare.tra --from storm --type dtmc"],
    ),
    (
        "minimize chain.tra --actions keep -e weak",
        "--actions ignore",
        &["minimize chain.tra --actions ignore -e weak"],
    ),
    (
        "minimize mdp.tra --hide a",
        "--actions keep",
        &["minimize mdp.tra --hide a --actions keep"],
    ),
    (
        "minimize numbers.copar --hide 1",
        "choose one with --silent",
        &["minimize numbers.copar --hide 1 --silent 0"],
    ),
    (
        "minimize chain.tra -e weak --tolerance 1e-9",
        "minimise with the tolerance first",
        &[
            "minimize chain.tra --tolerance 1e-9 -o q.tra",
            "minimize q.tra -e weak",
        ],
    ),
];

#[test]
fn what_a_refusal_recommends_succeeds() {
    let sandbox = sandbox();
    for (refused, advice, remedies) in CASES {
        sandbox.refuses(refused, advice);
        for remedy in *remedies {
            sandbox.expect(0, remedy);
        }
    }
}

#[test]
fn quotient_says_which_command_takes_an_option_that_it_lacks() {
    let sandbox = sandbox();
    sandbox.expect(0, "minimize mdp.tra --keep mdp");
    sandbox.expect(0, "minimize chain.tra --actions keep --keep chain");
    for (stem, output) in [("mdp", "q.aut"), ("mdp", "q.tra"), ("chain", "q.drn")] {
        let line = format!("quotient {stem}.cpe {stem}.cpr -o {output}");
        let said = sandbox.run(&line).stderr;
        let mut advice = said.lines().filter(|line| line.contains(" --")).peekable();
        assert!(advice.peek().is_some(), "{line}: {said}");
        assert!(advice.all(|line| line.contains("copar-parse")), "{said}");
    }
}

#[test]
fn the_options_for_reading_back_can_be_pasted_into_a_shell() {
    let sandbox = sandbox();
    let mut convert = sandbox.command("convert mdp.tra --actions keep -o q.umb --labels");
    let said = convert
        .arg("init,\"the end, at last\"")
        .output()
        .unwrap()
        .stderr;
    let said = String::from_utf8(said).unwrap();
    let options = said.split("read it back with ").nth(1).expect(&said);
    let line = format!(
        "\"$0\" convert q.umb -o - {}",
        options.lines().next().unwrap()
    );
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &line]).arg(convert.get_program());
    let outcome = shell.current_dir(sandbox.path("")).output().unwrap();
    let text = String::from_utf8_lossy(&outcome.stdout);
    assert!(text.contains("the end, at last"), "{outcome:?}");
}
