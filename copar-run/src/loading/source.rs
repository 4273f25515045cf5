//! Where a run's shards are.

use std::path::{Path, PathBuf};

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::FrameReader;
use copar_formats::manifest::{MANIFEST, Manifest};
use copar_formats::packed::Packed;
use copar_formats::shard::{Reader, ShardContent, for_each_in_set, open_shard};

#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// What `copar-shard` wrote.
    Directory(&'a Path),
    /// A model as its own only shard: its states are the slots, and there are no ghosts.
    Whole(&'a Encoding),
}

impl<'a> Source<'a> {
    pub fn directory(self) -> Option<&'a Path> {
        match self {
            Self::Directory(directory) => Some(directory),
            Self::Whole(_) => None,
        }
    }

    /// The file that a fault of the shards as a whole is laid to.
    pub fn path(self) -> PathBuf {
        match self {
            Self::Directory(directory) => directory.join(MANIFEST),
            Self::Whole(model) => model.frames().path().to_owned(),
        }
    }

    pub fn manifest(self) -> Result<Manifest> {
        match self {
            Self::Directory(directory) => Manifest::open(directory),
            Self::Whole(model) => Ok(Manifest::of_whole(model)),
        }
    }

    pub fn shard(self, manifest: &Manifest, index: usize) -> Result<(FrameReader, ShardContent)> {
        match self {
            Self::Directory(directory) => open_shard(directory, manifest, index),
            Self::Whole(model) => {
                let content = ShardContent {
                    shard: 0,
                    first_own_slot: 0,
                    slots: model.states(),
                };
                Ok((model.frames().clone(), content))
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
            Self::Whole(_) => Ok(()),
        }
    }
}
