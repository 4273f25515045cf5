//! Starts workers: as threads, or as this process's MPI rank.

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::manifest::MAX_SLOTS;
use copar_formats::progress::Progress;
use copar_transport::{Launcher, MAX_THREADS, Transport, on_threads};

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

/// This process as an MPI rank. Dropping it waits for the other ranks, so report errors first.
pub struct Rank(Box<dyn Transport>);

impl Rank {
    /// Starts MPI, and confirms that it is that of the `launcher`. A build without MPI refuses.
    pub fn join(launcher: Launcher, options: &Options) -> Result<Self, Error> {
        let joined = launcher.join("copar-run", options.tuning.piece);
        joined.map(Self).map_err(Error::Start)
    }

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
