//! What a reader knows of the other ranks.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use copar_explore::{Abandoned, Peers};
use copar_formats::frame::{Frame, FrameKind};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::input::Source;
use crate::spool::{Extent, Spool};

/// All ranks run the same reader, and make the same calls here in the same order.
pub struct Crew {
    pub(super) rank: usize,
    ranks: usize,
    /// The output as the user named it, and the file in the shared directory that will be it.
    pub(super) output: PathBuf,
    pub(super) staged: PathBuf,
    line: Mutex<Line>,
    pub(super) kept: Mutex<Option<Kept>>,
    /// Why one rank must do all the work.
    reason: OnceLock<String>,
    is_abandoned: AtomicBool,
}

/// This rank's frames, until there are holes for them.
pub(super) struct Kept {
    pub spool: Spool,
    pub frames: Vec<(Frame, Extent)>,
    /// For each kind, the items in the frames of earlier ranks.
    pub earlier: Vec<(FrameKind, u64)>,
}

/// Carries a message for each rank to the thread that may talk to them, and their messages back.
type Line = (Sender<Vec<Vec<u8>>>, Receiver<Vec<Vec<u8>>>);

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Crew {
    pub fn new((rank, ranks): (usize, usize), output: &Path, staged: &Path, line: Line) -> Self {
        Self {
            rank,
            ranks,
            output: output.to_owned(),
            staged: staged.to_owned(),
            line: Mutex::new(line),
            kept: Mutex::default(),
            reason: OnceLock::new(),
            is_abandoned: AtomicBool::new(false),
        }
    }

    /// What was given to [`Self::give_up`] first.
    pub fn reason(&self) -> Option<String> {
        self.reason.get().cloned()
    }

    /// Whether this rank's reader failed by itself, and not to follow or to make way for another.
    pub fn has_own_fault(&self) -> bool {
        self.reason.get().is_none() && !self.is_abandoned.load(Relaxed)
    }

    /// The error with which a reader leaves the model to one rank. `reason` follows "since".
    pub fn give_up(&self, reason: impl Into<String>) -> Error {
        Error::file(&self.output, self.reason.get_or_init(|| reason.into()))
    }

    /// Every rank's `own`, in the order of the ranks.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<Vec<T>> {
        let own = serde_json::to_vec(own).expect("ranks send only strings as keys");
        let all = self.exchange_bytes(vec![own; self.ranks])?;
        let read = |bytes: &Vec<u8>| serde_json::from_slice(bytes).map_err(|_| self.lost());
        all.iter().map(read).collect()
    }

    fn exchange_bytes(&self, mail: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> {
        let (asking, answers) = &*lock(&self.line);
        let answer = asking.send(mail).ok().and_then(|()| answers.recv().ok());
        answer.ok_or_else(|| self.lost())
    }

    /// The error with which a reader follows another rank that has left.
    pub fn lost(&self) -> Error {
        self.is_abandoned.store(true, Relaxed);
        Error::file(&self.output, "another rank has given up")
    }

    /// Where this rank writes what a reader would write to `output`. All do that but for the bytes
    /// of the states, and the first rank's file is the one that counts.
    pub fn path_for(&self, output: &Path) -> Result<&Path> {
        match self.rank {
            _ if output != self.output => {
                Err(self.give_up("these options take a second pass over it"))
            }
            0 => Ok(&self.staged),
            _ => Ok(Path::new("/dev/null")),
        }
    }

    /// This rank's bytes of `source`: about an equal share, in whole blocks.
    pub fn stretch(&self, source: &Source) -> Result<Range<u64>> {
        self.expect_seekable(source)?;
        // Where a block ends depends on where it starts, so one rank has to walk along them all.
        let (mut bounds, mut end) = (Vec::new(), 0);
        for rank in (0..=self.ranks).filter(|_| self.rank == 0) {
            while u128::from(end) * (self.ranks as u128) < u128::from(source.size()) * rank as u128
            {
                end = source.block_end(end)?;
            }
            bounds.push(end);
        }
        let bounds = self.gather(&bounds)?.swap_remove(0);
        match bounds[self.ranks] == source.size() {
            true => Ok(bounds[self.rank]..bounds[self.rank + 1]),
            false => Err(self.give_up(format!("rank {} finds another file", self.rank))),
        }
    }

    pub fn expect_seekable(&self, source: &Source) -> Result<()> {
        let path = source.path().display();
        match source.is_seekable() && !source.is_stream() {
            true => Ok(()),
            false => Err(self.give_up(format!("{path} is compressed, a pipe or UTF-16"))),
        }
    }
}

impl Peers for Crew {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.ranks
    }

    fn exchange(&self, mail: &mut [Vec<u64>]) -> std::result::Result<(), Abandoned> {
        let own = std::mem::take(&mut mail[self.rank]);
        let bytes = mail
            .iter()
            .map(|words| bytemuck::cast_slice(words).to_vec());
        let received = self
            .exchange_bytes(bytes.collect())
            .map_err(|_| Abandoned)?;
        for (words, bytes) in mail.iter_mut().zip(received) {
            words.clear();
            words.extend(
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|word| u64::from_ne_bytes(*word)),
            );
        }
        mail[self.rank] = own;
        Ok(())
    }
}
