//! Sorts records by shard: in memory while they are few, and then in a scratch file.
//!
//! A record is its shard, its length and its bytes. It looks the same in the mail and in a bin.

use std::fs::File;
use std::os::unix::fs::FileExt;

use copar_formats::{Error, Result};

use crate::directory::Folder;
use crate::spill::Spill;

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
    spill: Option<Spill>,
    /// What was read back last.
    buffer: Vec<u8>,
}

#[derive(Default)]
struct Bin {
    full: Vec<Page>,
    last: Vec<u8>,
    bytes: usize,
}

/// Whole records.
enum Page {
    Held(Vec<u8>),
    Written { offset: u64, length: usize },
}

/// The records of one shard, in the order of their arrival.
pub(crate) struct Records<'a> {
    folder: &'a Folder,
    file: Option<&'a File>,
    pages: Vec<Page>,
    bytes: usize,
    buffer: &'a mut Vec<u8>,
    /// Whether the buffer has all written pages, end to end.
    is_loaded: bool,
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
            spill: None,
            buffer: Vec::new(),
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
            bin.last
                .reserve_exact(self.page_bytes.saturating_sub(bin.last.len()));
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
            full.push(Page::Held(last.clone()));
        } else {
            let spill = match &mut self.spill {
                Some(open) => open,
                none => none.insert(Spill::new(self.folder.scratch_file()?)),
            };
            let offset = spill.add(last).map_err(Error::io(self.folder.name()))?;
            full.push(Page::Written { offset, length });
        }
        last.clear();
        Ok(())
    }

    /// Empties the bin of `shard`.
    pub fn take(&mut self, shard: usize) -> Result<Records<'_>> {
        let mut bin = std::mem::take(&mut self.bins[shard / self.workers]);
        bin.full.push(Page::Held(bin.last));
        if let Some(spill) = &mut self.spill {
            spill.flush().map_err(Error::io(self.folder.name()))?;
        }
        Ok(Records {
            folder: self.folder,
            file: self.spill.as_ref().map(|spill| &spill.file),
            pages: bin.full,
            bytes: bin.bytes,
            buffer: &mut self.buffer,
            is_loaded: false,
        })
    }
}

impl Records<'_> {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn for_each(&mut self, visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (is_small, mut start) = (self.bytes <= SMALL_BIN, 0);
        for page in &self.pages {
            let mut page = match *page {
                Page::Held(ref bytes) => &bytes[..],
                Page::Written { offset, length } => {
                    self.buffer.resize(self.buffer.len().max(start + length), 0);
                    let bytes = &mut self.buffer[start..start + length];
                    start += if is_small { length } else { 0 };
                    if !self.is_loaded {
                        let file = self.file.expect("the page was written to it");
                        (file.read_exact_at(bytes, offset))
                            .map_err(Error::io(self.folder.name()))?;
                    }
                    bytes
                }
            };
            while !page.is_empty() {
                let [_, length] = words(page);
                let (record, later) = page[HEAD..].split_at(length as usize);
                visit(record)?;
                page = later;
            }
        }
        self.is_loaded = is_small;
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
        assert!(bins.spill.is_some());
        for (shard, expected) in expected.into_iter().enumerate() {
            let mut found = Vec::new();
            let mut keep = |record: &[u8]| {
                found.push(record.to_vec());
                Ok(())
            };
            let mut records = bins.take(shard).unwrap();
            (0..2).for_each(|_| records.for_each(&mut keep).unwrap());
            assert_eq!(found, [&expected[..]; 2].concat());
        }
    }
}
