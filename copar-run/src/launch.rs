//! Starts workers: as threads, or as this process's MPI rank.

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_transport::{MAX_THREADS, Transport, on_threads};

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
    variable: &'static str,
    /// How many processes it started.
    pub size: usize,
    /// Which of them this is.
    pub rank: usize,
}

impl Launcher {
    /// Reads the launcher's environment variables. `None` means threads.
    pub fn detect() -> Option<Self> {
        let number = |variable| std::env::var(variable).ok()?.parse().ok();
        let read = |variable, rank| {
            Some(Self {
                variable,
                size: number(variable)?,
                rank: number(rank).unwrap_or(0),
            })
        };
        // A Slurm step of one task is also what an interactive shell on a node runs in.
        let slurm = || read("SLURM_STEP_NUM_TASKS", "SLURM_PROCID").filter(|step| step.size > 1);
        read("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
            .or_else(|| read("PMI_SIZE", "PMI_RANK"))
            .or_else(slurm)
    }

    /// Starts MPI, and confirms that it is the launcher's.
    #[cfg(feature = "mpi")]
    pub fn join(self, options: &Options) -> Result<Rank, Error> {
        use copar_formats::manifest::MAX_WORKERS;
        let Self { variable, size, .. } = self;
        let world = copar_transport::mpi::World::join(options.tuning.piece)
            .ok_or_else(|| Error::Start("MPI can be started only once".into()))?;
        if world.workers() != size {
            let (linked, found) = (mpi_version().unwrap_or_default(), world.workers());
            return Err(Error::Start(format!(
                "the launcher started {size} processes ({variable}), but MPI sees {found}; use the launcher of {linked}, or give srun the right --mpi"
            )));
        }
        if size > MAX_WORKERS {
            return Err(Error::Start(format!(
                "at most {MAX_WORKERS} ranks can work together"
            )));
        }
        Ok(Rank(Box::new(world)))
    }

    /// Refuses: every process would do the whole job and write the same files.
    #[cfg(not(feature = "mpi"))]
    pub fn join(self, _: &Options) -> Result<Rank, Error> {
        Err(Error::Start(format!(
            "this copar-run was built without MPI, but a launcher started it ({} is set); run it directly to use threads, or build it with `--features mpi`",
            self.variable
        )))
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

/// The name and version of the linked MPI library.
pub fn mpi_version() -> Option<String> {
    #[cfg(feature = "mpi")]
    return copar_transport::mpi::version();
    #[cfg(not(feature = "mpi"))]
    None
}
