//! The files in `fixtures/v2` were written in format version 2, and must open in every release.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use copar_formats::progress::Silent;
use copar_formats::question::Question;
use copar_run::{Checkpointing, Options};

use crate::sandbox::{Sandbox, columns};
use crate::version_1::Notes;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures")
        .join(name)
}

/// Copies a fixture into `sandbox` under the `new` name.
fn take(sandbox: &Sandbox, name: &str, new: &str) {
    fs::copy(fixture(name), sandbox.path(new)).unwrap();
}

fn version(file: &Path) -> u32 {
    u32::from_le_bytes(fs::read(file).unwrap()[8..12].try_into().unwrap())
}

#[test]
fn encodings_are_their_models_and_get_version_2_again() {
    for model in ["workshop.drn", "crossing.drn", "raffle.aut"] {
        let (sandbox, stem) = (Sandbox::new(), model.split_once('.').unwrap().0);
        take(&sandbox, &format!("imports/{model}"), model);
        take(&sandbox, &format!("v2/{stem}.cpe"), "stored.cpe");
        sandbox.encode(model);
        let [stored, fresh] = ["stored.cpe", "m.cpe"].map(|name| {
            assert_eq!(version(&sandbox.path(name)), 2, "{model}");
            sandbox.expect(0, &format!("minimize {name} --check -o -"))
        });
        assert_eq!(stored, fresh);
    }
}

#[test]
fn shards_with_intervals_give_their_blocks() {
    let (sandbox, shards) = (Sandbox::new(), fixture("v2/crossing.shards"));
    let options = Options {
        blocks: Some(sandbox.path("blocks")),
        ..Options::default()
    };
    copar_run::run(&shards, &options, 2, &Silent).unwrap();
    assert_eq!(columns(&sandbox.read("blocks")).1, [0, 1, 1, 2, 3]);
    let manifest = copar_formats::manifest::Manifest::open(&shards).unwrap();
    assert!(manifest.to_text().contains("\"version\": 2,"));
}

#[test]
fn a_result_keeps_its_tolerance() {
    let sandbox = Sandbox::new();
    take(&sandbox, "v2/noisy.cpe", "m.cpe");
    take(&sandbox, "v2/noisy.cpr", "m.cpr");
    assert_eq!(version(&sandbox.path("m.cpr")), 2);
    let verdict = sandbox.expect(0, "check m.cpe m.cpr");
    assert!(verdict.contains("1.00e-10"), "{verdict}");
}

#[test]
fn a_checkpoint_resumes_under_its_tolerance() {
    let sandbox = Sandbox::new();
    for part in ["shard-0-b.cpk", "shard-1-b.cpk"] {
        take(
            &sandbox,
            &format!("v2/noisy.checkpoint/{part}"),
            &format!("tmp/{part}"),
        );
        assert_eq!(version(&sandbox.path("tmp").join(part)), 2);
    }
    let options = Options {
        question: Question {
            tolerance: "1e-9".parse().unwrap(),
            ..Question::default()
        },
        result: Some(sandbox.path("m.cpr")),
        checkpoint: Some(Checkpointing {
            directory: sandbox.path("tmp"),
            interval: Duration::MAX,
            stop: Default::default(),
        }),
        ..Options::default()
    };
    let notes = Notes::default();
    copar_run::run(&fixture("v2/noisy.shards"), &options, 1, &notes).unwrap();
    assert!((notes.0.lock().unwrap()).starts_with("resuming after round 2"));
    let [fresh, stored] = [sandbox.path("m.cpr"), fixture("v2/noisy.cpr")].map(fs::read);
    assert_eq!(fresh.unwrap(), stored.unwrap());
}
