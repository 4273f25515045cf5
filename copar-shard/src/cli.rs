//! The `copar-shard` command.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use copar_formats::encoding::Encoding;
use copar_formats::parallel::cores;
use copar_formats::progress::Progress;
use copar_transport::Stop;

use crate::{Options, Strategy};

/// Split an encoding into a shard and an in-set manifest for each worker: on threads, or on MPI ranks under mpirun or srun
#[derive(Parser)]
#[command(name = "copar-shard", version)]
struct Arguments {
    /// The encoding (.cpe) from copar-parse
    model: PathBuf,
    /// The directory to write; an earlier shard directory is replaced
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The number of shards [default: the number of ranks, or of cores]
    #[arg(short, long, value_name = "W")]
    workers: Option<NonZeroUsize>,
    /// Which states go together
    #[arg(long, value_enum, default_value_t, value_name = "NAME")]
    strategy: Strategy,
    /// The threads that do the splitting without a launcher [default: the number of cores]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
}

/// Runs the command. The first of the `words` is its name.
pub fn main(words: Vec<OsString>) -> ExitCode {
    let Arguments {
        model,
        output,
        workers,
        strategy,
        threads,
    } = copar_command::parse_words(Arguments::command(), words.clone());
    let options = |default_workers| Options {
        workers: workers.map_or(default_workers, usize::from),
        strategy,
        threads: threads.map_or_else(cores, usize::from),
    };
    let Some(launcher) = copar_command::launcher() else {
        return copar_command::main(|terminal| {
            crate::shard(
                &Encoding::open(&model)?,
                &output,
                &options(cores()),
                terminal,
            )?;
            Ok(ExitCode::SUCCESS)
        });
    };
    copar_command::main_on_ranks(launcher, "copar-shard", &words, &mut |link, terminal| {
        if threads.is_some() {
            terminal.note("--threads has no effect under a launcher: each rank is one worker");
        }
        let (model, options) = (Encoding::open(&model)?, options(link.workers()));
        crate::shard_on_ranks(&model, &output, &options, link, terminal).map_err(Stop::convert)
    })
}
