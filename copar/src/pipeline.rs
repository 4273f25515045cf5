//! The three stages, joined through a scratch directory. Shared by the library and the binary.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use copar_formats::encoding::Encoding;
use copar_formats::frame::FileKind;
use copar_formats::output::Temporary;
use copar_formats::parallel::cores;
use copar_formats::progress::Progress;
use copar_parse::ImportOptions;
use copar_run::{MAX_THREADS, Stats};
use copar_shard::Strategy;

use crate::Error;

/// Owns the scratch directory, which goes away with it.
pub struct Pipeline<'a> {
    /// The shards, and the threads that refine them.
    pub workers: usize,
    /// The threads of everything else.
    pub threads: usize,
    /// Who hears of the work.
    pub progress: &'a dyn Progress,
    scratch: Temporary,
    files: AtomicUsize,
}

impl<'a> Pipeline<'a> {
    /// `workers` defaults to the cores.
    pub fn new(workers: Option<NonZeroUsize>, progress: &'a dyn Progress) -> Result<Self, Error> {
        let cores = cores();
        let workers = workers.map_or(cores, usize::from);
        Ok(Self {
            workers,
            threads: workers.min(cores),
            progress,
            scratch: Temporary::scratch()?,
            files: AtomicUsize::new(0),
        })
    }

    /// An unused path that ends in `name`.
    pub fn scratch_path(&self, name: &str) -> PathBuf {
        let number = self.files.fetch_add(1, Ordering::Relaxed);
        self.scratch.path().join(format!("{number}-{name}"))
    }

    /// The encoding of `model`. A `.cpe` is read where it is.
    pub fn encode(&self, model: &Path, options: &ImportOptions) -> Result<Encoding, Error> {
        if options.leave_encodings_alone() && file_kind(model) == Some(FileKind::Encoding) {
            return Ok(Encoding::open(model)?);
        }
        let path = self.scratch_path("model.cpe");
        copar_parse::parse(model, &path, options, self.threads, self.progress)?;
        Ok(Encoding::open(&path)?)
    }

    /// Shards `model`, and returns the directory.
    pub fn shard(&self, model: &Encoding, strategy: Strategy) -> Result<PathBuf, Error> {
        let directory = self.scratch_path("shards");
        let options = copar_shard::Options {
            workers: self.workers,
            strategy,
            threads: self.threads,
        };
        copar_shard::shard(model, &directory, &options, self.progress)?;
        Ok(directory)
    }

    /// Shards and refines `model` with the default options, and returns the result's path.
    pub fn refine(&self, model: &Encoding) -> Result<PathBuf, Error> {
        let shards = self.shard(model, Strategy::default())?;
        let result = self.scratch_path("result.cpr");
        let options = copar_run::Options {
            result: Some(result.clone()),
            ..Default::default()
        };
        self.run(&shards, &options).map(|_| result)
    }

    /// Refines `shards`. More workers than the engine has threads share them.
    pub fn run(&self, shards: &Path, options: &copar_run::Options) -> Result<Stats, Error> {
        let threads = self.workers.min(MAX_THREADS);
        Ok(copar_run::run(shards, options, threads, self.progress)?)
    }
}

/// Which of copar's binary files the model `path` is. Standard input is none.
pub fn file_kind(path: &Path) -> Option<FileKind> {
    (path != Path::new("-")).then(|| FileKind::of_file(path))?
}
