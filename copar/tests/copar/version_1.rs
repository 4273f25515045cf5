//! The files in `fixtures/v1` were written in format version 1, and must open in every release.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use copar_formats::progress::{Progress, Silent};
use copar_run::{Checkpointing, Options};

use crate::sandbox::{Sandbox, columns};

const SAMPLES: [(&str, &[usize]); 2] = [
    ("every-node", &[0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 0]),
    ("courier", &[0, 1, 2, 1, 3, 4, 2, 4, 4]),
];

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures/v1")
        .join(name)
}

/// A sandbox with the encoding and the result of the sample `name`.
fn sandbox_with(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for ending in ["cpe", "cpr"] {
        fs::copy(
            sample(&format!("{name}.{ending}")),
            sandbox.path(&format!("m.{ending}")),
        )
        .unwrap();
    }
    sandbox
}

#[test]
fn encodings_and_shards_give_their_blocks() {
    for (name, blocks) in SAMPLES {
        let sandbox = sandbox_with(name);
        let listing = sandbox.expect(0, "minimize m.cpe --blocks -");
        assert_eq!(columns(&listing).1, blocks);
        let options = Options {
            blocks: Some(sandbox.path("blocks")),
            ..Options::default()
        };
        copar_run::run(&sample(&format!("{name}.shards")), &options, 2, &Silent).unwrap();
        assert_eq!(sandbox.read("blocks"), listing);
    }
}

#[test]
fn results_give_the_stored_quotients_with_every_name_and_number() {
    for (name, _) in SAMPLES {
        let sandbox = sandbox_with(name);
        sandbox.expect(0, "check m.cpe m.cpr");
        let ending = if name == "courier" { "pexp" } else { "copar" };
        sandbox.expect(
            0,
            &format!("quotient m.cpe m.cpr --fractions --valuations representative -o q.{ending}"),
        );
        let stored = fs::read_to_string(sample(&format!("{name}.quotient.{ending}"))).unwrap();
        assert_eq!(sandbox.read(&format!("q.{ending}")), stored);
    }
}

#[derive(Default)]
pub struct Notes(pub Mutex<String>);

impl Progress for Notes {
    fn note(&self, text: &str) {
        self.0.lock().unwrap().push_str(text);
    }
}

#[test]
fn a_checkpoint_resumes() {
    let (sandbox, notes) = (Sandbox::new(), Notes::default());
    for part in fs::read_dir(sample("every-node.checkpoint"))
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(part.path(), sandbox.path("tmp").join(part.file_name())).unwrap();
    }
    let checkpoint = Checkpointing {
        directory: sandbox.path("tmp"),
        interval: Duration::MAX,
        stop: Default::default(),
    };
    let options = Options {
        blocks: Some(sandbox.path("blocks")),
        checkpoint: Some(checkpoint),
        ..Options::default()
    };
    copar_run::run(&sample("every-node.shards"), &options, 1, &notes).unwrap();
    assert!(
        notes
            .0
            .lock()
            .unwrap()
            .starts_with("resuming after round 2")
    );
    assert_eq!(columns(&sandbox.read("blocks")).1, SAMPLES[0].1);
}
