//! Reads and prints the model syntaxes of copar.
//!
//! [`parse`] turns a model file into the desorted binary encoding, and [`print`] turns an encoding
//! into any syntax that can hold it. Both stream, on as many threads as they are given.

// Until every syntax is in, parts of the shared layers have no caller.
#![allow(dead_code, unused_imports)]

mod copy;
mod detect;
mod error;
mod input;
mod numbers;
mod options;
mod probe;

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::output::refuse_overwriting;
use copar_formats::progress::Progress;

pub use detect::output_syntax;
pub use error::{Error, TextError};
pub use options::{Actions, ImportOptions, PrintOptions, Selection, Syntax, Weights};
pub use probe::syntax_of_file;

use crate::error::Result;
use crate::input::Source;
use crate::numbers::Numbers;

/// What every reader gets besides its source.
struct Job<'a> {
    /// The `.cpe` to write.
    output: &'a Path,
    options: &'a ImportOptions,
    numbers: &'a Numbers,
    threads: usize,
    progress: &'a dyn Progress,
}

/// Reads `model`, or standard input for `-`, and writes its encoding to `output`.
///
/// A model that is an encoding already is validated and copied.
pub fn parse(
    model: &Path,
    output: &Path,
    options: &ImportOptions,
    threads: usize,
    progress: &dyn Progress,
) -> Result<()> {
    refuse_overwriting(model, output)?;
    let source = Source::open(model)?;
    let job = Job {
        output,
        options,
        numbers: &Numbers::new(options.weights),
        threads: threads.max(1),
        progress,
    };
    match detect::input_syntax(&source, options.from)? {
        Syntax::Copar => Err(source.error("CoPaR text cannot be read yet")),

        Syntax::Prism => Err(source.error("PRISM files cannot be read yet")),
        Syntax::Aut => Err(source.error("Aldebaran files cannot be read yet")),
        Syntax::Drn => Err(source.error("DRN cannot be read yet")),
        Syntax::Umb => Err(source.error("UMB cannot be read yet")),

        Syntax::Dot => Err(source.error(detect::DOT_IS_OUTPUT)),
        Syntax::Encoding => copy::read(&source, &job),
    }?;
    job.numbers.note_recovered(progress);
    Ok(())
}

/// Writes `model` to `output`, or standard output for `-`, in the syntax of [`output_syntax`].
pub fn print(
    model: &Encoding,
    output: &Path,
    options: &PrintOptions,
    threads: usize,
    progress: &dyn Progress,
) -> Result<()> {
    refuse_overwriting(model.frames().path(), output)?;
    let threads = threads.max(1);
    match output_syntax(output, options)? {
        Syntax::Copar => Err(Error::file(output, "CoPaR text cannot be written yet")),
        Syntax::Dot => Err(Error::file(output, "DOT cannot be written yet")),

        Syntax::Prism => Err(Error::file(output, "PRISM files cannot be written yet")),
        Syntax::Aut => Err(Error::file(output, "Aldebaran cannot be written yet")),
        Syntax::Drn => Err(Error::file(output, "DRN cannot be written yet")),
        Syntax::Umb => Err(Error::file(output, "UMB cannot be written yet")),

        Syntax::Encoding => copy::write(model, output, threads, progress),
    }
}
