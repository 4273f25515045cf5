//! A shard directory that appears whole or not at all.

use std::fs;
use std::path::{Path, PathBuf};

use copar_formats::frame::{FileKind, FrameWriter};
use copar_formats::manifest::{MANIFEST, Manifest, in_sets_path, shard_path};
use copar_formats::output::{Output, Temporary, resolve, sync_staged};
use copar_formats::{Error, Result};

/// The directory under a temporary name.
pub(crate) struct Staging {
    temporary: Temporary,
    /// As the user wrote it, for messages.
    name: PathBuf,
    destination: PathBuf,
}

impl Staging {
    pub fn create(name: &Path) -> Result<Self> {
        let destination = resolve(name);
        refuse_other_content(name)?;
        if std::env::current_dir().is_ok_and(|current| current == destination) {
            return Err(Error::unusable(
                name,
                "the shards need a directory of their own, not the current one",
            ));
        }
        Ok(Self {
            temporary: Temporary::directory_beside(&destination)?,
            name: name.to_owned(),
            destination,
        })
    }

    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    /// Starts the file that `locate` names for shard `index`.
    pub fn file(
        &self,
        locate: fn(&Path, usize) -> PathBuf,
        index: usize,
        kind: FileKind,
    ) -> Result<FrameWriter> {
        FrameWriter::new(
            Output::create_staged(&locate(self.path(), index), &locate(&self.name, index))?,
            kind,
        )
    }

    /// Adds the manifest, last so that it is the newest file, and moves the directory into place.
    pub fn commit(self, manifest: &Manifest) -> Result<()> {
        let mut output =
            Output::create_staged(&self.path().join(MANIFEST), &self.name.join(MANIFEST))?;
        output.put(manifest.to_text().as_bytes())?;
        output.commit()?;
        for file in fs::read_dir(self.path()).map_err(Error::io(&self.name))? {
            let file = file.map_err(Error::io(&self.name))?;
            sync_staged(&file.path(), &self.name.join(file.file_name()))?;
        }
        refuse_other_content(&self.name)?;
        self.temporary.replace_directory(&self.destination)
    }
}

/// Replacing a directory deletes what is in it, so that may only be our own files.
fn refuse_other_content(directory: &Path) -> Result<()> {
    if !directory.exists() {
        return Ok(());
    }
    for entry in fs::read_dir(directory).map_err(Error::io(directory))? {
        let path = entry.map_err(Error::io(directory))?.path();
        if !is_ours(directory, &path) {
            let why = format!(
                "this directory holds {}, which is not a file of copar-shard; choose another directory",
                path.display()
            );
            return Err(Error::unusable(directory, why));
        }
    }
    Ok(())
}

fn is_ours(directory: &Path, file: &Path) -> bool {
    let index = file
        .file_stem()
        .and_then(|stem| stem.to_str()?.rsplit('-').next()?.parse().ok());
    match index {
        Some(index) => [shard_path, in_sets_path]
            .iter()
            .any(|locate| locate(directory, index) == file),
        // Other programs write a `manifest.json` too.
        None => {
            file == directory.join(MANIFEST)
                && (shard_path(directory, 0).exists() || Manifest::open(directory).is_ok())
        }
    }
}
