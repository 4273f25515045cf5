//! The outputs of one command, which replace the earlier ones together.

use std::fs;
use std::path::{Path, PathBuf};

use super::destination::{parent_of, resolve};
use super::journal::{Change, Lock, version_of};
use super::temporary::{Temporary, is_scratch, unfinished};
use super::{Move, Output, durable};
use crate::host::parallel::for_each_file;
use crate::host::progress::Progress;
use crate::host::scratch::unused_name;
use crate::{Error, Result};

/// Outputs that are written but not yet in place. Dropping the set leaves all files as they were.
///
/// After a failure, a signal or a race with another run, the files are all old or all new. Only a
/// kill can mix them, and [`refuse_half_replaced`](super::refuse_half_replaced) then says so.
#[derive(Default)]
#[must_use = "the outputs appear only when the set is committed"]
pub struct OutputSet {
    outputs: Vec<Output>,
    leftovers: Vec<Leftovers>,
    notes: Vec<String>,
}

/// Files of an earlier set that the new one does not replace, and that would be read with it.
struct Leftovers {
    beside: PathBuf,
    what: String,
    find: Box<dyn Fn() -> Result<Vec<PathBuf>> + Send>,
}

/// The renaming of a file to `destination`, or the removal of what is there.
struct Step<'a> {
    replacement: Option<&'a Path>,
    destination: PathBuf,
    /// The destination as the user named it.
    shown: &'a Path,
}

impl From<Vec<Output>> for OutputSet {
    fn from(outputs: Vec<Output>) -> Self {
        Self {
            outputs,
            ..Self::default()
        }
    }
}

impl From<Output> for OutputSet {
    fn from(output: Output) -> Self {
        vec![output].into()
    }
}

impl OutputSet {
    /// Adds the outputs of `later`. Outputs appear in order, so the main file should come last:
    /// whoever sees it then finds the others.
    pub fn add(&mut self, later: impl Into<Self>) {
        let later = later.into();
        self.outputs.extend(later.outputs);
        self.leftovers.extend(later.leftovers);
        self.notes.extend(later.notes);
    }

    /// Has the commit remove the files that `find` lists in the directory of `beside`. It is asked
    /// only then, since another run may write there in the meantime. A note says `what` each was.
    pub fn remove_leftovers(
        &mut self,
        beside: &Path,
        what: String,
        find: impl Fn() -> Result<Vec<PathBuf>> + Send + 'static,
    ) {
        let (beside, find) = (beside.to_owned(), Box::new(find));
        self.leftovers.push(Leftovers { beside, what, find });
    }

    /// Adds a note that is given once the outputs are in place.
    pub fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    /// Moves the outputs into place, once every one is written in full.
    pub fn commit(mut self, progress: &dyn Progress) -> Result<()> {
        let (mut moves, mut closed_pipe) = (Vec::new(), Ok(()));
        for output in self.outputs {
            let path = output.path.clone();
            match output.complete().map_err(Error::io(&path)) {
                // A reader that stops early is no reason to withhold the other outputs.
                Err(error) if error.is_closed_pipe() => closed_pipe = Err(error),
                completed => moves.extend(completed?),
            }
        }
        if moves.len() <= 1 && self.leftovers.is_empty() {
            let no_signal_in_between = unfinished();
            (moves.iter()).try_for_each(|file| Step::of(file).take())?;
            drop(no_signal_in_between);
            sync_directories(&moves)?;
        } else {
            self.notes
                .extend(replace_together(&moves, &self.leftovers)?);
        }
        self.notes.iter().for_each(|note| progress.note(note));
        closed_pipe
    }
}

/// Returns a note for each file that it has removed.
fn replace_together(moves: &[Move], leftovers: &[Leftovers]) -> Result<Vec<String>> {
    let places = leftovers.iter().map(|files| &*files.beside);
    let lock = Lock::beside(places.chain(moves.iter().map(|file| &*file.destination)));
    let (mut removed, mut notes) = (Vec::new(), Vec::new());
    for Leftovers { what, find, .. } in leftovers {
        for path in find()? {
            notes.push(format!("removed {}, {what}", path.display()));
            removed.push(path);
        }
    }
    let removals = removed.iter().map(|path| Step {
        replacement: None,
        // A link is removed itself, so only its directory is resolved.
        destination: resolve(parent_of(path)).join(path.file_name().unwrap_or_default()),
        shown: path,
    });
    let steps: Vec<_> = removals.chain(moves.iter().map(Step::of)).collect();
    if steps.len() > 1 {
        lock.announce(&steps.iter().map(Step::change).collect::<Vec<_>>())?;
    }
    take_all(&steps)?;
    sync_directories(moves)?;
    Ok(notes)
}

/// If a step fails, those before it are undone. Where the file system has no hard links to keep
/// the old files by, the journal stays to say what happened.
fn take_all(steps: &[Step]) -> Result<()> {
    let mut taken = Vec::new();
    let outcome = steps.iter().try_for_each(|step| {
        let backup = unused_name(parent_of(&step.destination));
        let is_new = version_of(&step.destination).is_none();
        let _ = fs::hard_link(&step.destination, &backup);
        let outcome = step.take();
        taken.push((step, backup, is_new && outcome.is_ok()));
        outcome
    });
    for (step, backup, was_created) in taken.into_iter().rev() {
        if outcome.is_err() {
            let _ = match was_created {
                true => fs::remove_file(&step.destination),
                false => fs::rename(&backup, &step.destination),
            };
        }
        let _ = fs::remove_file(backup);
    }
    outcome
}

fn sync_directories(moves: &[Move]) -> Result<()> {
    let mut synced = None;
    for file in moves.iter().filter(|file| file.is_durable) {
        let directory = parent_of(&file.destination);
        if synced.replace(directory) != Some(directory) {
            durable::sync_directory(directory).map_err(Error::io(&file.path))?;
        }
    }
    Ok(())
}

impl<'a> Step<'a> {
    fn of(file: &'a Move) -> Self {
        Self {
            replacement: Some(file.temporary.path()),
            destination: resolve(&file.destination),
            shown: &file.path,
        }
    }

    fn change(&self) -> Change {
        Change {
            path: self.destination.clone().into(),
            old: version_of(&self.destination),
            new: self.replacement.and_then(version_of),
        }
    }

    fn take(&self) -> Result<()> {
        let outcome = match self.replacement {
            Some(file) => fs::rename(file, &self.destination),
            None => fs::remove_file(&self.destination),
        };
        outcome.map_err(Error::io(self.shown))
    }
}

/// Renames the directory `staged` to `destination`, and removes the directory that was there,
/// provided that `may_replace` agrees. The files in `staged` must have been through
/// [`sync_staged`](super::sync_staged).
pub fn replace_directory(
    staged: Temporary,
    destination: &Path,
    may_replace: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let sync = |directory: &Path| match is_scratch(destination) {
        true => Ok(()),
        false => durable::sync_directory(directory).map_err(Error::io(destination)),
    };
    sync(staged.path())?;
    let earlier = Temporary::directory_beside(destination)?;
    let lock = Lock::beside([destination]);
    may_replace()?;
    let moved = fs::rename(destination, earlier.path()).is_ok();
    fs::rename(staged.path(), destination).map_err(|error| {
        if moved {
            let _ = fs::rename(earlier.path(), destination);
        }
        Error::io(destination)(error)
    })?;
    drop(lock);
    sync(parent_of(destination))?;
    // Many threads empty a directory faster than the drop of `earlier` would.
    let entries = fs::read_dir(earlier.path()).into_iter().flatten().flatten();
    let files: Vec<_> = entries.map(|entry| entry.path()).collect();
    let _ = for_each_file(files.len(), &|index| {
        fs::remove_file(&files[index]).map_err(Error::io(destination))
    });
    Ok(())
}
