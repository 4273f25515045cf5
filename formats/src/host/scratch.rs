//! Scratch files that stay in memory while they are small.
//!
//! The stages name their inputs and outputs by path. A [`ScratchFile`] has a path that exists only
//! in this process, so the same stages serve a small model without a disk. A larger one moves to a
//! file without a name, which no kind of exit leaves behind.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The most bytes that a [`Store`] keeps in memory.
pub const IN_MEMORY: usize = 1 << 20;

/// The contents of every [`ScratchFile`], by its path.
static CONTENTS: Mutex<BTreeMap<OsString, Arc<Store>>> = Mutex::new(BTreeMap::new());

fn contents() -> MutexGuard<'static, BTreeMap<OsString, Arc<Store>>> {
    CONTENTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A hidden name in `directory` that no file has.
pub(super) fn unused_name(directory: &Path) -> PathBuf {
    let (process, number) = (std::process::id(), fastrand::u64(..));
    directory.join(format!(".copar-{process}-{number:016x}.tmp"))
}

fn unused_path() -> PathBuf {
    unused_name(&std::env::temp_dir())
}

/// Bytes that are written at their end and read anywhere. Threads may read at the same time.
#[derive(Debug)]
pub enum Store {
    /// They are few, or were in memory already.
    Memory(Vec<u8>),
    /// They are in a file.
    File(File),
}

impl Default for Store {
    fn default() -> Self {
        Self::Memory(Vec::new())
    }
}

impl Store {
    /// The contents of the [`ScratchFile`] at `path`, if there is one.
    pub fn of_scratch(path: &Path) -> Option<Arc<Self>> {
        contents().get(path.as_os_str()).cloned()
    }

    /// Makes these the contents of the [`ScratchFile`] at `path`.
    pub(crate) fn commit(self, path: &Path) {
        if let Some(store) = contents().get_mut(path.as_os_str()) {
            *store = Arc::new(self);
        }
    }

    /// The number of bytes.
    pub fn size(&self) -> io::Result<u64> {
        match self {
            Self::Memory(bytes) => Ok(bytes.len() as u64),
            Self::File(file) => Ok(file.metadata()?.len()),
        }
    }

    /// Reads some of the bytes from `offset` on, and returns how many.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match self {
            Self::Memory(bytes) => {
                io::Read::read(&mut bytes.get(offset as usize..).unwrap_or(&[]), buffer)
            }
            Self::File(file) => file.read_at(buffer, offset),
        }
    }

    /// Writes all the bytes to `output`.
    pub fn copy_to(&self, output: &mut dyn Write) -> io::Result<()> {
        const PIECE: u64 = 1 << 18;
        let size = self.size()?;
        let mut buffer = vec![0; size.min(PIECE) as usize];
        for offset in (0..size).step_by(PIECE as usize) {
            let piece = &mut buffer[..(size - offset).min(PIECE) as usize];
            self.read_exact_at(piece, offset)?;
            output.write_all(piece)?;
        }
        Ok(())
    }

    /// Fills `buffer` with the bytes from `offset` on.
    pub fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => {
                io::Read::read_exact(&mut bytes.get(offset as usize..).unwrap_or(&[]), buffer)
            }
            Self::File(file) => file.read_exact_at(buffer, offset),
        }
    }
}

impl Write for Store {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        match self {
            Self::Memory(bytes) if bytes.len() + more.len() <= IN_MEMORY => bytes.write(more),
            Self::Memory(bytes) => {
                let path = unused_path();
                let mut options = File::options();
                options.read(true).write(true).create_new(true).mode(0o600);
                let mut file = options.open(&path)?;
                fs::remove_file(&path)?;
                file.write_all(bytes)?;
                *self = Self::File(file);
                self.write(more)
            }
            Self::File(file) => file.write(more),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A file that goes away on drop. Copar's own readers and outputs open its path; the operating
/// system does not know it.
#[derive(Debug)]
pub struct ScratchFile(PathBuf);

impl ScratchFile {
    /// An empty file whose path ends in `name`.
    pub fn new(name: &str) -> Self {
        Self::holding(name, Arc::default())
    }

    /// A file of the bytes in `store`.
    pub fn holding(name: &str, store: Arc<Store>) -> Self {
        let path = unused_path().join(name);
        contents().insert(path.clone().into(), store);
        Self(path)
    }

    /// Writes all that it holds to `output`.
    pub fn copy_to(&self, output: &mut dyn Write) -> io::Result<()> {
        Store::of_scratch(self).unwrap_or_default().copy_to(output)
    }

    /// All that it holds.
    pub fn read(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.copy_to(&mut bytes).map(|()| bytes)
    }
}

impl std::ops::Deref for ScratchFile {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl Drop for ScratchFile {
    fn drop(&mut self) {
        // Closing a large file takes a while, so that happens after the lock is released.
        let _store = contents().remove(self.0.as_os_str());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_store_keeps_its_bytes_when_it_leaves_the_memory() {
        let bytes: Vec<_> = (0..IN_MEMORY + 10)
            .map(|index| (index % 251) as u8)
            .collect();
        let mut store = Store::default();
        store.write_all(&bytes[..IN_MEMORY]).unwrap();
        assert!(matches!(store, Store::Memory(_)));
        store.write_all(&bytes[IN_MEMORY..]).unwrap();
        assert!(matches!(store, Store::File(_)));

        let file = ScratchFile::new("bytes");
        store.commit(&file);
        assert!(file.read().unwrap() == bytes);
        let path = file.to_path_buf();
        drop(file);
        assert!(Store::of_scratch(&path).is_none());
    }
}
