//! Sorts records by shard: in memory while they are few, and then in a scratch file.
//!
//! A record is its shard, its length and its bytes. It looks the same in the mail and in a bin.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use bytes::Bytes;
use copar_formats::{Error, Result};

use crate::directory::Folder;

/// What the bins of one process may keep in memory for each kind of record.
pub(crate) const MEMORY: usize = 64 << 20;

/// A bin up to this size is read only once, however often it is gone through.
const SMALL_BIN: usize = 8 << 20;

const HEAD: usize = 16;

/// The bins of one of `workers` workers, which has every shard whose number leaves its rank.
pub(crate) struct Bins<'a> {
    folder: &'a Folder,
    bins: Vec<Bin>,
    workers: usize,
    page_bytes: usize,
    /// How many more bytes of full pages may stay in memory.
    room: usize,
    /// And its length.
    file: Option<(File, u64)>,
}

#[derive(Default)]
struct Bin {
    full: Vec<Page>,
    last: Vec<u8>,
    bytes: usize,
}

/// Whole records.
enum Page {
    Held(Bytes),
    Written { offset: u64, length: usize },
}

/// The records of one shard, in the order of their arrival.
pub(crate) struct Records<'a> {
    bins: &'a Bins<'a>,
    pages: Vec<Page>,
    bytes: usize,
}

/// Adds a record for `shard` to the mail for its worker. `write` appends the bytes.
pub(crate) fn post(mail: &mut [Vec<u8>], shard: usize, write: impl FnOnce(&mut Vec<u8>)) {
    let message = &mut mail[shard % mail.len()];
    let start = message.len();
    put_words(message, [shard as u64, 0]);
    write(message);
    let length = (message.len() - start - HEAD) as u64;
    message[start + 8..start + HEAD].copy_from_slice(&length.to_le_bytes());
}

pub(crate) fn put_words<const N: usize>(out: &mut Vec<u8>, words: [u64; N]) {
    out.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
}

/// The words at the start of `bytes`.
pub(crate) fn words<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|index| u64::from_le_bytes(bytes.as_chunks().0[index]))
}

impl<'a> Bins<'a> {
    pub fn new(folder: &'a Folder, shards: usize, workers: usize, memory: usize) -> Self {
        let count = shards.div_ceil(workers);
        let page_bytes = (memory / 2 / count).clamp(1 << 10, 1 << 18);
        Self {
            folder,
            bins: std::iter::repeat_with(Bin::default).take(count).collect(),
            workers,
            page_bytes,
            room: memory.saturating_sub(page_bytes * count),
            file: None,
        }
    }

    /// Puts each record of `message` into its bin.
    pub fn add(&mut self, mut message: &[u8]) -> Result<()> {
        while !message.is_empty() {
            let [shard, length] = words(message);
            let (record, later) = message.split_at(HEAD + length as usize);
            let index = shard as usize / self.workers;
            if self.bins[index].last.len() + record.len() > self.page_bytes {
                self.turn_page(index)?;
            }
            let bin = &mut self.bins[index];
            bin.last.extend_from_slice(record);
            bin.bytes += record.len();
            if bin.last.len() > self.page_bytes {
                self.turn_page(index)?;
                self.bins[index].last = Vec::new();
            }
            message = later;
        }
        Ok(())
    }

    fn turn_page(&mut self, index: usize) -> Result<()> {
        let Bin { full, last, .. } = &mut self.bins[index];
        let length = last.len();
        if length == 0 {
            return Ok(());
        }
        if length <= self.room {
            self.room -= length;
            full.push(Page::Held(Bytes::copy_from_slice(last)));
        } else {
            let (file, offset) = match &mut self.file {
                Some(open) => open,
                none => none.insert((self.folder.scratch_file()?, 0)),
            };
            file.write_all(last)
                .map_err(Error::io(self.folder.name()))?;
            full.push(Page::Written {
                offset: *offset,
                length,
            });
            *offset += length as u64;
        }
        last.clear();
        Ok(())
    }

    /// Empties the bin of `shard`.
    pub fn take(&mut self, shard: usize) -> Result<Records<'_>> {
        let mut bin = std::mem::take(&mut self.bins[shard / self.workers]);
        bin.full.push(Page::Held(bin.last.into()));
        if bin.bytes <= SMALL_BIN {
            for page in &mut bin.full {
                *page = Page::Held(self.read(page)?);
            }
        }
        Ok(Records {
            bins: self,
            pages: bin.full,
            bytes: bin.bytes,
        })
    }

    fn read(&self, page: &Page) -> Result<Bytes> {
        match *page {
            Page::Held(ref bytes) => Ok(bytes.clone()),
            Page::Written { offset, length } => {
                let (file, _) = self.file.as_ref().expect("the page was written to it");
                let mut bytes = vec![0; length];
                let read = file.read_exact_at(&mut bytes, offset);
                read.map_err(Error::io(self.folder.name()))?;
                Ok(bytes.into())
            }
        }
    }
}

impl Records<'_> {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn for_each(&self, visit: &mut dyn FnMut(Bytes) -> Result<()>) -> Result<()> {
        for page in &self.pages {
            let (page, mut start) = (self.bins.read(page)?, 0);
            while start < page.len() {
                let [_, length] = words(&page[start..]);
                let end = start + HEAD + length as usize;
                visit(page.slice(start + HEAD..end))?;
                start = end;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::directory::Staging;

    #[test]
    fn records_keep_their_order_through_memory_and_the_file() {
        let directory = tempfile::tempdir().unwrap();
        let staging = Staging::create(&directory.path().join("shards")).unwrap();
        let mut bins = Bins::new(&staging.folder, 3, 1, 1 << 14);
        let (mut random, mut expected) = (fastrand::Rng::with_seed(1), vec![Vec::new(); 3]);
        for _ in 0..200 {
            let (shard, mut mail) = (random.usize(..3), [Vec::new()]);
            let record = vec![random.u8(..); 1 << random.u8(..13)];
            post(&mut mail, shard, |out| out.extend(&record));
            bins.add(&mail[0]).unwrap();
            expected[shard].push(record);
        }
        assert!(bins.file.is_some());
        for (shard, expected) in expected.into_iter().enumerate() {
            let mut found = Vec::new();
            let mut keep = |record| {
                found.push(record);
                Ok(())
            };
            bins.take(shard).unwrap().for_each(&mut keep).unwrap();
            assert_eq!(found, expected);
        }
    }
}
