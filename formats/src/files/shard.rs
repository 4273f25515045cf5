//! A shard and its in-set manifest.
//!
//! A shard's targets are *slots*. The slots list the states that it reads, by owner and then in
//! order, and among them all its own states. A slot of another shard's state is a *ghost*.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::manifest::{MANIFEST, Manifest, in_sets_path, shard_path};
use crate::container::frame::{Entry, FileKind, FrameKind, FrameReader};
use crate::container::packed::Packed;
use crate::{Error, Result};

/// The footer of a shard. Its frames are chunks; shard 0 also has the names of all states.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ShardContent {
    /// The shard's number.
    pub shard: usize,
    /// The slot of its first own state.
    pub first_own_slot: u64,
    /// Its states and its ghosts.
    pub slots: u64,
}

/// The footer of an in-set manifest, which has a frame for each reader.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct InSetsContent {
    /// The number of the shard whose states are read.
    pub shard: usize,
    /// The shards that read any.
    pub readers: Vec<Reader>,
}

/// A shard that has ghosts of another's states.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Reader {
    /// Its number.
    pub shard: usize,
    /// Its first slot for these ghosts. The others follow in the order of the frame.
    pub first_slot: u64,
}

fn open_listed<T: serde::de::DeserializeOwned>(
    path: &Path,
    kind: FileKind,
    manifest: &Manifest,
    checksum: u64,
) -> Result<(FrameReader, T)> {
    let (frames, content) = FrameReader::open(path, kind)?;
    if frames.fingerprint() != manifest.fingerprint {
        return Err(Error::unusable(
            path,
            format!("this file is from another model than {MANIFEST}; run copar-shard again"),
        ));
    }
    if frames.checksum() != checksum {
        return Err(Error::unusable(
            path,
            format!(
                "this is not the file that {MANIFEST} lists under its name; run copar-shard again"
            ),
        ));
    }
    Ok((frames, content))
}

/// Opens shard `index` and confirms that it is the one in `manifest`.
pub fn open_shard(
    directory: &Path,
    manifest: &Manifest,
    index: usize,
) -> Result<(FrameReader, ShardContent)> {
    let summary = &manifest.shards[index];
    let (frames, content) = open_listed::<ShardContent>(
        &shard_path(directory, index),
        FileKind::Shard,
        manifest,
        summary.shard_checksum,
    )?;
    let fits = content.slots == summary.slots()
        && content.first_own_slot == summary.first_own_slot
        && summary.ghosts / 8 <= frames.size()
        && frames.items(FrameKind::States) == summary.states
        && [0, manifest.states].contains(&frames.items(FrameKind::Names));
    if !fits {
        return Err(frames.bad_footer("the sizes are not those in the manifest"));
    }
    Ok((frames, content))
}

/// Reads the in-sets of shard `index`: each reader, and the states that it reads, counted within
/// shard `index`.
pub fn read_in_sets(
    directory: &Path,
    manifest: &Manifest,
    index: usize,
) -> Result<Vec<(Reader, Packed)>> {
    let mut in_sets = Vec::new();
    let mut keep = |reader, states| in_sets.push((reader, states));
    for_each_in_set(directory, manifest, index, &mut keep).map(|()| in_sets)
}

/// Like [`read_in_sets`], with one of them in memory at a time.
pub fn for_each_in_set(
    directory: &Path,
    manifest: &Manifest,
    index: usize,
    visit: &mut dyn FnMut(Reader, Packed),
) -> Result<()> {
    let summary = &manifest.shards[index];
    let (frames, content) = open_listed::<InSetsContent>(
        &in_sets_path(directory, index),
        FileKind::InSets,
        manifest,
        summary.in_sets_checksum,
    )?;
    if frames.entries(FrameKind::InSet).count() != content.readers.len() {
        return Err(frames.bad_footer("there is not one frame for each reader"));
    }
    let read = |(reader, entry): (Reader, &Entry)| match manifest.shards.get(reader.shard) {
        Some(peer) if peer.has_ghosts_at(reader.first_slot, entry.items()) => {
            (frames.column(entry, summary.states)).map(|states| visit(reader, states))
        }
        _ => Err(frames.bad_footer("a reader lacks the slots for its ghosts")),
    };
    content
        .readers
        .into_iter()
        .zip(frames.entries(FrameKind::InSet))
        .try_for_each(read)
}
