//! `copar inspect`

mod model;
mod result;
mod shards;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use copar_command::Terminal;
use copar_formats::frame::{FileKind, Fingerprint};
use copar_formats::manifest::MANIFEST;
use copar_parse::ImportOptions;
use serde::Serialize;

use super::report::{Facts, conclude, grouped, shown_on};
use crate::pipeline::file_kind;
use crate::{Model, Options};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A model in any supported syntax, an encoding, a shard directory or a file of one, a result, or a checkpoint
    path: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Estimate a model's memory per rank for this many workers; may be repeated [default: 1,2,8,32,128]
    #[arg(long, value_name = "W", value_delimiter = ',', value_parser = super::worker_count())]
    workers: Vec<NonZeroUsize>,
    #[command(flatten)]
    import: ImportOptions,
}

/// A description, both for people and for programs.
struct Report {
    facts: Facts,
    object: serde_json::Map<String, serde_json::Value>,
}

impl Report {
    fn new(path: &Path, kind: &str, fingerprint: Fingerprint) -> Self {
        let mut report = Self {
            facts: Facts(format!("{}: {}", path.display(), kind.replace('_', "-"))),
            object: serde_json::Map::new(),
        };
        report.field("kind", kind);
        report.both("fingerprint", fingerprint, fingerprint);
        report
    }

    fn field(&mut self, key: &str, value: impl Serialize) {
        self.object.insert(key.into(), serde_json::json!(value));
    }

    fn both(&mut self, key: &str, value: impl Serialize, text: impl std::fmt::Display) {
        self.field(key, value);
        self.facts.add(&key.replace('_', " "), text);
    }

    fn count(&mut self, key: &str, count: u64) {
        self.both(key, count, grouped(count));
    }

    /// Adds right-aligned columns to the text.
    fn table<const N: usize>(&mut self, headings: [&str; N], rows: Vec<[String; N]>) {
        let rows = [vec![headings.map(str::to_owned)], rows].concat();
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max();
        let widths: [_; N] = std::array::from_fn(|column| width(column).unwrap_or(0) + 2);
        self.facts.0 += "\n";
        for row in &rows {
            let cells = row.iter().zip(widths);
            self.facts.0 += "\n";
            (self.facts.0).extend(cells.map(|(cell, width)| format!("{cell:>width$}")));
        }
    }
}

pub fn run(arguments: Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let path = &*arguments.path;
    let kind = file_kind(path);
    let is_model = match kind {
        Some(kind) => kind == FileKind::Encoding,
        None => !path.is_dir() && !path.ends_with(MANIFEST),
    };
    ensure!(
        arguments.workers.is_empty() || is_model,
        "{}: --workers estimates the memory for a model or its encoding (.cpe), and this is none",
        path.display()
    );
    let report = match kind {
        _ if is_model => {
            let options = Options {
                import: arguments.import,
                ..shown_on(terminal)
            };
            let kind = if kind.is_some() { "encoding" } else { "model" };
            model::model(
                path,
                kind,
                Model::read(path, &options)?.encoding(),
                &arguments.workers,
            )?
        }
        Some(FileKind::Shard) => shards::shard(path)?,
        Some(FileKind::InSets) => shards::in_sets(path)?,
        Some(FileKind::Partition) => result::result(path)?,
        Some(FileKind::Checkpoint) => result::checkpoint(path, vec![path.to_owned()])?,
        None if path.join(MANIFEST).exists() => shards::directory(path)?,
        _ if path.is_dir() => result::checkpoint(path, result::checkpoint_parts(path)?)?,
        _ => shards::directory(path.parent().unwrap_or(path))?,
    };
    match arguments.json {
        true => conclude(terminal, &serde_json::to_string_pretty(&report.object)?, 0),
        false => conclude(terminal, &report.facts.0, 0),
    }
}
