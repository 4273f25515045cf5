//! A temporary directory in which to parse and print.

use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;

use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_parse::{ImportOptions, PrintOptions};

pub struct Workbench {
    directory: tempfile::TempDir,
    pub options: ImportOptions,
    pub threads: usize,
    pub notes: Mutex<Vec<String>>,
}

impl Progress for Workbench {
    fn note(&self, text: &str) {
        self.notes.lock().unwrap().push(self.relative(text));
    }
}

impl Workbench {
    pub fn new() -> Self {
        Self {
            directory: tempfile::tempdir().unwrap(),
            options: ImportOptions::default(),
            threads: 2,
            notes: Mutex::default(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn relative(&self, message: &str) -> String {
        message.replace(self.path("").to_str().unwrap(), "")
    }

    /// Parses the file `name` to `out.cpe`.
    pub fn parse_file(&self, name: &str) -> Result<Encoding, String> {
        let output = self.path("out.cpe");
        copar_parse::parse(&self.path(name), &output, &self.options, self.threads, self)
            .map_err(|error| self.relative(&error.to_string()))?;
        Ok(Encoding::open(&output).unwrap())
    }

    pub fn parse(&self, name: &str, content: impl AsRef<[u8]>) -> Result<Encoding, String> {
        fs::write(self.path(name), content).unwrap();
        self.parse_file(name)
    }

    /// The model in the syntax of `ending`.
    pub fn print(&self, model: &Encoding, ending: &str) -> String {
        let output = self.path(&format!("printed.{ending}"));
        copar_parse::print(model, &output, &PrintOptions::default(), self.threads, self).unwrap();
        fs::read_to_string(output).unwrap()
    }

    /// What CoPaR's printer makes of a file.
    #[track_caller]
    pub fn reprint(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        match self.parse(name, content) {
            Ok(model) => self.print(&model, "copar"),
            Err(error) => panic!("{error}"),
        }
    }

    /// Confirms that a file is refused, in a few lines that start with `message`.
    #[track_caller]
    pub fn refuses(&self, name: &str, content: impl AsRef<[u8]>, message: &str) {
        let error = self.parse(name, content).expect_err(message);
        let is_short = error.lines().count() <= 3 && error.len() < 1000;
        assert!(
            error.starts_with(message) && is_short,
            "wanted {message}\ngot {error}"
        );
    }
}
