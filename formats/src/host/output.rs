//! Outputs that appear whole or not at all, and scratch space that goes away.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::unnamed;
use crate::{Error, Result};

/// Every temporary path of this process. A signal runs no destructors, so its handler needs them.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    // There is nobody left to tell if this fails.
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// Removes every temporary file, and blocks threads that would make or commit one. For a process
/// that is about to exit.
pub fn abandon_all() {
    let paths = unfinished();
    paths.iter().for_each(|path| remove(path));
    std::mem::forget(paths);
}

/// A file or directory that is removed on drop.
#[derive(Debug)]
pub struct Temporary(PathBuf);

impl Temporary {
    fn create<T>(
        directory: &Path,
        create: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let path = directory.join(format!(
            ".copar-{}-{:016x}.tmp",
            std::process::id(),
            fastrand::u64(..)
        ));
        let mut paths = unfinished();
        let created = create(&path)?;
        paths.push(path.clone());
        Ok((Self(path), created))
    }

    /// A private directory under `TMPDIR`.
    pub fn scratch() -> Result<Self> {
        use std::os::unix::fs::DirBuilderExt;
        let parent = std::env::temp_dir();
        let create = |path: &Path| fs::DirBuilder::new().mode(0o700).create(path);
        Ok(Self::create(&parent, create).map_err(Error::io(&parent))?.0)
    }

    /// A directory on the file system of `destination`, to be renamed to it.
    pub fn directory_beside(destination: &Path) -> Result<Self> {
        Ok(
            Self::create(parent_of(destination), |path| fs::create_dir(path))
                .map_err(Error::io(destination))?
                .0,
        )
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Renames this directory to `destination`, and removes the directory that was there.
    pub fn replace_directory(self, destination: &Path) -> Result<()> {
        let earlier = Self::directory_beside(destination)?;
        let _no_signal_in_between = unfinished();
        let moved = fs::rename(destination, earlier.path()).is_ok();
        fs::rename(self.path(), destination).map_err(|error| {
            if moved {
                let _ = fs::rename(earlier.path(), destination);
            }
            Error::io(destination)(error)
        })
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.0);
        unfinished().retain(|path| *path != self.0);
    }
}

fn parent_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Refuses an `output` that is the file `input`, which writing would destroy.
pub fn refuse_overwriting(input: &Path, output: &Path) -> Result<()> {
    match (fs::canonicalize(input), fs::canonicalize(output)) {
        (Ok(input), Ok(same)) if input == same && same.is_file() => Err(Error::unusable(
            output,
            "the output would overwrite an input; choose another name",
        )),
        _ => Ok(()),
    }
}

/// A buffered output. Dropping it leaves an earlier file as it was.
///
/// `-` is standard output. That, a pipe and a device are written directly.
#[derive(Debug)]
pub struct Output {
    writer: BufWriter<File>,
    path: PathBuf,
    pending: Option<Pending>,
}

/// How an output gets to its destination.
#[derive(Debug)]
struct Pending {
    /// `None` while the file has no name. Not even SIGKILL leaves such a file behind.
    temporary: Option<Temporary>,
    destination: PathBuf,
}

impl Output {
    /// Starts an output that will be `path`.
    pub fn create(path: &Path) -> Result<Self> {
        let (file, pending) = Self::open(path).map_err(Error::io(path))?;
        Ok(Self {
            writer: BufWriter::with_capacity(1 << 16, file),
            path: path.to_owned(),
            pending,
        })
    }

    /// Starts the file `actual` in a temporary directory, and calls it `path` in errors.
    pub fn create_staged(actual: &Path, path: &Path) -> Result<Self> {
        let file = File::create(actual).map_err(Error::io(path))?;
        Ok(Self {
            writer: BufWriter::new(file),
            path: path.to_owned(),
            pending: None,
        })
    }

    fn open(path: &Path) -> io::Result<(File, Option<Pending>)> {
        use std::os::fd::AsFd;
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            return Ok((io::stdout().as_fd().try_clone_to_owned()?.into(), None));
        }
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            return Ok((File::options().write(true).open(path)?, None));
        }
        // Write through a symbolic link, not over it.
        let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let (temporary, file) = match unnamed::create(parent_of(&destination)) {
            Some(file) => (None, file),
            None => Temporary::create(parent_of(&destination), |path| File::create_new(path))
                .map(|(temporary, file)| (Some(temporary), file))?,
        };
        Ok((
            file,
            Some(Pending {
                temporary,
                destination,
            }),
        ))
    }

    /// The name that the output will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes `bytes`.
    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).map_err(Error::io(&self.path))
    }

    /// Waits until the bytes would survive a power failure.
    pub fn sync(&mut self) -> Result<()> {
        self.writer
            .flush()
            .and_then(|()| self.writer.get_ref().sync_all())
            .map_err(Error::io(&self.path))
    }

    /// Moves the output into place.
    pub fn commit(self) -> Result<()> {
        Self::commit_all(vec![self])
    }

    /// Moves the outputs into place in order, once every one is written in full.
    pub fn commit_all(mut outputs: Vec<Self>) -> Result<()> {
        let mut moves = Vec::new();
        for Self {
            writer,
            path,
            pending,
        } in &mut outputs
        {
            writer.flush().map_err(Error::io(path))?;
            if let Some(Pending {
                temporary,
                destination,
            }) = pending.take()
            {
                let name = || {
                    Ok(Temporary::create(parent_of(&destination), |name| {
                        unnamed::name(writer.get_ref(), name)
                    })?
                    .0)
                };
                moves.push((
                    temporary.map_or_else(name, Ok).map_err(Error::io(path))?,
                    destination,
                    &*path,
                ));
            }
        }
        let _no_signal_in_between = unfinished();
        moves.iter().try_for_each(|(temporary, destination, path)| {
            fs::rename(temporary.path(), destination).map_err(Error::io(path))
        })
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
