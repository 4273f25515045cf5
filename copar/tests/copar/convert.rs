//! `convert`, and what `compare` and `inspect` make of models as tools write them.

use std::path::Path;

use crate::sandbox::Sandbox;

fn with_fixtures(names: &[&str]) -> Sandbox {
    let (sandbox, folder) = (
        Sandbox::new(),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures"),
    );
    for name in names.iter().map(Path::new) {
        std::fs::copy(
            folder.join(name),
            sandbox.path("").join(name.file_name().unwrap()),
        )
        .unwrap();
    }
    sandbox
}

#[test]
fn converts_without_minimising() {
    let sandbox = with_fixtures(&[
        "explicit/lamps.tra",
        "explicit/lamps.lab",
        "explicit/lamps.rew",
    ]);
    for output in ["c.drn", "c.umb", "c.tra", "c.copar", "c.cpe"] {
        sandbox.expect(0, &format!("convert lamps.tra -o {output}"));
        sandbox.expect(0, &format!("compare lamps.tra {output} --strict"));
        let report = sandbox.expect(0, &format!("inspect {output} --json"));
        assert!(
            report.contains("\"states\": 4") && report.contains("\"dim\""),
            "{report}"
        );
    }
    assert!(
        !sandbox
            .expect(0, "inspect c.drn --labels lit")
            .contains("dim")
    );
    sandbox.refuses("convert lamps.tra -o c.aut", "cannot hold");
    sandbox.refuses(
        "convert lamps.tra -o lamps.tra",
        "would overwrite the input",
    );
    sandbox.refuses("convert lamps.tra -o s.tra --to storm", "does not write");
}

fn coin(heads: &str, tails: &str) -> String {
    format!("dtmc\n0 0 {heads}\n0 1 {tails}\n1 1 1\n")
}

#[test]
fn only_the_printing_of_doubles_is_forgiven() {
    let sandbox = Sandbox::new();
    for (name, heads, tails) in [
        ("m", "0.24545592552179912", "0.7545440744782008"),
        ("ten", "0.2454559255", "0.7545440745"),
        ("other", "0.24545592552279912", "0.7545440744772008"),
    ] {
        sandbox.write(&format!("{name}.tra"), coin(heads, tails));
        sandbox.write(&format!("{name}.lab"), "#DECLARATION\nwon\n#END\n1 won\n");
    }
    for quotient in ["q.drn", "q.tra", "q.umb"] {
        sandbox.expect(0, &format!("minimize m.tra -o {quotient}"));
        let verdict = sandbox.expect(0, &format!("compare m.tra {quotient}"));
        assert!(
            verdict.starts_with("equivalent up to the printing of doubles"),
            "{verdict}"
        );
        sandbox.expect(1, &format!("compare m.tra {quotient} --strict"));
    }
    sandbox.expect(0, "minimize m.tra -o q.copar");
    assert!(
        sandbox
            .expect(0, "compare m.tra q.copar")
            .starts_with("equivalent: ")
    );
    sandbox.expect(0, "compare m.tra ten.tra");
    sandbox.expect(1, "compare m.tra other.tra");
    let verdict = sandbox.expect(0, "compare m.tra other.tra --tolerance 1e-9");
    assert!(
        verdict.ends_with("the largest deviation is 4.07e-12\n"),
        "{verdict}"
    );
}

#[test]
fn exact_numbers_are_compared_exactly() {
    let sandbox = Sandbox::with(&[
        ("a.copar", "R\ns: 1/3\n"),
        (
            "b.copar",
            "R\ns: 100000000000000000001/300000000000000000000\n",
        ),
        (
            "noisy.copar",
            "R x X\ns: (0.0014467310910000004, t)\nt: (0.001446731091, s)\n",
        ),
        ("signed.copar", "R^X\ns: {s: -0.24545592552179912}\n"),
    ]);
    sandbox.expect(1, "compare a.copar b.copar");
    for model in ["noisy.copar", "signed.copar"] {
        assert!(
            sandbox
                .expect(0, &format!("compare {model} {model}"))
                .starts_with("equivalent: ")
        );
    }
}

#[test]
fn a_probabilistic_initial_state_is_lumped_and_compared() {
    let sandbox = with_fixtures(&["imports/raffle.aut", "v2/raffle.cpe"]);
    let quotient = "des (0 1/6 1,2,3)\n(0,\"win\",2)\n(1,\"lose\",2)\n";
    for model in ["raffle.aut", "raffle.cpe"] {
        assert_eq!(
            sandbox.expect(0, &format!("minimize {model} -o - --to aut")),
            quotient
        );
    }
    sandbox.write("q.aut", quotient);
    sandbox.write("fair.aut", quotient.replace("1/6", "1/2"));
    sandbox.expect(0, "compare raffle.aut q.aut");
    let verdict = sandbox.expect(1, "compare raffle.aut fair.aut");
    assert!(
        verdict.contains("with probability 1/6 in raffle.aut and 1/2 in fair.aut:\n  <win>true"),
        "{verdict}"
    );
    sandbox.expect(0, "compare raffle.aut fair.aut --initial 1");
    sandbox.refuses(
        "compare raffle.aut q.aut --initial-b 0,1",
        "no probabilities",
    );
    let part = sandbox.expect(
        0,
        "minimize raffle.aut --reachable --initial 2 -o - --to aut",
    );
    assert!(part.starts_with("des (0,1,2)"), "{part}");
    let blind = sandbox.expect(0, "minimize raffle.cpe --actions ignore -o - --to aut");
    assert!(blind.starts_with("des (0,1,2)"), "{blind}");
}

#[test]
fn an_mdp_of_aut_equals_its_quotient_where_actions_are_not_the_default() {
    let model = "des (0,3,3)\n(0,a,1 1/3 2)\n(1,b,0)\n(2,b,0)\n";
    let sandbox = Sandbox::with(&[("m.aut", model), ("n.aut", &model.replace('b', "c"))]);
    for quotient in ["q.drn", "q.tra", "q.umb"] {
        sandbox.expect(0, &format!("minimize m.aut -o {quotient}"));
        sandbox.expect(0, &format!("compare m.aut {quotient}"));
        sandbox.expect(1, &format!("compare {quotient} n.aut"));
        sandbox.expect(0, &format!("compare {quotient} n.aut --actions ignore"));
    }
}

#[test]
fn the_order_of_the_states_is_only_a_guess() {
    let sandbox = Sandbox::with(&[
        ("m.copar", "PX\na: {b, c}\nb: {d}\nc: {d}\nd: {}\n"),
        ("quotient.copar", "PX\na: {b}\nb: {d}\nd: {}\n"),
        ("shuffled.copar", "PX\na: {b}\nd: {}\nb: {d}\n"),
        ("other.copar", "PX\na: {b}\nb: {d}\nd: {d}\n"),
    ]);
    for (first, second, status) in [
        ("m", "quotient", 0),
        ("m", "shuffled", 0),
        ("quotient", "shuffled", 0),
        ("m", "other", 1),
        ("quotient", "other", 1),
    ] {
        sandbox.expect(status, &format!("compare {first}.copar {second}.copar"));
        sandbox.expect(status, &format!("compare {second}.copar {first}.copar"));
    }
    sandbox.expect(1, "compare m.copar quotient.copar --initial-a b");
}

#[test]
fn compare_notes_labels_that_are_nearly_the_same() {
    let sandbox = Sandbox::with(&[
        (
            "a.aut",
            "des (0,3,1)\n(0,\"f(1, 2)\",0)\n(0,\"a|b(x|y)\",0)\n(0,\"g(1|2)\",0)\n",
        ),
        (
            "b.aut",
            "des (0,3,1)\n(0,\"f(1,2)\",0)\n(0,\"b(x|y)|a\",0)\n(0,\"g(2|1)\",0)\n",
        ),
    ]);
    let outcome = sandbox.run("compare a.aut b.aut");
    let notes = outcome.stderr.lines().filter(|it| it.starts_with("note: "));
    let notes: Vec<_> = notes.collect();
    assert!(outcome.status == 1 && notes.len() == 2, "{outcome:?}");
    assert!(notes[0].contains("order of a multi-action") && notes[1].contains("only in blanks"));
}
