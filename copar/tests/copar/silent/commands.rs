//! The commands under a question, on small cases with known answers.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use copar_formats::encoding::Encoding;
use copar_formats::partition::Partition;
use copar_formats::progress::Silent;
use copar_formats::question::{Equivalence, Narrowing, Question};
use copar_run::{Checkpointing, Error};
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, columns};

/// A buffer that may retry its internal transfer for ever, and the buffer that it implements.
const LOSSY: &str = "des (0, 5, 4)\n(0, \"put(1)\", 1)\n(1, \"move(1)|log\", 2)\n(2, i, 1)\n(2, tau, 3)\n(3, \"get(1)\", 0)\n";
const BUFFER: &str = "des (0, 2, 2)\n(0, \"put(1)\", 1)\n(1, \"get(1)\", 0)\n";

fn fixture(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures")
        .join(name)
}

/// Refines three shards of `model` for `question`, into `r.cpr`.
fn ask(
    sandbox: &Sandbox,
    model: &Encoding,
    question: Question,
    stops: bool,
) -> Result<Vec<u64>, Error> {
    let (shards, result) = (sandbox.path("shards"), sandbox.path("r.cpr"));
    let split = copar_shard::Options {
        workers: 3,
        strategy: Default::default(),
        threads: 1,
    };
    copar_shard::shard(model, &shards, &split, &Silent)?;
    let options = copar_run::Options {
        result: Some(result.clone()),
        question,
        checkpoint: Some(Checkpointing {
            directory: sandbox.path("saved"),
            interval: Duration::MAX,
            stop: Arc::new(stops.into()),
        }),
        ..Default::default()
    };
    copar_run::run(&shards, &options, 2, &Silent)?;
    Ok(Partition::open(&result)?.to_vec()?)
}

fn version(file: &Path) -> u8 {
    std::fs::read(file).unwrap()[8]
}

#[test]
fn hiding_decides_what_merges() {
    let sandbox = Sandbox::with(&[("m.aut", LOSSY), ("buffer.aut", BUFFER)]);
    for (flags, blocks) in [
        ("-e branching", [0, 1, 2, 3]),
        ("-e branching --hide move,i", [0, 1, 2, 3]),
        ("-e branching --hide move,log,i", [0, 1, 1, 1]),
        ("-e weak-bisim --hide-all-but put,get", [0, 1, 1, 1]),
        ("-e branching --hide-matching m.*|log|i", [0, 1, 1, 1]),
        ("-e dpbranching --hide-all-but put,get", [0, 1, 1, 2]),
        ("-e branching --silent i --hide move,log", [0, 1, 1, 2]),
        ("--hide-all-but get", [0, 1, 2, 3]),
        ("--hide-matching .*", [0, 0, 0, 0]),
        ("-e branching --actions ignore", [0, 0, 0, 0]),
    ] {
        let listing = sandbox.expect(0, &format!("minimize m.aut --check --blocks - {flags}"));
        assert_eq!(columns(&listing).1, blocks, "{flags}");
    }
    sandbox.expect(
        0,
        "minimize m.aut -e dpweak --hide-all-but put,get -o q.aut",
    );
    let steps = "(0,\"put(1)\",1)\n(1,\"tau\",1)\n(1,\"tau\",2)\n(2,\"get(1)\",0)\n";
    assert_eq!(sandbox.read("q.aut"), format!("des (0,4,3)\n{steps}"));
    sandbox.expect(
        0,
        "compare m.aut buffer.aut -e branching --hide-all-but put,get",
    );
    let verdict = sandbox.expect(
        1,
        "compare m.aut buffer.aut -e dpbranching --hide-all-but put,get",
    );
    assert!(verdict.contains("(diverges while true)"), "{verdict}");
}

#[test]
fn notes_name_the_silent_label_and_what_matches_nothing() {
    let sandbox = Sandbox::with(&[("m.aut", LOSSY), ("buffer.aut", BUFFER)]);
    for (line, note) in [
        ("m.aut -e branching", "is tau, and i is an ordinary action"),
        ("buffer.aut -e weak", "is tau, since no action is i"),
        ("m.aut --hide mov,log", "--hide \"mov\" matches no action"),
        ("m.aut -e weak --silent t", "no action is \"t\""),
    ] {
        let notes = sandbox.run(&format!("minimize {line}")).stderr;
        assert!(
            notes.contains(note) && !notes.contains("\"log\""),
            "{line}: {notes}"
        );
    }
}

#[test]
fn a_question_that_does_not_fit_is_refused() {
    let sandbox = Sandbox::with(&[
        ("m.aut", LOSSY),
        ("mdp.copar", "P(DX)\ns: {{s: 1}}\n"),
        ("chain.copar", "DX\ns: {s: 1}\n"),
        ("numbered.copar", "P(2 x X)\ns: {(0, t)}\nt: {(1, t)}\n"),
    ]);
    sandbox.refuses("minimize mdp.copar -e weak", "P(A x X)");
    sandbox.refuses("minimize chain.copar -e branching", "use weak or strong");
    sandbox.refuses("minimize chain.copar --hide a", "has no action names");
    sandbox.refuses("minimize m.aut -e failures", "dpbranching");
    sandbox.refuses("minimize m.aut --hide-matching a)|(b", "--hide-matching");
    sandbox.refuses("minimize numbered.copar --hide 0", "--silent");
    let listing = sandbox.expect(
        0,
        "minimize numbered.copar -e branching --silent 0 --blocks -",
    );
    assert_eq!(columns(&listing).1, [0, 0]);
}

#[test]
fn hiding_in_copar_text_adds_the_silent_label_to_the_alphabet() {
    let sandbox = Sandbox::with(&[(
        "m.copar",
        "P({a,b} x X)\ns: {(a, t), (b, u)}\nt: {}\nu: {(b, u)}\n",
    )]);
    let quotient = sandbox.expect(
        0,
        "minimize m.copar -e branching --hide a --silent tau -o -",
    );
    assert!(
        quotient.starts_with("P({a,b,tau} x X)") && quotient.contains("(tau, t)"),
        "{quotient}"
    );
}

#[test]
fn narrowing_late_gives_the_quotient_of_narrowing_early() {
    let (sandbox, source) = (Sandbox::new(), fixture("imports/pumps.tra"));
    let whole = copar_parse::ImportOptions {
        actions: Some(copar_parse::Actions::Keep),
        ..Default::default()
    };
    copar_parse::parse(&source, &sandbox.path("m.cpe"), &whole, 1, &Silent).unwrap();
    let model = Encoding::open(&sandbox.path("m.cpe")).unwrap();
    let schema = model.description().schema.clone().unwrap();
    let question = |labels: &[String], rewards: &[String], ignores_actions| Question {
        narrowing: Narrowing {
            labels: Some(labels.to_vec()),
            rewards: Some(rewards.to_vec()),
            ignores_actions,
        },
        ..Question::default()
    };
    let rewards: Vec<_> = schema.rewards.iter().map(|it| it.name.clone()).collect();
    for (labels, rewards, actions) in [
        (&schema.labels[1..], &rewards[..1], "keep"),
        (&schema.labels[..1], &rewards[1..], "ignore"),
        (&[], &[], "ignore"),
    ] {
        ask(
            &sandbox,
            &model,
            question(labels, rewards, actions == "ignore"),
            false,
        )
        .unwrap();
        sandbox.expect(0, "check m.cpe r.cpr");
        let [labels, rewards] = [labels, rewards].map(|it| {
            if it.is_empty() {
                "none".into()
            } else {
                it.join(",")
            }
        });
        let early = format!(
            "minimize m.cpe --labels {labels} --rewards {rewards} --actions {actions} -o -"
        );
        assert_eq!(
            sandbox.expect(0, "quotient m.cpe r.cpr -o -"),
            sandbox.expect(0, &early)
        );
        assert_eq!(version(&sandbox.path("r.cpr")), 2);
    }
    ask(
        &sandbox,
        &model,
        question(&schema.labels, &rewards, false),
        false,
    )
    .unwrap();
    assert_eq!(version(&sandbox.path("r.cpr")), 1, "nothing was left out");
    let refusal = ask(
        &sandbox,
        &model,
        question(&["nothing".into()], &[], false),
        false,
    );
    assert!(refusal.unwrap_err().to_string().contains(&schema.labels[0]));
}

#[test]
fn a_checkpoint_serves_only_its_own_question() {
    let sandbox = Sandbox::with(&[("m.aut", LOSSY)]);
    let model = sandbox.encode("m.aut");
    let under = |equivalence| Question {
        equivalence,
        ..Question::default()
    };
    let stopped = ask(&sandbox, &model, under(Equivalence::Branching), true);
    assert!(matches!(stopped, Err(Error::Stopped { .. })), "{stopped:?}");
    assert_eq!(version(&sandbox.path("saved/shard-0-a.cpk")), 2);
    assert!(
        sandbox
            .expect(0, "inspect saved")
            .contains("--equivalence branching")
    );
    let refusal = ask(&sandbox, &model, Question::default(), false).unwrap_err();
    assert!(
        refusal
            .to_string()
            .contains("--equivalence branching --silent tau"),
        "{refusal}"
    );
    assert_eq!(
        ask(&sandbox, &model, under(Equivalence::Branching), false).unwrap(),
        [0, 1, 2, 3]
    );
}

#[test]
fn a_stored_result_of_version_2_keeps_its_question() {
    let sandbox = Sandbox::new();
    for ending in ["cpe", "cpr"] {
        let stored = fixture(&format!("v2/lossy.{ending}"));
        std::fs::copy(stored, sandbox.path(&format!("m.{ending}"))).unwrap();
    }
    let report: Value = serde_json::from_str(&sandbox.expect(0, "inspect m.cpr --json")).unwrap();
    let hiding = json!({"names": ["i"], "patterns": ["move|log"]});
    assert_eq!(
        report["question"],
        json!({"equivalence": "dpbranching", "silent": "tau", "hiding": hiding})
    );
    sandbox.expect(0, "check m.cpe m.cpr");
    sandbox.expect(0, "quotient m.cpe m.cpr -o q.aut");
    assert!(sandbox.read("q.aut").starts_with("des (0,4,3)"));
}

#[test]
fn the_hard_shapes_have_their_blocks_and_take_a_few_signatures_a_state() {
    let (sandbox, size) = (Sandbox::new(), 1500);
    for (shape, blocks) in [
        ("chain", 1),
        ("ring", 2),
        ("comb", size + 1),
        ("fan", size + 2),
        ("ladder", 2 * size + 1),
    ] {
        sandbox.expect(0, &format!("gen silent-{shape} {size} -o m.aut"));
        // With a loop at the end of the countdown, only rounds can find its blocks.
        let text = sandbox.read("m.aut");
        let (_, steps) = text.split_once('\n').unwrap();
        let head = format!("des (0, {}, {})", steps.lines().count() + 1, 2 * size + 1);
        sandbox.write(
            "looping.aut",
            format!("{head}\n{steps}({size}, c, {size})\n"),
        );
        for (model, workers) in [("m.aut", 1), ("m.aut", 2), ("looping.aut", 2)] {
            let line =
                format!("minimize {model} -e branching --check --workers {workers} --stats -");
            let stats: Value = serde_json::from_str(&sandbox.expect(0, &line)).unwrap();
            assert!(
                model != "m.aut" || stats["blocks"] == blocks,
                "{shape}: {stats}"
            );
            assert!(
                stats["signatures"].as_u64().unwrap() < 16 * size,
                "{shape}: {stats}"
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn saturation_that_would_not_fit_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "gen silent-comb 20000 -o m.aut");
    let script = "ulimit -v 2000000 && exec \"$0\" minimize m.aut -e weak --workers 2";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_copar")]);
    let output = shell.current_dir(sandbox.path("")).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{message}");
    assert!(
        message.contains("would not fit") && message.contains("branching"),
        "{message}"
    );
}
