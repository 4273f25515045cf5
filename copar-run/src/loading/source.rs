//! Where a run's shards are.

use std::path::{Path, PathBuf};

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::FrameReader;
use copar_formats::manifest::{MANIFEST, Manifest};
use copar_formats::packed::Packed;
use copar_formats::scratch::ScratchFile;
use copar_formats::shard::{Reader, ShardContent, for_each_in_set, open_shard};

use super::common::{Common, content_of};

/// A shard and its in-set manifest, if another worker has sent them.
pub type Copies = Option<[ScratchFile; 2]>;

#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// What `copar-shard` wrote.
    Directory(&'a Path),
    /// The same, with copies in place of some shards.
    Gathered(&'a Path, &'a [Copies]),
    /// A model as its own only shard: its states are the slots, and there are no ghosts.
    Whole(&'a Encoding),
    /// The same for several threads.
    Common(&'a Common<'a>),
}

impl<'a> Source<'a> {
    pub fn directory(self) -> Option<&'a Path> {
        match self {
            Self::Directory(directory) | Self::Gathered(directory, _) => Some(directory),
            Self::Whole(_) | Self::Common(_) => None,
        }
    }

    /// The file that a fault of the shards as a whole is laid to.
    pub fn path(self) -> PathBuf {
        match self {
            Self::Directory(directory) | Self::Gathered(directory, _) => directory.join(MANIFEST),
            Self::Whole(model) | Self::Common(&Common { model, .. }) => {
                model.frames().path().to_owned()
            }
        }
    }

    pub fn manifest(self) -> Result<Manifest> {
        match self {
            Self::Directory(directory) | Self::Gathered(directory, _) => Manifest::open(directory),
            Self::Whole(model) => Ok(Manifest::of_whole(model)),
            Self::Common(common) => Ok(common.manifest()),
        }
    }

    pub fn shard(self, manifest: &Manifest, index: usize) -> Result<(FrameReader, ShardContent)> {
        match self {
            Self::Directory(directory) => open_shard(directory, manifest, index),
            Self::Gathered(directory, copies) => {
                let copy = copies[index].as_ref().and_then(|[shard, _]| shard.parent());
                open_shard(copy.unwrap_or(directory), manifest, index)
            }
            Self::Whole(model) | Self::Common(&Common { model, .. }) => {
                Ok((model.frames().clone(), content_of(model)))
            }
        }
    }

    pub fn in_sets(
        self,
        manifest: &Manifest,
        index: usize,
        visit: &mut dyn FnMut(Reader, Packed),
    ) -> Result<()> {
        match self {
            Self::Directory(directory) => for_each_in_set(directory, manifest, index, visit),
            Self::Gathered(directory, copies) => {
                let copy = copies[index].as_ref().and_then(|[_, sets]| sets.parent());
                for_each_in_set(copy.unwrap_or(directory), manifest, index, visit)
            }
            Self::Whole(_) | Self::Common(_) => Ok(()),
        }
    }
}
