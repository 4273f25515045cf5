//! Files and directories that go away, unless they are renamed first.

use std::cell::Cell;
use std::fs;
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::destination::{inherit_access, parent_of, resolve};
use super::durable;
use crate::host::scratch::unused_name;
use crate::{Error, Result};

/// Every temporary path of this process. A signal runs no destructors, so its handler needs them.
static UNFINISHED: Mutex<Vec<Unfinished>> = Mutex::new(Vec::new());

thread_local! {
    static IS_UNINTERRUPTED: Cell<bool> = const { Cell::new(false) };
}

struct Unfinished {
    path: PathBuf,
    /// Its name without links, if nothing in it outlives the process.
    scratch: Option<PathBuf>,
}

/// The list of temporary paths. While a thread holds it, [`abandon_all`] waits, and so does a signal.
pub(super) struct Uninterrupted(MutexGuard<'static, Vec<Unfinished>>);

impl Drop for Uninterrupted {
    fn drop(&mut self) {
        IS_UNINTERRUPTED.set(false);
    }
}

pub(super) fn unfinished() -> Uninterrupted {
    let paths = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    IS_UNINTERRUPTED.set(true);
    Uninterrupted(paths)
}

/// Whether this thread is in the middle of making, moving or removing outputs. It must finish
/// that before it may call [`abandon_all`].
pub fn is_uninterrupted() -> bool {
    IS_UNINTERRUPTED.get()
}

/// Whether `path` is in a directory from [`Temporary::scratch`].
pub(super) fn is_scratch(path: &Path) -> bool {
    let holds = |entry: &Unfinished| {
        let resolved = entry.scratch.as_ref();
        resolved.is_some_and(|resolved| path.starts_with(&entry.path) || path.starts_with(resolved))
    };
    unfinished().0.iter().any(holds)
}

fn remove(path: &Path) {
    // Other ranks may still be adding files. There is nobody left to tell if this fails.
    for _ in 0..8 {
        match fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => {}
            _ => return,
        }
    }
}

/// Removes every temporary file, and blocks threads that would make or commit one. For a process
/// that is about to exit.
pub fn abandon_all() {
    let paths = unfinished();
    paths.0.iter().for_each(|entry| remove(&entry.path));
    std::mem::forget(paths);
}

/// A file or directory that is removed on drop.
#[derive(Debug)]
pub struct Temporary(PathBuf);

impl Temporary {
    fn create<T>(
        directory: &Path,
        is_scratch: bool,
        create: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let path = unused_name(directory);
        let mut paths = unfinished();
        let created = create(&path)?;
        paths.0.push(Unfinished {
            path: path.clone(),
            scratch: is_scratch.then(|| resolve(&path)),
        });
        Ok((Self(path), created))
    }

    /// Lets `create` make something that can be renamed to `destination`.
    pub(super) fn beside<T>(
        destination: &Path,
        create: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        Self::create(parent_of(destination), false, create)
    }

    /// A private directory under `TMPDIR`. Outputs in it are never synced.
    pub fn scratch() -> Result<Self> {
        let parent = std::env::temp_dir();
        let create = |path: &Path| fs::DirBuilder::new().mode(0o700).create(path);
        let created = Self::create(&parent, true, create);
        Ok(created.map_err(Error::io(&parent))?.0)
    }

    /// A directory on the file system of `destination`, to be renamed to it. It is as private as
    /// a directory that is there.
    pub fn directory_beside(destination: &Path) -> Result<Self> {
        let created = Self::beside(destination, |path| fs::create_dir(path));
        let (directory, ()) = created.map_err(Error::io(destination))?;
        if let Ok(earlier) = fs::metadata(destination)
            && earlier.is_dir()
        {
            let opened = fs::File::open(directory.path()).map_err(Error::io(destination))?;
            inherit_access(&opened, &earlier);
        }
        Ok(directory)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes the synced file `name` in this directory the output `path`, as a commit would.
    pub fn commit_file(self, name: &str, path: &Path) -> Result<()> {
        let (file, destination) = (self.path().join(name), resolve(path));
        let commit = || {
            if let Ok(earlier) = fs::metadata(&destination) {
                inherit_access(&fs::File::open(&file)?, &earlier);
            }
            fs::rename(&file, &destination)?;
            durable::sync_directory(parent_of(&destination))
        };
        commit().map_err(Error::io(path))
    }

    /// A directory that only this user enters, on the file system of the file `destination`.
    pub fn private_beside(destination: &Path) -> Result<Self> {
        let create = |path: &Path| fs::DirBuilder::new().mode(0o700).create(path);
        let created = Self::beside(&resolve(destination), create);
        Ok(created.map_err(Error::io(destination))?.0)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.0);
        unfinished().0.retain(|entry| entry.path != self.0);
    }
}
