//! Outputs that appear whole or not at all, and scratch space that goes away.
//!
//! An [`Output`] finds its `destination`, and is written as an `unnamed` or a `temporary` file.
//! Unless it is scratch, it is made `durable` before it gets its name. The outputs of one command
//! are a `set`, and a `journal` keeps that from being mixed with another.

mod destination;
mod durable;
mod journal;
mod set;
mod temporary;
mod unnamed;

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use self::destination::{Destination, duplicate, inherit_access, parent_of};
pub use self::destination::{is_stream, refuse_overwriting, resolve};
pub use self::journal::{is_named, refuse_half_replaced, while_undisturbed};
pub use self::set::{OutputSet, replace_directory};
use self::temporary::is_scratch;
pub use self::temporary::{Temporary, abandon_all, is_uninterrupted};
use super::progress::Silent;
use super::scratch::Store;
use crate::{Error, Result};

const BUFFER: usize = 1 << 16;

/// The disk is set to work after this many bytes, so that it runs beside the computing.
const STRETCH: usize = 8 << 20;

/// A buffered output. Dropping it leaves an earlier file as it was.
///
/// `-` is standard output. That, any other descriptor, a pipe and a device are written directly.
#[derive(Debug)]
pub struct Output {
    writer: BufWriter<Sink>,
    path: PathBuf,
    way: Way,
}

/// How an output gets to its destination.
#[derive(Debug)]
enum Way {
    /// It is written there.
    Direct,
    /// It is in a directory that will be renamed.
    Staged,
    /// It becomes the contents of a [`ScratchFile`](super::scratch::ScratchFile).
    Stored,
    Renamed {
        /// `None` while the file has no name. Not even SIGKILL leaves such a file behind.
        temporary: Option<Temporary>,
        destination: PathBuf,
    },
}

#[derive(Debug)]
struct Sink {
    store: Store,
    /// Whether it must survive a power failure.
    is_durable: bool,
    /// The bytes that the disk has not been told of.
    waiting: usize,
}

/// A whole file under a temporary name.
struct Move {
    temporary: Temporary,
    destination: PathBuf,
    path: PathBuf,
    is_durable: bool,
}

impl Output {
    /// Starts an output that will be `path`.
    pub fn create(path: &Path) -> Result<Self> {
        if Store::of_scratch(path).is_some() {
            return Ok(Self::new(Store::default(), false, path, Way::Stored));
        }
        let (file, way) = open(path).map_err(Error::io(path))?;
        Ok(Self::new(Store::File(file), !is_scratch(path), path, way))
    }

    /// Starts the file `actual` in a temporary directory, and calls it `path` in errors. Many
    /// files are synced faster together, so that is left to [`sync_staged`].
    pub fn create_staged(actual: &Path, path: &Path) -> Result<Self> {
        let file = Store::File(File::create(actual).map_err(Error::io(path))?);
        Ok(Self::new(file, !is_scratch(path), path, Way::Staged))
    }

    fn new(store: Store, is_durable: bool, path: &Path, way: Way) -> Self {
        let capacity = if matches!(way, Way::Stored) {
            0
        } else {
            BUFFER
        };
        let sink = Sink {
            store,
            is_durable,
            waiting: 0,
        };
        Self {
            writer: BufWriter::with_capacity(capacity, sink),
            path: path.to_owned(),
            way,
        }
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

    /// Leaves a hole of `length` bytes in a file, for another process to fill.
    pub(crate) fn skip(&mut self, length: u64) -> Result<()> {
        let mut skip = || {
            self.writer.flush()?;
            match &mut self.writer.get_mut().store {
                Store::File(file) => file.seek(SeekFrom::Current(length as i64)).map(drop),
                Store::Memory(_) => Err(io::ErrorKind::NotSeekable.into()),
            }
        };
        skip().map_err(Error::io(&self.path))
    }

    /// Waits until the bytes would survive a power failure. Committing does that too.
    pub fn sync(&mut self) -> Result<()> {
        let flushed = self.writer.flush();
        let synced = flushed.and_then(|()| match &self.writer.get_ref().store {
            Store::File(file) => durable::sync(file),
            Store::Memory(_) => Ok(()),
        });
        synced.map_err(Error::io(&self.path))
    }

    /// Moves the output into place. Unless it is scratch, it then survives a power failure.
    pub fn commit(self) -> Result<()> {
        Self::commit_all(vec![self])
    }

    /// Commits the outputs as an [`OutputSet`].
    pub fn commit_all(outputs: Vec<Self>) -> Result<()> {
        OutputSet::from(outputs).commit(&Silent)
    }

    /// Does all that can fail for want of space, and says what is left to rename.
    fn complete(self) -> io::Result<Option<Move>> {
        let Self { writer, path, way } = self;
        let Sink {
            store, is_durable, ..
        } = writer.into_inner().map_err(|error| error.into_error())?;
        let file = match (store, &way) {
            (Store::File(file), Way::Direct | Way::Staged | Way::Renamed { .. }) => file,
            (store, _) => {
                store.commit(&path);
                return Ok(None);
            }
        };
        match way {
            _ if !is_durable => {}
            Way::Staged => durable::start_writing(&file),
            _ => durable::sync(&file)?,
        }
        let Way::Renamed {
            temporary,
            destination,
        } = way
        else {
            return durable::close(file).map(|()| None);
        };
        let temporary = match temporary {
            Some(named) => named,
            None => Temporary::beside(&destination, |name| unnamed::name(&file, name))?.0,
        };
        durable::close(file)?;
        Ok(Some(Move {
            temporary,
            destination,
            path,
            is_durable,
        }))
    }
}

fn open(path: &Path) -> io::Result<(File, Way)> {
    let destination = match Destination::of(path)? {
        Destination::Descriptor(descriptor) => return Ok((duplicate(descriptor)?, Way::Direct)),
        Destination::Stream => {
            let is_log = fs::metadata(path).is_ok_and(|existing| existing.is_file());
            let file = File::options().write(true).append(is_log).open(path)?;
            return Ok((file, Way::Direct));
        }
        Destination::File(destination) => destination,
    };
    let earlier = fs::metadata(&destination).ok();
    let (temporary, file) = match unnamed::create(parent_of(&destination)) {
        Some(file) => (None, file),
        None => {
            let mut options = File::options();
            let mode = if earlier.is_some() { 0o600 } else { 0o666 };
            options.write(true).create_new(true).mode(mode);
            let (temporary, file) = Temporary::beside(&destination, |path| options.open(path))?;
            (Some(temporary), file)
        }
    };
    if let Some(earlier) = earlier {
        inherit_access(&file, &earlier);
    }
    let way = Way::Renamed {
        temporary,
        destination,
    };
    Ok((file, way))
}

/// Waits until the committed file `actual` from [`Output::create_staged`] is on the disk.
pub fn sync_staged(actual: &Path, path: &Path) -> Result<()> {
    if is_scratch(path) {
        return Ok(());
    }
    let synced = File::open(actual).and_then(|file| durable::sync(&file));
    synced.map_err(Error::io(path))
}

/// Waits until what was written to `file` is on the disk, and calls it `path` in errors.
pub fn sync_and_close(file: File, path: &Path) -> Result<()> {
    let closed = durable::sync(&file).and_then(|()| durable::close(file));
    closed.map_err(Error::io(path))
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.store.write(bytes)?;
        self.waiting += written;
        if let (Store::File(file), true) = (&self.store, self.is_durable && self.waiting >= STRETCH)
        {
            durable::start_writing(file);
            self.waiting = 0;
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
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
