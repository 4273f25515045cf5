//! What each fuzz target does with its input. An error is a fine answer; a panic, a hang, a flood of
//! memory or a failed assertion is a finding.

pub mod bundle;
pub mod container;
pub mod properties;
pub mod source;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use copar_formats::encoding::Encoding;
use copar_formats::partition::Partition;
use copar_formats::progress::Silent;
use copar_parse::{Actions, ImportOptions, PrintOptions, Syntax, Weights};
use copar_run::Checkpointing;
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

/// The model whose checkpoints are fuzzed.
const CHECKPOINTED: &str = "PX\na: {b}\nb: {c}\nc: {d}\nd: {e}\ne: {}\nf: {b, f}\n";

/// A directory for one input.
pub struct Scratch(TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Scratch {
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn with(name: &str, content: &[u8]) -> Self {
        let scratch = Self::default();
        fs::write(scratch.path(name), content).unwrap();
        scratch
    }

    /// Parses `model` to `name`.
    pub fn parse(
        &self,
        model: &Path,
        name: &str,
        options: &ImportOptions,
    ) -> Result<Encoding, String> {
        let output = self.path(name);
        match copar_parse::parse(model, &output, options, 1, &Silent) {
            Ok(()) => Ok(Encoding::open(&output).unwrap()),
            Err(error) => {
                let message = error.to_string();
                assert!(
                    message.lines().count() <= 4 && message.len() < 3000,
                    "{message}"
                );
                Err(message)
            }
        }
    }

    /// Prints `model` to `name`, if the syntax of that ending can hold it.
    pub fn print(&self, model: &Encoding, name: &str, fractions: bool) -> Option<PathBuf> {
        let (output, options) = (
            self.path(name),
            PrintOptions {
                fractions,
                ..PrintOptions::default()
            },
        );
        copar_parse::print(model, &output, &options, 1, &Silent)
            .ok()
            .map(|()| output)
    }

    /// Splits `model` into `shards/`.
    pub fn shard(&self, model: &Encoding, workers: usize) {
        let options = copar_shard::Options {
            workers,
            strategy: Default::default(),
            threads: 1,
        };
        copar_shard::shard(model, &self.path("shards"), &options, &Silent).unwrap();
    }

    /// Refines `shards/` into `m.cpr`, and says whether that worked.
    pub fn refine(&self, threads: usize, checkpoint: Option<Checkpointing>) -> bool {
        let options = copar_run::Options {
            result: Some(self.path("m.cpr")),
            blocks: Some(self.path("blocks")),
            checkpoint,
            ..Default::default()
        };
        copar_run::run(&self.path("shards"), &options, threads, &Silent).is_ok()
    }

    /// Refines [`CHECKPOINTED`] from and into `saved/`. With `stop` it ends after a round.
    pub fn refine_with_checkpoints(&self, stop: bool) {
        fs::write(self.path("m.copar"), CHECKPOINTED).unwrap();
        let model = self.parse(&self.path("m.copar"), "m.cpe", &ImportOptions::default());
        self.shard(&model.unwrap(), 2);
        let checkpoint = Checkpointing {
            directory: self.path("saved"),
            interval: Duration::MAX,
            stop: Arc::new(stop.into()),
        };
        self.refine(1, Some(checkpoint));
    }

    /// Reads the file `name` under options that `input` picks, and prints what is accepted.
    fn read_and_print(&self, name: &str, syntax: Syntax, input: &[u8]) {
        let choice = xxh3_64(input) as usize;
        let options = ImportOptions {
            from: (choice & 3 != 0).then_some(syntax),
            weights: [Weights::Recover, Weights::Literal][choice >> 2 & 1],
            actions: [None, None, Some(Actions::Keep), Some(Actions::Ignore)][choice >> 3 & 3],
            ..Default::default()
        };
        let Ok(model) = self.parse(&self.path(name), "read.cpe", &options) else {
            return;
        };
        // A few bytes may declare millions of states without transitions, which only takes time.
        if model.states() > 10_000 {
            return;
        }
        self.print_and_reread(&model, choice);
    }

    /// A model must print as text that reads back the same, and in one more syntax, which `choice`
    /// picks, as a file that is accepted.
    fn print_and_reread(&self, model: &Encoding, choice: usize) {
        let reread = |file: &Path| {
            self.parse(file, "reread.cpe", &ImportOptions::default())
                .unwrap()
        };
        let text = self.print(model, "first.copar", false).unwrap();
        let again = self.print(&reread(&text), "second.copar", false).unwrap();
        assert_eq!(definitions(&text), definitions(&again));
        if let Some(file) = self.print(model, OTHER_SYNTAXES[(choice >> 8) % 5], true)
            && file.extension().is_some_and(|ending| ending != "dot")
        {
            reread(&file);
        }
    }
}

const OTHER_SYNTAXES: [&str; 5] = ["out.tra", "out.aut", "out.drn", "out.umb", "out.dot"];

/// What follows the functor, which may list actions that no state has.
fn definitions(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    text.split_once("\n\n").unwrap().1.to_owned()
}

pub fn copar_text(input: &[u8]) {
    Scratch::with("m.copar", input).read_and_print("m.copar", Syntax::Copar, input);
}

pub fn aldebaran(input: &[u8]) {
    Scratch::with("m.aut", input).read_and_print("m.aut", Syntax::Aut, input);
}

pub fn drn(input: &[u8]) {
    Scratch::with("m.drn", input).read_and_print("m.drn", Syntax::Drn, input);
}

/// The input is a bundle of `m.tra` and its side files, or of `m.pexp`.
pub fn prism(input: &[u8]) {
    let scratch = Scratch::default();
    bundle::unpack(input, &scratch.path(""));
    let name = if scratch.path("m.pexp").exists() {
        "m.pexp"
    } else {
        "m.tra"
    };
    scratch.read_and_print(name, Syntax::Prism, input);
}

/// The input is a bundle of `m.tra` and its side files, in Storm's `syntax` or MRMC's.
pub fn explicit(input: &[u8], syntax: Syntax) {
    let scratch = Scratch::default();
    bundle::unpack(input, &scratch.path(""));
    scratch.read_and_print("m.tra", syntax, input);
}

/// The input is a bundle of the tar file's members, or else the file itself.
pub fn umb(input: &[u8]) {
    let archive = bundle::to_tar(input).unwrap_or_else(|| input.to_vec());
    Scratch::with("m.umb", &archive).read_and_print("m.umb", Syntax::Umb, input);
}

/// The input is a bundle of `m.cpe`. What is valid must print, shard and refine.
pub fn encoding(input: &[u8]) {
    let scratch = Scratch::default();
    bundle::unpack(input, &scratch.path(""));
    let options = ImportOptions {
        from: Some(Syntax::Encoding),
        ..Default::default()
    };
    if let Ok(model) = scratch.parse(&scratch.path("m.cpe"), "copy.cpe", &options) {
        scratch.print(&model, "out.copar", false);
        scratch.print(&model, OTHER_SYNTAXES[xxh3_64(input) as usize % 5], false);
        scratch.shard(&model, 2);
        assert!(scratch.refine(1, None));
    }
}

/// The input is a bundle of `m.cpr`.
pub fn result(input: &[u8]) {
    let scratch = Scratch::default();
    bundle::unpack(input, &scratch.path(""));
    if let Ok(partition) = Partition::open(&scratch.path("m.cpr"))
        && let Ok(blocks) = partition.to_vec()
    {
        assert_eq!(blocks.len() as u64, partition.states());
        assert_eq!(
            blocks.iter().max().map_or(0, |last| last + 1),
            partition.blocks()
        );
    }
}

/// The input is a bundle of shards, their in-set manifests and `manifest.json`.
pub fn shards(input: &[u8]) {
    let scratch = Scratch::default();
    bundle::unpack(input, &scratch.path("shards"));
    scratch.refine(1 + xxh3_64(input) as usize % 2, None);
}

/// The input is a bundle of the parts of a checkpoint.
pub fn checkpoint(input: &[u8]) {
    let scratch = Scratch::default();
    bundle::unpack(input, &scratch.path("saved"));
    scratch.refine_with_checkpoints(false);
}
