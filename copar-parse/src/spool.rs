//! A scratch file that is written at its end and read anywhere.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use copar_formats::scratch::Store;
use copar_formats::{Error, Result};

const PIECE: u64 = 1 << 20;

/// Some consecutive bytes of a [`Spool`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Extent {
    pub start: u64,
    pub length: u64,
}

/// Bytes that wait, on disk if they are many. Threads may read at the same time.
#[derive(Debug)]
pub struct Spool {
    file: Arc<Store>,
    length: u64,
    /// The input that has the bytes, unless they are in scratch space.
    input: Option<Arc<Path>>,
}

impl Extent {
    /// The `length` bytes that begin `offset` bytes into this extent.
    pub fn slice(self, offset: u64, length: u64) -> Self {
        Self {
            start: self.start + offset,
            length,
        }
    }
}

impl Spool {
    pub fn new() -> Result<Self> {
        Ok(Self {
            file: Arc::default(),
            length: 0,
            input: None,
        })
    }

    /// The `length` bytes of an `input`, where they lie. Nothing can be appended.
    pub fn in_place(file: Arc<Store>, length: u64, input: Arc<Path>) -> Self {
        let input = Some(input);
        Self {
            file,
            length,
            input,
        }
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<Extent> {
        let file = Arc::get_mut(&mut self.file).expect("an input is only read");
        file.write_all(bytes).map_err(scratch_error)?;
        let extent = Extent {
            start: self.length,
            length: bytes.len() as u64,
        };
        self.length += extent.length;
        Ok(extent)
    }

    pub fn read(&self, extent: Extent) -> Result<Vec<u8>> {
        let mut bytes = vec![0; extent.length as usize];
        self.file
            .read_exact_at(&mut bytes, extent.start)
            .map_err(|error| match &self.input {
                Some(path) => Error::io(path)(error),
                None => scratch_error(error),
            })?;
        Ok(bytes)
    }

    /// The bytes of `extents`, one after the other.
    pub fn reader<'a>(&'a self, extents: &'a [Extent]) -> impl Read + Send + 'a {
        let reader = ExtentReader {
            spool: self,
            extents,
            done: 0,
        };
        let length: u64 = extents.iter().map(|extent| extent.length).sum();
        io::BufReader::with_capacity(length.min(PIECE) as usize, reader)
    }
}

fn scratch_error(error: io::Error) -> Error {
    Error::io(&std::env::temp_dir())(error)
}

struct ExtentReader<'a> {
    spool: &'a Spool,
    extents: &'a [Extent],
    /// How much of the first extent is read.
    done: u64,
}

impl Read for ExtentReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let [first, rest @ ..] = self.extents {
            if self.done < first.length {
                let length = (first.length - self.done).min(buffer.len() as u64);
                self.spool
                    .file
                    .read_exact_at(&mut buffer[..length as usize], first.start + self.done)?;
                self.done += length;
                return Ok(length as usize);
            }
            (self.extents, self.done) = (rest, 0);
        }
        Ok(0)
    }
}
