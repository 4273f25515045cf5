//! What the readers of PRISM's files, `.aut`, DRN and UMB share.
//!
//! A reader says what its file offers and gets a [`plan::Plan`]. It cuts each [`section`] of its
//! input into [`batches`] of whole states, reads their [`span`]s with a [`scanner`] or a whole [`line`] at once, and fills a
//! [`builder::Builder`] for each batch on some thread, which checks [`sums`] and settles the
//! [`choices`] of each state. [`encode`] writes the batches in order. [`restrict`] applies a plan's
//! choices to a model that was imported before. On ranks, each reads only its [`parts`] of the
//! sections.

pub mod batches;
pub mod builder;
pub mod choices;
pub mod encode;
pub mod line;
pub mod parts;
pub mod plan;
pub mod restrict;
pub mod scanner;
pub mod section;
mod sort;
pub mod span;
mod sums;
pub mod weights;

use std::fs::File;
use std::io;

use copar_formats::output::{Output, Temporary, is_stream};

use crate::error::{Error, Result};
use crate::input::Source;
use crate::job::Job;

/// Runs a reader. Readers start again when a guess proves wrong, which a pipe could not undo, so a
/// pipe gets only the finished encoding.
pub fn read(reader: fn(&Source, &Job) -> Result<()>, source: &Source, job: &Job) -> Result<()> {
    if !is_stream(job.output) {
        return reader(source, job);
    }
    let mut output = Output::create(job.output)?;
    let scratch = Temporary::scratch()?;
    let staged = scratch.path().join("model.cpe");
    reader(
        source,
        &Job {
            output: &staged,
            ..*job
        },
    )?;
    File::open(&staged)
        .and_then(|mut file| io::copy(&mut file, &mut output))
        .map_err(Error::io(job.output))?;
    Ok(output.commit()?)
}

/// Why a model of the `kind`, such as "an interval model", is refused.
pub fn unsupported(kind: &str) -> String {
    format!(
        "this is {kind}, which copar does not support; it reads DTMCs, CTMCs, MDPs, POMDPs, LTSs, Markov automata, and interval DTMCs and MDPs"
    )
}

/// Why a model is refused whose file calls its type `name`.
pub fn unsupported_type(name: &str) -> String {
    let kind = match name.to_ascii_uppercase().as_str() {
        "ICTMC" => "an interval CTMC",
        "IPOMDP" => "an interval POMDP",
        "UDTMC" | "UMDP" | "UPOMDP" => "an uncertain model",
        "SMG" | "STPG" | "CSG" | "TSG" | "S2PG" | "TPTG" => "a game",
        _ => "a model of another type",
    };
    unsupported(&format!("{kind} ({})", crate::error::quote(name)))
}

/// Why a header's count is not that of the body.
pub fn miscount(what: &str, declared: u64, found: u64) -> String {
    let hint = if found < declared {
        "; it was probably cut short"
    } else {
        ""
    };
    format!("the number of {what} is declared as {declared}, but the file has {found}{hint}")
}
