//! Saves the partition between rounds, and finds the last whole checkpoint.
//!
//! Each shard has two files that take turns, so the last whole checkpoint survives the writing
//! of the next. Any partition on the way to the result will do as a start, so a checkpoint holds
//! only block ids, and a run may resume with other workers or another algorithm.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Instant;

use copar_formats::Cause;
use copar_formats::checkpoint::{CheckpointContent, Stamp, open_checkpoint, write_checkpoint};
use copar_formats::frame::FrameKind;
use copar_formats::progress::Progress;
use copar_formats::sorting::SharedSort;
use copar_transport::Link;

use crate::loading::setting::Setting;
use crate::loading::share::OwnShard;
use crate::storage::ids::Ids;
use crate::{Checkpointing, Error};

pub struct Checkpoints<'a> {
    setting: &'a Setting<'a>,
    options: Option<&'a Checkpointing>,
    next: Stamp,
    last_saved: Instant,
    /// What is saved for a state is less than this.
    pub id_bound: u64,
}

fn part_path(directory: &Path, shard: usize, generation: u64) -> PathBuf {
    directory.join(format!(
        "shard-{shard}-{}.cpk",
        ["a", "b"][generation as usize % 2]
    ))
}

impl<'a> Checkpoints<'a> {
    pub fn new(setting: &'a Setting) -> Self {
        Self {
            setting,
            options: setting.options.checkpoint.as_ref(),
            next: Stamp {
                generation: 0,
                run: 0,
            },
            last_saved: Instant::now(),
            id_bound: setting.manifest.states,
        }
    }

    /// The ids of the last whole checkpoint and its rounds, if there is one.
    pub fn resume(
        &mut self,
        link: &mut Link,
        progress: &dyn Progress,
    ) -> Result<Option<(Ids, u64)>, Error> {
        let Some(Checkpointing { directory, .. }) = self.options else {
            return Ok(None);
        };
        std::fs::create_dir_all(directory).map_err(copar_formats::Error::io(directory))?;
        let Setting {
            manifest, share, ..
        } = self.setting;
        let mut ids = Ids::new(share.slots, self.id_bound);
        let mut found = Vec::new();
        for (shard, turn) in share
            .shards
            .iter()
            .flat_map(|shard| [(shard, 0), (shard, 1)])
        {
            found.extend(
                self.read(directory, shard, turn, &mut ids)?
                    .map(|part| (part.stamp, part.rounds)),
            );
        }
        link.clear();
        link.broadcast(&serde_json::to_vec(&found).expect("stamps are plain numbers"));
        [self.next.run] = link.exchange([fastrand::u64(..)])?;
        let parse = |message: &Vec<u8>| {
            serde_json::from_slice::<Vec<(Stamp, u64)>>(message).expect("a worker sent stamps")
        };
        let mut found: Vec<_> = link.mail.iter().flat_map(parse).collect();
        found.arrange();
        let Some(&[(stamp, rounds), ..]) = found
            .chunk_by(PartialEq::eq)
            .rfind(|parts| parts.len() == manifest.shards.len())
        else {
            if !found.is_empty() {
                progress.note(&format!(
                    "{} has no whole checkpoint; starting from the beginning",
                    directory.display()
                ));
            }
            return Ok(None);
        };
        for shard in &share.shards {
            if self
                .read(directory, shard, stamp.generation, &mut ids)?
                .is_none_or(|part| part.stamp != stamp)
            {
                return Err(copar_formats::Error::unusable(
                    directory,
                    "another run is writing checkpoints here",
                )
                .into());
            }
        }
        progress.note(&format!(
            "resuming after round {rounds} from {}",
            directory.display()
        ));
        self.next.generation = stamp.generation + 1;
        Ok(Some((ids, rounds.max(1))))
    }

    /// Reads a part into `ids`. One that is missing or damaged is `None`: a killed job leaves such.
    fn read(
        &self,
        directory: &Path,
        shard: &OwnShard,
        generation: u64,
        ids: &mut Ids,
    ) -> Result<Option<CheckpointContent>, Error> {
        let (manifest, path) = (
            &self.setting.manifest,
            part_path(directory, shard.index, generation),
        );
        let mut read = || {
            let (file, content) = open_checkpoint(&path)?;
            let is_ours = file.fingerprint() == manifest.fingerprint
                && content.shard_checksum == manifest.shards[shard.index].shard_checksum
                && file.items(FrameKind::Blocks) == shard.states.len() as u64;
            if !is_ours {
                return Err(copar_formats::Error::unusable(
                    &path,
                    "this checkpoint is of other shards; remove it or choose another directory",
                ));
            }
            if content.question != self.setting.question {
                let why = format!(
                    "this checkpoint is of a run with {}; give the same options, remove it or choose another directory",
                    content.question
                );
                return Err(copar_formats::Error::unusable(&path, why));
            }
            if content.stamp.generation % 2 != generation % 2
                || content.stamp.generation.max(content.rounds) > u64::MAX / 2
            {
                return Err(file.bad_footer("the generation does not fit the file's name"));
            }
            for entry in file.entries(FrameKind::Blocks) {
                let states = shard.states.start + entry.first as u32..;
                states
                    .zip(file.column(entry, self.id_bound)?.iter())
                    .for_each(|(state, id)| ids.set(state, id));
            }
            Ok(content)
        };
        match read() {
            Ok(content) => Ok(Some(content)),
            Err(error) => match &error.cause {
                Cause::Damaged { .. } => Ok(None),
                Cause::Io(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(None),
                _ => Err(error.into()),
            },
        }
    }

    /// Whether this worker wants to save, and whether it wants to stop.
    pub fn requests(&self) -> [u64; 2] {
        let wishes = |options: &Checkpointing| {
            [
                self.last_saved.elapsed() >= options.interval,
                options.stop.load(Ordering::Relaxed),
            ]
        };
        self.options.map_or([false; 2], wishes).map(u64::from)
    }

    /// Does what the workers' `requests`, added up, ask for.
    pub fn serve(
        &mut self,
        [save, stop]: [u64; 2],
        ids: &Ids,
        rounds: u64,
        link: &mut Link,
    ) -> Result<(), Error> {
        let Some(Checkpointing { directory, .. }) = self.options.filter(|_| save + stop > 0) else {
            return Ok(());
        };
        let Setting {
            manifest, share, ..
        } = self.setting;
        for shard in &share.shards {
            let content = CheckpointContent {
                stamp: self.next,
                shard: shard.index,
                shard_checksum: manifest.shards[shard.index].shard_checksum,
                rounds,
                question: self.setting.question.clone(),
            };
            let path = part_path(directory, shard.index, self.next.generation);
            write_checkpoint(
                &path,
                manifest.fingerprint,
                &content,
                shard.states.clone().map(|state| ids.get(state)),
            )?;
        }
        // Nobody may go on to overwrite the older checkpoint before this one is whole.
        link.clear();
        link.exchange([])?;
        self.next.generation += 1;
        self.last_saved = Instant::now();
        if stop > 0 {
            Err(Error::Stopped {
                directory: directory.clone(),
                rounds,
            })
        } else {
            Ok(())
        }
    }

    /// Removes this worker's parts, once the result is in place.
    pub fn discard(&self) {
        let Some(Checkpointing { directory, .. }) = self.options else {
            return;
        };
        for (shard, turn) in self
            .setting
            .share
            .shards
            .iter()
            .flat_map(|shard| [(shard.index, 0), (shard.index, 1)])
        {
            // A part that stays behind does no harm.
            let _ = std::fs::remove_file(part_path(directory, shard, turn));
        }
    }
}
