//! A scratch file that pages are appended to.

use std::fs::File;
use std::io::{self, IoSlice, Write};

/// Pages go to the file this many bytes at a time, which costs the system less for each.
const WRITE_BYTES: usize = 1 << 19;

pub(crate) struct Spill {
    pub file: File,
    /// With the pages that wait.
    length: u64,
    waiting: Vec<Vec<u8>>,
    waiting_bytes: usize,
    /// Pages that were written, for their memory.
    spare: Vec<Vec<u8>>,
}

impl Spill {
    pub fn new(file: File) -> Self {
        Self {
            file,
            length: 0,
            waiting: Vec::new(),
            waiting_bytes: 0,
            spare: Vec::new(),
        }
    }

    /// Takes `page`, and leaves a spare one in its place. Returns where it will be in the file.
    pub fn add(&mut self, page: &mut Vec<u8>) -> io::Result<u64> {
        let (offset, length) = (self.length, page.len());
        self.length += length as u64;
        self.waiting_bytes += length;
        self.waiting.push(std::mem::take(page));
        if self.waiting_bytes >= WRITE_BYTES {
            self.flush()?;
        }
        *page = self.spare.pop().unwrap_or_default();
        Ok(offset)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let mut slices: Vec<_> = self.waiting.iter().map(|page| IoSlice::new(page)).collect();
        let mut rest = &mut slices[..];
        while !rest.is_empty() {
            match self.file.write_vectored(rest) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut rest, written),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.spare.append(&mut self.waiting);
        self.waiting_bytes = 0;
        Ok(())
    }
}
