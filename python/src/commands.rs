//! The four commands, and their flags.

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{ArgAction, Args, Command};
use copar_parse::{ImportOptions, PrintOptions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// This acts only while the process is one of the commands.
#[global_allocator]
static ALLOCATOR: copar_command::Allocator = copar_command::Allocator;

/// Runs the command `name` as this process, and returns its exit status.
#[pyfunction]
pub fn run_command(py: Python, name: &str, words: Vec<OsString>) -> PyResult<u8> {
    let main = match name {
        "copar" => copar::cli::main,
        "copar-parse" => copar_parse::cli::main,
        "copar-shard" => copar_shard::cli::main,
        "copar-run" => copar_run::cli::main,
        _ => return Err(PyValueError::new_err(format!("no command is {name:?}"))),
    };
    let status = py.detach(|| main(words));
    // Rust's own runtime would do this on exit.
    let _ = std::io::stdout().flush();
    let number = (0..=u8::MAX).find(|&number| ExitCode::from(number) == status);
    Ok(number.unwrap_or(u8::MAX))
}

/// The options that a call follows, each with how it is given: as a `switch`, with `one` value or
/// `repeated`. The call is `read`, `write` or a subcommand of `copar`.
#[pyfunction]
pub fn flags(call: &str) -> Vec<(String, &'static str)> {
    let (blank, copar) = (Command::new("copar"), copar::cli::command());
    let own = match call {
        "read" => ImportOptions::augment_args(blank.clone()),
        "write" => PrintOptions::augment_args(blank.clone()),
        _ => copar.find_subcommand(call).unwrap_or(&blank).clone(),
    };
    // `--for` also says how the expressions in properties are read.
    let is_shared = |name| name == "workers" || name == "for" && has(&own, "properties");
    let is_own = |name| has(&own, name);
    // A result's calls do not write; its quotient's do.
    let printing = PrintOptions::augment_args(blank.clone());
    let is_misplaced = |name| call != "write" && has(&printing, name);
    let all = copar::Options::augment_args(blank);
    let mut flags = Vec::new();
    for flag in all.get_arguments() {
        let kind = match flag.get_action() {
            ArgAction::Append => "repeated",
            action if action.takes_values() => "one",
            _ => "switch",
        };
        let name = flag
            .get_long()
            .filter(|&name| is_shared(name) || is_own(name) && !is_misplaced(name));
        flags.extend(name.map(|name| (name.to_owned(), kind)));
    }
    flags
}

fn has(command: &Command, name: &str) -> bool {
    let mut flags = command.get_arguments();
    flags.any(|flag| flag.get_long() == Some(name))
}
