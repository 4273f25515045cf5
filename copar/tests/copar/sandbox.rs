//! A temporary directory in which to run copar.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use copar_formats::encoding::Encoding;
use copar_formats::partition::PartitionWriter;
use copar_formats::progress::Silent;

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        fs::create_dir(sandbox.path("tmp")).unwrap();
        sandbox
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Self::new();
        files
            .iter()
            .for_each(|(name, text)| sandbox.write(name, text));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl ToString) {
        fs::write(self.path(name), text.to_string()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in `directory`, sorted.
    pub fn list(&self, directory: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(directory)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.collect();
        names.sort();
        names
    }

    /// `copar` with the words of `line`.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_copar"));
        command.args(line.split_whitespace());
        command
            .current_dir(self.path(""))
            .env("TMPDIR", self.path("tmp"));
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        assert_eq!(self.list("tmp"), [""; 0], "copar {line} left scratch files");
        Outcome {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The standard output of a command that must exit with `status`.
    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> String {
        let outcome = self.run(line);
        let model = fs::read_to_string(self.path("m.copar")).unwrap_or_default();
        assert_eq!(
            outcome.status, status,
            "copar {line}: {outcome:#?}\n{model:.3000}"
        );
        outcome.stdout
    }

    /// Confirms that a command fails with a message that has `cause` in it.
    #[track_caller]
    pub fn refuses(&self, line: &str, cause: &str) {
        let outcome = self.run(line);
        let is_refusal = outcome.status == 2 && outcome.stderr.contains(cause);
        assert!(
            is_refusal && outcome.stdout.is_empty(),
            "copar {line}: {outcome:#?}"
        );
    }

    /// Parses `name` to `m.cpe`.
    pub fn encode(&self, name: &str) -> Encoding {
        let (model, output) = (self.path(name), self.path("m.cpe"));
        if let Err(error) = copar_parse::parse(&model, &output, &Default::default(), 1, &Silent) {
            panic!("{error}\n{:.3000}", self.read(name));
        }
        Encoding::open(&output).unwrap()
    }

    /// Writes `r.cpr`, which claims that `blocks` are those of `model`.
    pub fn write_result(&self, model: &Encoding, blocks: &[usize]) {
        let mut writer = PartitionWriter::create(&self.path("r.cpr")).unwrap();
        let blocks: Vec<_> = blocks.iter().map(|&block| block as u64).collect();
        writer.append(&blocks).unwrap();
        writer
            .finish(model.fingerprint())
            .unwrap()
            .commit()
            .unwrap();
    }
}

/// The names and the blocks in the output of `--blocks`.
pub fn columns(table: &str) -> (Vec<String>, Vec<usize>) {
    let rows = table.lines().map(|line| line.split_once('\t').unwrap());
    rows.map(|(name, block)| (name.to_owned(), block.parse::<usize>().unwrap()))
        .unzip()
}
