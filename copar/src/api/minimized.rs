//! A model and the result of refining it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::{FileKind, FrameReader};
use copar_formats::output::Output;
use copar_formats::scratch::ScratchFile;

use super::model::Model;
use super::partition::Partition;
use crate::exact::blocks::Blocks;
use crate::exact::quotient::write_quotient;
use crate::exact::reachable::keep_reachable;
use crate::exact::verdict::verify;
use crate::handover::soundness;
use crate::names::{initial_or_first, marked_initial, name_of};
use crate::pipeline::{Pipeline, Run, Tables};
use crate::{Error, Options};

/// A model with its states in blocks of equivalent ones. A clone shares it.
#[derive(Debug, Clone)]
pub struct Minimized {
    model: Model,
    block_count: usize,
    result: Origin,
}

#[derive(Debug, Clone)]
enum Origin {
    Run(Arc<Run>),
    File(PathBuf),
}

/// Two states of one block that are not equivalent.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unstable {
    /// The block.
    pub block: usize,
    /// The states.
    pub states: [usize; 2],
    verdict: String,
}

impl fmt::Display for Unstable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.verdict)
    }
}

impl Model {
    /// Finds the equivalent states. Options such as `labels` narrow what the model preserves.
    ///
    /// # Errors
    /// If the options do not fit the model, or scratch files cannot be written.
    pub fn minimize(&self, options: &Options) -> Result<Minimized, Error> {
        self.minimize_with_tables(options, Tables::default())
    }

    pub(crate) fn minimize_with_tables(
        &self,
        options: &Options,
        tables: Tables,
    ) -> Result<Minimized, Error> {
        Pipeline::call(options, |pipeline| {
            options.refine.refuse_traces(
                "gives no partition of the states; determinize gives the least deterministic system",
            )?;
            let model = self.narrowed(pipeline)?;
            let question = pipeline.question();
            soundness::check_question(model.encoding(), &question)?;
            let run = pipeline.refine(model.encoding(), &question, tables)?;
            Ok(Minimized {
                model,
                block_count: run.stats.blocks as usize,
                result: Origin::Run(Arc::new(run)),
            })
        })
    }
}

impl Minimized {
    /// Takes up an encoding (`.cpe`) and its result (`.cpr`), as from a run on a cluster.
    ///
    /// # Errors
    /// If a file cannot be read, or the result is that of another model.
    pub fn read(model: impl AsRef<Path>, result: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open(model.as_ref(), result.as_ref()).map_err(Error::new)
    }

    fn open(model: &Path, result: &Path) -> Result<Self> {
        let model = Model::open(model)?;
        let partition = copar_formats::partition::Partition::open_for(result, model.encoding())?;
        Ok(Self {
            model,
            block_count: partition.blocks() as usize,
            result: Origin::File(result.to_owned()),
        })
    }

    /// Writes the two files that [`Self::read`] and the commands take.
    ///
    /// # Errors
    /// If one cannot be written. Then neither appears.
    pub fn write(&self, model: impl AsRef<Path>, result: impl AsRef<Path>) -> Result<(), Error> {
        let files = self.files(model.as_ref(), result.as_ref());
        let commit = |files| Ok(Output::commit_all(files)?);
        files.and_then(commit).map_err(Error::new)
    }

    /// The encoding and the result, written but not yet in place.
    pub(crate) fn files(&self, model: &Path, result: &Path) -> Result<Vec<Output>> {
        anyhow::ensure!(model != result, "the model and the result need a file each");
        let mut outputs = vec![Output::create(model)?, Output::create(result)?];
        self.model.encoding().frames().copy_to(&mut outputs[0])?;
        let (frames, serde::de::IgnoredAny) =
            FrameReader::open(self.result(), FileKind::Partition)?;
        frames.copy_to(&mut outputs[1])?;
        Ok(outputs)
    }

    /// The model that was refined.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The number of blocks.
    pub fn block_count(&self) -> usize {
        self.block_count
    }

    /// The block and the name of each state.
    ///
    /// # Errors
    /// If a file is damaged.
    pub fn partition(&self) -> Result<Partition, Error> {
        let partition = Partition::read(self.result(), self.model.encoding());
        partition.map_err(|error| Error::new(error.into()))
    }

    /// The blocks that the quotient has, and the initial states. `model` is [`Self::asked`].
    pub(super) fn kept_blocks(
        &self,
        model: &Encoding,
        pipeline: &Pipeline,
    ) -> Result<(Blocks, Vec<u64>)> {
        soundness::check_question(model, model.question())?;
        let options = &pipeline.options.quotient;
        let marked = marked_initial(model, self.model.label(), &options.initial)?;
        let mut blocks = Blocks::read_within(self.result(), model, pipeline.budget())?;
        if options.reachable {
            let roots = initial_or_first(model, &marked);
            keep_reachable(
                model,
                &mut blocks,
                &roots,
                pipeline.threads,
                pipeline.progress,
            )?;
            if blocks.count() < self.block_count {
                soundness::check_dropping_blocks(model)?;
            }
        }
        Ok((blocks, marked))
    }

    /// The quotient with all labels of `model` and the valuations of its representatives.
    pub(super) fn draft(
        model: &Encoding,
        blocks: &Blocks,
        initial: &[u64],
        pipeline: &Pipeline,
    ) -> Result<(ScratchFile, Encoding)> {
        let (threads, progress) = (pipeline.threads, pipeline.progress);
        let file = ScratchFile::new("<quotient>");
        let quotient = write_quotient(model, blocks, initial, &file, threads, progress)?;
        Ok((file, quotient))
    }

    /// Confirms with exact arithmetic that the states of each block are equivalent, or finds two
    /// that are not.
    ///
    /// # Errors
    /// If a file is damaged.
    pub fn check(&self, options: &Options) -> Result<Option<Unstable>, Error> {
        Ok(self.confirm(options)?.err())
    }

    /// Like [`Self::check`]. Of a stable result with a tolerance it tells how near the states are.
    pub(crate) fn confirm(
        &self,
        options: &Options,
    ) -> Result<Result<Option<String>, Unstable>, Error> {
        Pipeline::call(options, |pipeline| {
            let model = &self.asked()?;
            let blocks = Blocks::read_within(self.result(), model, pipeline.budget())?;
            let finding = verify(model, &blocks, 0, pipeline.threads, pipeline.progress)?;
            let tolerance = model.question().tolerance;
            let deviation = finding.deviation_text().filter(|_| !tolerance.is_exact());
            let Some(found) = finding.unstable else {
                let nearness = |size| {
                    format!("within the tolerance {tolerance}; the largest deviation is {size}")
                };
                return Ok(Ok(deviation.map(nearness)));
            };
            let (block, states) = (found.block, found.states);
            let (first, second) = (name_of(model, states[0])?, name_of(model, states[1])?);
            let by = match deviation.filter(|_| finding.deviation.is_some()) {
                Some(size) => format!(" by {size}, beyond the tolerance {tolerance},"),
                None => String::new(),
            };
            Ok(Err(Unstable {
                block: block as usize,
                states: states.map(|state| state as usize),
                verdict: format!(
                    "not stable: states {first} and {second} are both in block {block}, but they differ{by} even when each successor is replaced by its block"
                ),
            }))
        })
    }

    /// The model as the run saw it: narrowed, and with its actions hidden.
    pub(crate) fn asked(&self) -> Result<Encoding> {
        let result = copar_formats::partition::Partition::open(self.result())?;
        Ok(self.model.encoding().as_asked(result.question())?)
    }

    /// The path of the `.cpr`.
    pub(crate) fn result(&self) -> &Path {
        match &self.result {
            Origin::Run(run) => &run.result,
            Origin::File(path) => path,
        }
    }

    /// The refinement, unless the result was read from a file.
    pub(crate) fn run(&self) -> Option<&Run> {
        match &self.result {
            Origin::Run(run) => Some(run),
            Origin::File(_) => None,
        }
    }
}
