//! Shows the path that comes with a verdict of `copar compare` or `copar explain`.

use std::path::PathBuf;

use anyhow::Result;
use copar_command::{Terminal, is_closed_pipe, say};
use copar_formats::output::Output;
use copar_formats::progress::Progress;
use copar_parse::ImportOptions;

use super::outputs::{inputs_of, refuse_bad_outputs};
use crate::Counterexample;

/// A path on standard error has at most this many steps spelled out.
const MOST_STEPS_SHOWN: usize = 200;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct PathOutput {
    /// Write the path that shows a difference here: a picture if the ending is .dot, or else text
    #[arg(long, value_name = "FILE")]
    path: Option<PathBuf>,
}

impl PathOutput {
    /// Refuses a file that cannot be written, or that is one of the `models`.
    pub fn refuse_bad(&self, models: &[&PathBuf], options: &ImportOptions) -> Result<()> {
        let inputs = models.iter().flat_map(|model| inputs_of(model, options));
        let outputs = Vec::from_iter(self.path.as_deref());
        refuse_bad_outputs(&Vec::from_iter(inputs), None, &outputs)
    }

    pub fn write(&self, found: Option<&Counterexample>, terminal: &Terminal) -> Result<()> {
        let Some(file) = &self.path else {
            return Ok(());
        };
        let Some(found) = found else {
            let file = file.display();
            terminal.note(&format!("there is no path, so {file} is not written"));
            return Ok(());
        };
        let is_dot = |ending: &std::ffi::OsStr| ending.eq_ignore_ascii_case("dot");
        let text = match file.extension().is_some_and(is_dot) {
            true => found.to_dot(),
            false => format!("{found}\n"),
        };
        terminal.clear();
        let mut output = Output::create(file)?;
        let written = output.put(text.as_bytes()).and_then(|()| output.commit());
        // A reader that stops early must not change the exit status, which is the verdict.
        match written.map_err(anyhow::Error::from) {
            Err(error) if is_closed_pipe(&error) => Ok(()),
            outcome => outcome,
        }
    }
}

/// Shows a path before a verdict that has a formula. It goes to standard error, since programs take
/// all of standard output after the first line for the formula.
pub fn show_before_formula(found: Option<&Counterexample>, terminal: &Terminal) {
    if let Some(found) = found {
        terminal.clear();
        say(&found.abridged(MOST_STEPS_SHOWN));
    }
}
