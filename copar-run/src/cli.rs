//! The `copar-run` command.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser};
use copar_command::{ERROR, Signals, Terminal, VERDICT_NO};
use copar_formats::manifest::Manifest;
use copar_formats::parallel::cores;
use copar_formats::progress::Progress;
use copar_formats::question::Question;
use copar_transport::Launcher;

use crate::storage::memory;
use crate::{
    Algorithm, Checkpointing, EquivalenceArguments, Error, NarrowingArguments, Options, Rank,
    Stats, Tuning,
};

/// Set to `no`, this keeps all ranks at work on a small model that takes many rounds.
const GATHER: &str = "COPAR_GATHER";

/// Refine the shards from copar-shard: on threads, or on MPI ranks under mpirun or srun
#[derive(Parser)]
#[command(name = "copar-run")]
struct Arguments {
    /// The shard directory
    shards: PathBuf,
    /// The result (.cpr) to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Also write a line `name<TAB>block` for each state; `-` is standard output
    #[arg(long, value_name = "FILE")]
    blocks: Option<PathBuf>,
    /// Also write statistics as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// The number of workers without a launcher [default: one for each shard, up to the cores]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
    /// Which signatures a round computes
    #[arg(long, value_enum, default_value_t, value_name = "NAME")]
    algorithm: Algorithm,
    /// Confirm with exact arithmetic that the result is stable, before anything is written
    #[arg(long)]
    check: bool,
    /// Save progress here at an interval and on SIGTERM, and resume from what is here
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds, requires = "checkpoint")]
    checkpoint_interval: Duration,
    /// Pick another hash function; the result is the same unless hashes collide
    #[arg(long, value_name = "N", default_value_t)]
    seed: u64,
    #[command(flatten)]
    equivalence: EquivalenceArguments,
    #[command(flatten)]
    narrowing: NarrowingArguments,
}

fn seconds(text: &str) -> anyhow::Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

impl Arguments {
    fn options(&self) -> Options {
        let checkpoint = |directory| Checkpointing {
            directory,
            interval: self.checkpoint_interval,
            stop: Default::default(),
        };
        let mut tuning = Tuning::default();
        if std::env::var_os(GATHER).is_some_and(|value| value == "no") {
            tuning.shared_rounds = u64::MAX;
        }
        Options {
            question: Question {
                narrowing: self.narrowing.narrowing(),
                ..self.equivalence.question()
            },
            result: Some(self.output.clone()),
            blocks: self.blocks.clone(),
            stats: self.stats.clone(),
            algorithm: self.algorithm,
            check: self.check,
            seed: self.seed,
            checkpoint: self.checkpoint.clone().map(checkpoint),
            tuning,
        }
    }

    fn run_on_threads(&self, options: &Options, terminal: &Terminal) -> Result<Stats, Error> {
        let threads = match self.threads {
            Some(threads) => threads.get(),
            None => Manifest::open(&self.shards)?.shards.len().min(cores()),
        };
        crate::run(&self.shards, options, threads, terminal)
    }

    fn conclude(&self, outcome: Result<Option<Stats>, Error>, terminal: &Terminal) -> ExitCode {
        terminal.clear();
        match outcome {
            Ok(Some(Stats {
                states,
                blocks,
                rounds,
                workers,
                ..
            })) => {
                let checked = if self.check { ", checked: stable" } else { "" };
                copar_command::say(&format!(
                    "states: {states}, blocks: {blocks}, rounds: {rounds}, workers: {workers}{checked}"
                ));
                ExitCode::SUCCESS
            }
            Ok(None) => ExitCode::SUCCESS,
            Err(Error::Elsewhere) => ExitCode::from(ERROR),
            Err(error @ Error::Unstable { .. }) => {
                copar_command::say(&error.to_string());
                ExitCode::from(VERDICT_NO)
            }
            Err(error) => copar_command::report(&error.into()),
        }
    }
}

/// Runs the command. The first of the `words` is its name.
pub fn main(words: Vec<OsString>) -> ExitCode {
    let mpi = crate::mpi_version().unwrap_or_else(|| "without MPI".to_owned());
    let version: &str = format!("{} ({mpi})", env!("CARGO_PKG_VERSION")).leak();
    let arguments: Arguments =
        copar_command::parse_words(Arguments::command().version(version), words);
    let (options, launcher) = (arguments.options(), Launcher::detect());
    // Strong rounds reuse their buffers, so what they free is not wanted again.
    if options.question.counts_every_step() {
        memory::keep_no_large_buffers();
    }
    let is_first = launcher.is_none_or(|launcher| launcher.rank == 0);
    let stop_request = options
        .checkpoint
        .as_ref()
        .map(|checkpoint| checkpoint.stop.clone());
    copar_command::handle_signals(Signals {
        stop_request,
        quiet: !is_first,
    });
    let terminal = Terminal::new(is_first);
    let Some(launcher) = launcher else {
        return arguments.conclude(
            arguments.run_on_threads(&options, &terminal).map(Some),
            &terminal,
        );
    };
    if arguments.threads.is_some() {
        terminal.note("--threads has no effect under a launcher: each rank is one worker");
    }
    match Rank::join(launcher, &options) {
        Ok(mut rank) => match rank.run(&arguments.shards, &options, &terminal) {
            Err(Error::Unstable { .. }) if !is_first => ExitCode::from(VERDICT_NO),
            outcome => arguments.conclude(outcome, &terminal),
        },
        // The launcher may kill the first process as soon as any exits, so each says why.
        Err(error) => arguments.conclude(Err(error), &terminal),
    }
}
