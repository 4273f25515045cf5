//! `copar minimize` with a trace equivalence

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use copar_command::Terminal;

use super::outputs::is_stdout;
use super::report::{Facts, conclude_with, counted};
use crate::Options;
use crate::api::determinize::read_and_determinize;

pub fn run(
    path: &Path,
    output: Option<&Path>,
    check: bool,
    quiet: bool,
    options: &Options,
    terminal: &Terminal,
) -> Result<ExitCode> {
    let (model, least) = read_and_determinize(path.into(), options)?;
    let [before, after] = [&model, &least].map(|it| counted(it.state_count() as u64, "state"));
    let name = model.label();
    let mut summary = Facts(format!(
        "{name}: {before}, and {after} in the least deterministic system"
    ));
    if check {
        let mut options = options.clone();
        // The names of initial states are the model's alone.
        options.compare.initial_a = std::mem::take(&mut options.quotient.initial);
        let comparison = crate::compare(&model, &least, &options)?;
        ensure!(
            comparison.is_equivalent(),
            "the deterministic system has other traces; please report this model as a bug\n{comparison}"
        );
        summary.add("checked", "the same traces, by a search in both directions");
    }
    if let Some(output) = output {
        least.write(output, options)?;
    }
    match quiet {
        true => Ok(ExitCode::SUCCESS),
        false => conclude_with(terminal, &summary, output.is_some_and(is_stdout)),
    }
}
