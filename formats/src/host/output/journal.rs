//! Keeps runs that replace several files apart, and tells when one was killed half-way.
//!
//! No file system renames several files in one step. So while a run renames its outputs, each of
//! their directories has a journal: a hidden file that the run has locked, and that lists the
//! outputs as they were and as they will be. Other runs wait for the lock. A journal that outlives
//! its run shows a reader which files are old and which are new.

use std::ffi::OsString;
use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::destination::{parent_of, resolve};
use super::durable;
use super::temporary::{Uninterrupted, unfinished};
use crate::host::scratch::Store;
use crate::{Error, Result};

const NAME: &str = ".copar-journal";

/// The inode, size and time of writing of a file, or `None` where there is no file.
pub(super) type Version = Option<(u64, u64, i64, i64)>;

pub(super) fn version_of(path: &Path) -> Version {
    let file = fs::symlink_metadata(path).ok()?;
    Some((file.ino(), file.size(), file.mtime(), file.mtime_nsec()))
}

/// One file that a run replaces, creates or removes.
#[derive(Serialize, Deserialize)]
pub(super) struct Change {
    /// In a journal this is a bare name if the file is in the journal's directory.
    pub path: OsString,
    pub old: Version,
    pub new: Version,
}

/// The files that one run changes. A journal has a line of JSON for each run.
#[derive(Serialize, Deserialize)]
struct Entry(Vec<Change>);

impl Entry {
    fn all_in(mut journal: &File) -> Vec<Self> {
        let mut text = String::new();
        let _ = (journal.rewind()).and_then(|()| journal.read_to_string(&mut text));
        // A line that is cut short is from a run that had not yet renamed anything.
        let entries = text.lines().map(serde_json::from_str);
        entries.filter_map(std::result::Result::ok).collect()
    }

    /// The files that are still old, and those that are already new. A file that has changed
    /// again since then is in neither list.
    fn old_and_new(&self, directory: &Path) -> [Vec<PathBuf>; 2] {
        let mut lists = [Vec::new(), Vec::new()];
        for change in &self.0 {
            let path = directory.join(&change.path);
            let now = version_of(&path);
            if let Some(list) = [change.old, change.new].iter().position(|it| *it == now) {
                lists[list].push(path);
            }
        }
        lists
    }

    fn is_half_done(&self, directory: &Path) -> bool {
        let [old, new] = self.old_and_new(directory);
        !old.is_empty() && !new.is_empty() && old.iter().chain(&new).any(|path| path.exists())
    }
}

fn open(directory: &Path, for_writing: bool) -> io::Result<File> {
    // In a shared directory, somebody else may have put a link or a pipe under this name.
    let file = (File::options().read(true))
        .append(for_writing)
        .create(for_writing)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
        .open(directory.join(NAME))?;
    match file.metadata()?.is_file() {
        true => Ok(file),
        false => Err(io::ErrorKind::InvalidInput.into()),
    }
}

/// Whether `path` is still the name of the open `file`.
pub fn is_named(file: &File, path: &Path) -> bool {
    let identity = |file: io::Result<Metadata>| file.map(|it| (it.dev(), it.ino())).ok();
    identity(file.metadata()) == identity(fs::metadata(path))
}

/// Refuses an input that a killed run left out of step with its other outputs. If a run is
/// replacing its outputs in that directory, this waits until it has finished.
pub fn refuse_half_replaced(input: &Path) -> Result<()> {
    if Store::of_scratch(input).is_some() {
        return Ok(());
    }
    let file = resolve(input);
    let directory = parent_of(&file);
    let Ok(journal) = open(directory, false) else {
        return Ok(());
    };
    let _some_file_systems_have_no_locks = journal.lock_shared();
    for entry in Entry::all_in(&journal) {
        let [old, new] = entry.old_and_new(directory);
        let (done, undone) = match (old.first(), new.first()) {
            (_, Some(other)) if old.contains(&file) => (other, &file),
            (Some(other), _) if new.contains(&file) => (&file, other),
            _ => continue,
        };
        let (done, undone) = (done.display(), undone.display());
        let why = format!(
            "a run of copar was killed while it replaced its outputs, after {done} and before {undone}, so they are a mix of old and new; repeat that run"
        );
        return Err(Error::unusable(input, why));
    }
    Ok(())
}

/// The locked journal of one directory. Dropping it removes the file, unless a run is half done.
struct Journal {
    file: File,
    directory: PathBuf,
}

impl Drop for Journal {
    fn drop(&mut self) {
        let entries = Entry::all_in(&self.file);
        if !entries.iter().any(|it| it.is_half_done(&self.directory)) {
            let _ = fs::remove_file(self.directory.join(NAME));
        }
    }
}

/// The sole right to replace outputs in some directories. A signal waits while this is held, and
/// so would the creation or the end of a [`Temporary`](super::Temporary).
pub(super) struct Lock {
    journals: Vec<Journal>,
    _signals_wait: Uninterrupted,
}

impl Lock {
    /// Waits until no other run is replacing outputs beside any of the `files`.
    pub fn beside<'a>(files: impl IntoIterator<Item = &'a Path>) -> Self {
        let mut directories = Vec::new();
        for directory in files.into_iter().map(|file| resolve(parent_of(file))) {
            let identity = fs::metadata(&directory).map(|it| (it.dev(), it.ino())).ok();
            if directories.iter().all(|(known, _)| *known != identity) {
                directories.push((identity, directory));
            }
        }
        // Waiting with nothing in hand avoids a deadlock, and lets Ctrl-C end the wait.
        loop {
            if let Some(lock) = Self::try_all(directories.iter().map(|(_, path)| path)) {
                return lock;
            }
            std::thread::sleep(Duration::from_micros(fastrand::u64(500..5000)));
        }
    }

    fn try_all<'a>(directories: impl Iterator<Item = &'a PathBuf>) -> Option<Self> {
        let mut lock = Self {
            journals: Vec::new(),
            _signals_wait: unfinished(),
        };
        for directory in directories.cloned() {
            // Another user's journal must not keep this one from writing.
            let Ok(file) = open(&directory, true) else {
                continue;
            };
            let is_taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
            if is_taken || !is_named(&file, &directory.join(NAME)) {
                return None;
            }
            lock.journals.push(Journal { file, directory });
        }
        Some(lock)
    }

    /// Writes down the `changes` that are about to be made. Their paths must be resolved.
    pub fn announce(&self, changes: &[Change]) -> Result<()> {
        for Journal { file, directory } in &self.journals {
            // Bare names stay right if the directory is moved.
            let shorten = |change: &Change| {
                let path = Path::new(&change.path);
                let path = path.strip_prefix(directory).unwrap_or(path).into();
                Change { path, ..*change }
            };
            let entry = Entry(changes.iter().map(shorten).collect());
            let write = || {
                let line = format!("\n{}\n", serde_json::to_string(&entry)?);
                (&*file).write_all(line.as_bytes())?;
                // A power failure can mix only where there are old files.
                if changes.iter().any(|change| change.old.is_some()) {
                    durable::sync(file)?;
                    durable::sync_directory(directory)?;
                }
                Ok(())
            };
            write().map_err(Error::io(&directory.join(NAME)))?;
        }
        Ok(())
    }
}

/// Runs `look` while no run is replacing outputs beside `path`. It must not open inputs or outputs.
pub fn while_undisturbed<T>(path: &Path, look: impl FnOnce() -> T) -> T {
    let _lock = Lock::beside([path]);
    look()
}
