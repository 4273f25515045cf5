//! One call of the library: the three stages, joined through scratch files.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::FileKind;
use copar_formats::output::Temporary;
use copar_formats::parallel::cores;
use copar_formats::progress::{Progress, Silent};
use copar_formats::question::{Question, Shape};
use copar_formats::scratch::{IN_MEMORY, ScratchFile};
use copar_run::{MAX_THREADS, Stats};
use copar_shard::Strategy;

use crate::exact::budget::Budget;
use crate::observer::Relay;
use crate::{Error, Options};

/// What the steps of a call share.
pub struct Pipeline<'a> {
    pub options: &'a Options,
    /// The threads of everything but the refinement.
    pub threads: usize,
    /// Who hears of the work. Reporting to it is also what lets a caller cancel.
    pub progress: &'a dyn Progress,
}

/// What a refinement writes besides its result.
#[derive(Default)]
pub struct Tables {
    pub blocks: Option<PathBuf>,
    pub stats: Option<PathBuf>,
}

/// What a refinement leaves.
#[derive(Debug)]
pub struct Run {
    pub result: ScratchFile,
    pub stats: Stats,
    pub sharding: Duration,
}

impl Pipeline<'_> {
    /// The memory for the tables of a check or a quotient.
    pub fn budget(&self) -> Budget {
        self.options
            .quotient
            .memory
            .unwrap_or_default()
            .beside(self.threads)
    }

    /// Runs `work`, and turns its failure or its cancelling into the library's error.
    pub fn call<T>(
        options: &Options,
        work: impl FnOnce(&Pipeline) -> Result<T>,
    ) -> Result<T, Error> {
        let mut pipeline = Pipeline {
            options,
            threads: options
                .quotient
                .memory
                .unwrap_or_default()
                .threads(workers(options).min(known_cores())),
            progress: &Silent,
        };
        let Some(observer) = options.observer.0.as_deref() else {
            return work(&pipeline).map_err(Error::new);
        };
        if observer.is_cancelled() {
            return Err(Error::cancelled());
        }
        let relay = Relay::new(observer);
        pipeline.progress = &relay;
        match catch_unwind(AssertUnwindSafe(|| work(&pipeline))) {
            Ok(Err(_)) | Err(_) if relay.has_cancelled() => Err(Error::cancelled()),
            Ok(outcome) => outcome.map_err(Error::new),
            Err(panic) => resume_unwind(panic),
        }
    }

    /// What the options ask about a model.
    pub fn question(&self) -> Question {
        self.options.refine.question()
    }

    /// Shards and refines `model` in the way that the options ask.
    pub fn refine(
        &self,
        model: &Encoding,
        question: &Question,
        Tables { blocks, stats }: Tables,
    ) -> Result<Run> {
        let result = ScratchFile::new("result.cpr");
        let options = copar_run::Options {
            result: Some(result.to_path_buf()),
            question: question.clone(),
            blocks,
            stats,
            algorithm: self.options.minimize.algorithm,
            ..Default::default()
        };
        let workers = match self.options.refine.workers {
            None if model.frames().size() <= IN_MEMORY as u64 => 1,
            None if known_cores() <= 2 && has_inert_steps(model, question) => 1,
            _ => workers(self.options),
        };
        let (start, mut sharding) = (Instant::now(), Duration::ZERO);
        let strategy = self.options.minimize.strategy;
        let unsharded = (workers == 1 || strategy == Strategy::default())
            .then(|| copar_run::run_unsharded(model, &options, workers, self.progress));
        let stats = if let Some(stats) = unsharded.flatten() {
            stats?
        } else {
            let scratch = Temporary::scratch()?;
            let shards = scratch.path().join("shards");
            let split = copar_shard::Options {
                workers,
                strategy,
                threads: self.threads,
            };
            copar_shard::shard(model, &shards, &split, self.progress)?;
            sharding = start.elapsed();
            // More workers than the engine has threads share them.
            copar_run::run(&shards, &options, workers.min(MAX_THREADS), self.progress)?
        };
        Ok(Run {
            result,
            stats,
            sharding,
        })
    }
}

/// Whether `question` looks past the silent steps of a transition system. A lone worker signs such
/// a system in one ordered sweep, and is faster than two, which wait for each other's signatures.
fn has_inert_steps(model: &Encoding, question: &Question) -> bool {
    !question.counts_every_step() && Shape::of_system(model.functor()).is_some()
}

fn workers(options: &Options) -> usize {
    options.refine.workers.map_or_else(known_cores, usize::from)
}

/// Asking the system takes longer than minimising a small model does.
fn known_cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(cores)
}

/// Which of copar's binary files the model `path` is. Standard input is none.
pub fn file_kind(path: &Path) -> Option<FileKind> {
    (path != Path::new("-")).then(|| FileKind::of_file(path))?
}
