//! An encoding as input or output: validated frame by frame, and copied.

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::frame::FrameKind;
use copar_formats::output::{Output, OutputSet};
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;

use crate::error::{Error, Result};
use crate::import::restrict;
use crate::input::Source;
use crate::job::Job;

pub(crate) fn read(source: &Source, job: &Job) -> Result<()> {
    let (file, _scratch) = source.as_plain_file()?;
    let copy = || {
        let model = Encoding::open(&file)?;
        match restrict::wanted(source, model.description(), job)? {
            Some(kept) => restrict::write(&file, &kept, job),
            None => write(&model, job.output, job.threads, job.progress),
        }
    };
    copy().map_err(|error| match error {
        Error::File(error) if error.path == file => {
            copar_formats::Error::new(source.path(), error.cause).into()
        }
        other => other,
    })
}

pub(crate) fn write(
    model: &Encoding,
    output: &Path,
    threads: usize,
    progress: &dyn Progress,
) -> Result<()> {
    Ok(print(model, output, threads, progress)?.commit(progress)?)
}

/// Like [`write`], but leaves the output for the caller to commit.
pub(crate) fn print(
    model: &Encoding,
    output: &Path,
    threads: usize,
    progress: &dyn Progress,
) -> Result<OutputSet> {
    let frames = model.frames();
    progress.begin("validating", Some(model.states()));
    map_in_order(
        threads,
        model.chunks().iter(),
        || (),
        |(), entry| model.chunk(entry).map(|_| entry.items()),
        |states| {
            progress.advance(states);
            Ok(())
        },
    )?;
    let names = frames.entries(FrameKind::Names);
    for entry in names.chain(frames.entries(FrameKind::Valuations)) {
        frames.lines(entry)?;
    }
    model.initial_states()?;

    let mut output = Output::create(output)?;
    frames.copy_to(&mut output)?;
    Ok(output.into())
}
