//! Starts workers: as threads, or as this process's MPI rank.

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::manifest::MAX_SLOTS;
use copar_formats::progress::Progress;
use copar_transport::{MAX_THREADS, Transport, on_threads};

use crate::loading::common::Common;
use crate::loading::source::Source;
use crate::worker::work;
use crate::{Error, Options, Stats};

/// Refines the shards in `shards` on `threads` threads.
pub fn run(
    shards: &Path,
    options: &Options,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Stats, Error> {
    run_on_threads(Source::Directory(shards), options, threads, progress)
}

/// Refines `model` on this thread. One worker needs no shards.
pub fn run_whole(
    model: &Encoding,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Stats, Error> {
    run_on_threads(Source::Whole(model), options, 1, progress)
}

/// Refines `model` on `threads` threads without shards. `None` if that many threads or these
/// `options` need some.
pub fn run_unsharded(
    model: &Encoding,
    options: &Options,
    threads: usize,
    progress: &dyn Progress,
) -> Option<Result<Stats, Error>> {
    if threads == 1 && model.states() <= MAX_SLOTS {
        return Some(run_whole(model, options, progress));
    }
    (threads > 1 && Common::suits(model, options, threads)).then(|| {
        let common = Common::load(model, options, threads)?;
        run_on_threads(Source::Common(&common), options, threads, progress)
    })
}

fn run_on_threads(
    shards: Source,
    options: &Options,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Stats, Error> {
    if !(1..=MAX_THREADS).contains(&threads) {
        return Err(Error::Start(format!(
            "the number of threads must be from 1 to {MAX_THREADS}"
        )));
    }
    let outcomes = on_threads(threads, |transport| {
        work(shards, options, transport, progress)
    })
    .map_err(|error| Error::Start(format!("cannot start {threads} threads: {error}")))?;
    let telling = outcomes
        .into_iter()
        .filter_map(Result::transpose)
        .find(|outcome| !matches!(outcome, Err(Error::Elsewhere)));
    telling.unwrap_or(Err(Error::Elsewhere))
}

/// The `mpirun`, `mpiexec` or `srun` that started this process.
#[derive(Debug, Clone, Copy)]
pub struct Launcher {
    found: copar_transport::Launcher,
    /// How many processes it started, or 0 if it does not say.
    pub size: usize,
    /// Which of them this is.
    pub rank: usize,
}

impl Launcher {
    /// Reads the launcher's environment variables. `None` means threads.
    pub fn detect() -> Option<Self> {
        copar_transport::Launcher::detect().map(|found| Self {
            found,
            size: found.size.unwrap_or(0),
            rank: found.rank,
        })
    }

    /// Starts MPI, and confirms that it is the launcher's. A build without MPI refuses.
    pub fn join(self, options: &Options) -> Result<Rank, Error> {
        let joined = self.found.join("copar-run", options.tuning.piece);
        joined.map(Rank).map_err(Error::Start)
    }
}

/// This process as an MPI rank. Dropping it waits for the other ranks, so report errors first.
pub struct Rank(Box<dyn Transport>);

impl Rank {
    /// Does this rank's part of refining `shards`. Rank 0 writes the outputs and gets the
    /// statistics. After a failure all ranks but one get [`Error::Elsewhere`].
    pub fn run(
        &mut self,
        shards: &Path,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Option<Stats>, Error> {
        work(Source::Directory(shards), options, &mut *self.0, progress)
    }
}
