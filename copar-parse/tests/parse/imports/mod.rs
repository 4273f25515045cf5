//! PRISM's files, `.aut`, DRN and UMB.

mod aldebaran;
mod drn;
mod explicit;
mod handover;
mod listing;
mod model_types;
mod printing;
mod prism;
mod random;
mod umb;
mod variations;

use std::fs;
use std::path::{Path, PathBuf};

use copar_formats::encoding::Encoding;
use copar_parse::{PrintOptions, Selection};

use self::listing::Listing;
use crate::workbench::Workbench;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fixtures/imports")
        .join(name)
}

fn only(names: &str) -> Option<Selection> {
    names.parse().ok()
}

impl Workbench {
    fn put(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// A file as [`Listing`] shows it.
    #[track_caller]
    fn list(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        self.put(name, content).list_file(name)
    }

    #[track_caller]
    fn list_file(&self, name: impl AsRef<Path>) -> String {
        match self.parse_file(name.as_ref().to_str().unwrap()) {
            Ok(model) => Listing::of(&model).to_string(),
            Err(error) => panic!("{error}"),
        }
    }

    fn print_as(&self, model: &Encoding, name: &str, fractions: bool) -> Result<(), String> {
        let options = PrintOptions {
            fractions,
            ..PrintOptions::default()
        };
        let printed = copar_parse::print(model, &self.path(name), &options, self.threads, self);
        printed.map_err(|error| {
            error
                .to_string()
                .replace(self.path("").to_str().unwrap(), "")
        })
    }

    #[track_caller]
    fn has_noted(&self, part: &str) {
        let notes = std::mem::take(&mut *self.notes.lock().unwrap());
        assert!(notes.iter().any(|note| note.contains(part)), "{notes:?}");
    }
}
