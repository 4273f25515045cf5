//! The `copar` command. Each subcommand has a module, which parses, calls the library and prints.

mod check;
mod compare;
mod compose;
mod convert;
mod determinize;
mod explain;
mod inspect;
mod lift;
mod minimize;
mod outputs;
mod path;
mod quotient;
mod report;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use copar_transport::{Link, mpi_version};

use crate::generate;
use crate::options::groups::worker_count;

/// Minimises automata, transition systems, Markov chains, MDPs and weighted tree automata
#[derive(Debug, Parser)]
#[command(name = "copar", version)]
#[command(after_help = "Exit status: 0 for success, 1 for a verdict of \"no\", 2 for any error.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Find a model's equivalent states, and write the minimised model
    #[command(alias = "minimise")]
    Minimize(minimize::Arguments),
    /// Write the minimised model from an encoding and its result
    Quotient(quotient::Arguments),
    /// Bring values or a strategy from the quotient back to the model's states
    Lift(lift::Arguments),
    /// Confirm with exact arithmetic that a result is stable for its model
    Check(check::Arguments),
    /// Decide whether the initial states of two models are equivalent, or whether one refines the other
    Compare(compare::Arguments),
    /// Tell two states apart, by a path and a formula
    Explain(explain::Arguments),
    /// Build the product of transition systems that run in parallel
    Compose(compose::Arguments),
    /// Write a model in another syntax, without minimising it
    Convert(convert::Arguments),
    /// Describe a model, an encoding, shards, a result or a checkpoint
    Inspect(inspect::Arguments),
    /// Write a synthetic system for benchmarks
    #[command(alias = "generate")]
    Gen(generate::Arguments),
}

/// The subcommands and their flags.
pub fn command() -> clap::Command {
    Arguments::command()
}

/// Runs the command as this process, whose signals it takes over. The first of the `words` is
/// its name.
pub fn main(words: Vec<OsString>) -> ExitCode {
    let Arguments { command } = copar_command::parse_words(Arguments::command(), words.clone());
    // Without MPI, each process of a launcher does the whole work, as it does in other subcommands.
    if let Command::Quotient(arguments) = &command
        && let Some(launcher) = copar_command::launcher().filter(|_| mpi_version().is_some())
    {
        let work =
            &mut |link: &mut Link, terminal: &_| quotient::run_on_ranks(arguments, link, terminal);
        return copar_command::main_on_ranks(launcher, "copar", &words, work);
    }
    copar_command::main(|terminal| match command {
        Command::Minimize(arguments) => minimize::run(arguments, terminal),
        Command::Quotient(arguments) => quotient::run(&arguments, terminal),
        Command::Lift(arguments) => lift::run(arguments, terminal),
        Command::Check(arguments) => check::run(arguments, terminal),
        Command::Compare(arguments) => compare::run(arguments, terminal),
        Command::Explain(arguments) => explain::run(arguments, terminal),
        Command::Compose(arguments) => compose::run(arguments, terminal),
        Command::Convert(arguments) => convert::run(arguments, terminal),
        Command::Inspect(arguments) => inspect::run(arguments, terminal),
        Command::Gen(arguments) => generate::run(&arguments, terminal),
    })
}
