//! Text for people.

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result};
use copar_command::{Terminal, say};
use copar_formats::encoding::Description;
use copar_formats::progress::Progress;

pub use crate::words::{counted, grouped};
use crate::{Observer, Options};

/// Prints `text` as a line on standard output, and returns `status` even if nobody reads it: a
/// closed pipe must not turn a verdict of "no" into success.
pub fn conclude(terminal: &Terminal, text: &str, status: u8) -> Result<ExitCode> {
    terminal.clear();
    match writeln!(io::stdout().lock(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("standard output")
        }
        _ => Ok(status.into()),
    }
}

/// Ends a command with its `summary`, which goes to standard error if standard output `is_taken`.
pub fn conclude_with(terminal: &Terminal, summary: &Facts, is_taken: bool) -> Result<ExitCode> {
    if !is_taken {
        return conclude(terminal, &summary.0, 0);
    }
    terminal.clear();
    say(&summary.0);
    Ok(ExitCode::SUCCESS)
}

/// The default options, with progress and notes shown on `terminal`.
pub fn shown_on(terminal: &Terminal) -> Options {
    Options::default().observer(Arc::new(Shown(terminal.clone())))
}

struct Shown(Terminal);

impl Observer for Shown {
    fn begin(&self, phase: &str, total: Option<u64>) {
        self.0.begin(phase, total);
    }

    fn advance(&self, steps: u64) {
        self.0.advance(steps);
    }

    fn waiting(&self, states: u64) {
        self.0.waiting(states);
    }

    fn note(&self, text: &str) {
        self.0.note(text);
    }
}

/// `12.3 MB`
pub fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog10() / 3).min(5);
    let unit = ["B", "kB", "MB", "GB", "TB", "PB"][power as usize];
    let decimals = usize::from(power > 0);
    format!(
        "{:.decimals$} {unit}",
        bytes as f64 / 1000f64.powi(power as i32)
    )
}

/// A heading, and below it facts in two columns.
#[derive(Debug)]
pub struct Facts(pub String);

impl Facts {
    /// Adds a line.
    pub fn add(&mut self, name: &str, fact: impl std::fmt::Display) {
        self.0 += &format!("\n  {name:<14} {fact}");
    }
}

/// The functor, or for an imported model its kind and what is preserved.
pub fn type_of(description: &Description) -> String {
    let Some(schema) = &description.schema else {
        return description.functor.to_string();
    };
    let mut parts = vec![schema.model_type.to_string()];
    parts.extend(schema.actions.then(|| "actions".into()));
    let rewards = schema.rewards.iter().map(|reward| &reward.name).collect();
    for (kind, names) in [
        ("labels", schema.labels.iter().collect()),
        ("rewards", rewards),
    ] {
        let names: Vec<&String> = names;
        if !names.is_empty() {
            parts.push(format!(
                "{kind} {}",
                listed(names.iter().map(|name| format!("{name:?}")))
            ));
        }
    }
    parts.join("; ")
}

/// The first few `items`, and how many more there are.
pub fn listed(mut items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 8;
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match items.len() {
        0 => shown,
        more => format!("{shown} and {} more", grouped(more as u64)),
    }
}
