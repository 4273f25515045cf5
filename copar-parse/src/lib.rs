//! Reads and prints the model syntaxes of copar.
//!
//! [`parse`] turns a model file into the desorted binary encoding, and [`print()`] turns an encoding
//! into any syntax that can hold it. Both stream, on as many threads as they are given.
//!
//! `syntax/` has a module for each syntax. They read through `input/` and `import/`, print through
//! `export/`, and share `numbers/`. `properties/` adds the labels that a user's properties need.
//! `exploring/` builds a model from its source. `reading` picks the reader, and `on_ranks` runs it on many `ranks`.

pub mod cli;
mod error;
mod exploring;
mod export;
mod import;
mod input;
mod job;
mod numbers;
mod on_ranks;
mod options;
mod properties;
mod ranks;
mod reading;
mod spool;
mod syntax;

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::output::{OutputSet, refuse_overwriting};
use copar_formats::progress::Progress;
use copar_formats::scratch::ScratchFile;

pub use error::{Error, TextError};
pub use exploring::{CommandNames, NamedChoice, with_command_names};
pub use export::layout::Layout;
pub use numbers::Precision;
pub use on_ranks::parse_on_ranks;
pub use options::{Actions, ImportOptions, PrintOptions, Selection, Syntax, Valuations, Weights};
pub use syntax::abilities::{Abilities, Writing};
pub use syntax::arrays::model::{Arrays, ModelType};
pub use syntax::arrays::writer::{print_arrays, type_of_arrays};
pub use syntax::detect::output_syntax;
pub use syntax::dot::string as dot_string;
pub use syntax::prism::replace_side_files;
pub use syntax::probe::syntax_of_file;

use crate::error::Result;
use crate::export::view::View;
use crate::input::Source;
use crate::job::Job;
use crate::numbers::Numbers;
use crate::reading::Request;
use crate::syntax::{aldebaran, dot, drn, encoding, prism, text, umb};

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
    parse_measuring(model, output, options, threads, progress).map(drop)
}

/// Like [`parse`], and tells how the model's numbers were printed.
pub fn parse_measuring(
    model: &Path,
    output: &Path,
    options: &ImportOptions,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Precision> {
    let request = Request {
        model,
        output,
        options,
        threads,
    };
    reading::read(&request, None, progress)
}

/// Like [`parse`], for a model in memory. Errors call it `<arrays>`.
pub fn parse_arrays(
    model: &Arrays,
    output: &Path,
    options: &ImportOptions,
    threads: usize,
    progress: &dyn Progress,
) -> Result<()> {
    let source = Source::open(&ScratchFile::new("<arrays>"))?;
    let job = Job {
        output,
        options,
        numbers: &Numbers::new(options.weights),
        threads: threads.max(1),
        crew: None,
        progress,
    };
    let read = |job: &Job| syntax::arrays::reader::read(model, &source, job);
    properties::read(&read, &source, None, &job)?;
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
    Ok(print_uncommitted(model, output, options, threads, progress)?.commit(progress)?)
}

/// Like [`print()`], for files that are to appear together with others.
pub fn print_uncommitted(
    model: &Encoding,
    output: &Path,
    options: &PrintOptions,
    threads: usize,
    progress: &dyn Progress,
) -> Result<OutputSet> {
    refuse_overwriting(model.frames().path(), output)?;
    let threads = threads.max(1);
    let view = |syntax| View::new(model, output, syntax, options, threads, progress);
    let syntax = output_syntax(output, options)?;
    if !(syntax.abilities().writing).is_ok_and(|writing| writing.initial_distribution)
        && !model.description().initial_distribution.is_empty()
    {
        return Err(Error::file(
            output,
            "this syntax cannot hold a probabilistic initial state; write .aut or .copar, or name initial states with --initial in copar minimize or copar quotient",
        ));
    }
    match syntax {
        Syntax::Copar => text::print(model, output, options, threads, progress),
        Syntax::Dot => dot::print(model, output, options, threads, progress),

        Syntax::Prism => prism::print(&view("PRISM's syntax")?),
        Syntax::Aut => aldebaran::print(&view("Aldebaran's syntax")?),
        Syntax::Drn => drn::print(&view("DRN")?),
        Syntax::Umb => umb::print(&view("UMB")?),

        Syntax::Encoding => encoding::print(model, output, threads, progress),
        Syntax::Storm | Syntax::Mrmc | Syntax::PrismLanguage => {
            unreachable!("`output_syntax` refuses these")
        }
    }
}
