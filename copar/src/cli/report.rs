//! Text for people.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use copar_command::Terminal;
use copar_formats::encoding::Description;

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

/// What messages call the model at `path`.
pub fn label(path: &Path) -> String {
    match path == Path::new("-") {
        true => "standard input".into(),
        false => path.display().to_string(),
    }
}

/// `1,234,567`
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// `1 state` or `1,234 states`
pub fn counted(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number))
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
