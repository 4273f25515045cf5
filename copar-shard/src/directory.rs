//! A shard directory that appears whole or not at all.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use copar_formats::frame::{FileKind, FrameWriter};
use copar_formats::manifest::{MANIFEST, Manifest, in_sets_path, shard_path};
use copar_formats::output::{
    Output, Temporary, replace_directory, resolve, sync_staged, while_undisturbed,
};
use copar_formats::parallel::for_each_file;
use copar_formats::{Error, Result};

/// The directory under a temporary name, for the one worker that made it.
pub(crate) struct Staging {
    pub folder: Folder,
    temporary: Temporary,
    destination: PathBuf,
}

/// The same for everybody who writes into it.
pub(crate) struct Folder {
    path: PathBuf,
    /// As the user wrote it, for messages.
    name: PathBuf,
}

impl Staging {
    pub fn create(name: &Path) -> Result<Self> {
        let destination = resolve(name);
        while_undisturbed(&destination, || refuse_other_content(name))?;
        if std::env::current_dir().is_ok_and(|current| current == destination) {
            return Err(Error::unusable(
                name,
                "the shards need a directory of their own, not the current one",
            ));
        }
        let temporary = Temporary::directory_beside(&destination)?;
        Ok(Self {
            folder: Folder {
                path: temporary.path().to_owned(),
                name: name.to_owned(),
            },
            temporary,
            destination,
        })
    }

    /// Adds the manifest, last so that it is the newest file, and moves the directory into place.
    pub fn commit(self, manifest: &Manifest) -> Result<()> {
        let Folder { path, name } = &self.folder;
        let (actual, shown) = (path.join(MANIFEST), name.join(MANIFEST));
        let mut output = Output::create_staged(&actual, &shown)?;
        output.put(manifest.to_text().as_bytes())?;
        output.commit()?;
        sync_staged(&actual, &shown)?;
        replace_directory(self.temporary, &self.destination, || {
            refuse_other_content(name)
        })
    }
}

impl Folder {
    /// The folder that the first worker made for `name`, as the worker `rank` sees it.
    pub fn find(name: &Path, hidden_name: &OsStr, rank: usize) -> Result<Self> {
        let path = resolve(name).with_file_name(hidden_name);
        if !path.is_dir() {
            let why = format!(
                "rank {rank} does not see what rank 0 writes here; all ranks need a shared directory"
            );
            return Err(Error::unusable(name, why));
        }
        let name = name.to_owned();
        Ok(Self { path, name })
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn hidden_name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }

    /// Starts the file that `locate` names for shard `index`.
    pub fn file(
        &self,
        locate: fn(&Path, usize) -> PathBuf,
        index: usize,
        kind: FileKind,
    ) -> Result<FrameWriter> {
        FrameWriter::new(
            Output::create_staged(&locate(&self.path, index), &locate(&self.name, index))?,
            kind,
        )
    }

    /// A file without a name. It is here since here is room for the shards, and `TMPDIR` may be
    /// memory.
    pub fn scratch_file(&self) -> Result<File> {
        let path = self.path.join(format!("{:016x}", fastrand::u64(..)));
        let mut options = File::options();
        let file = options.read(true).write(true).create_new(true).open(&path);
        let unnamed = file.and_then(|file| fs::remove_file(&path).map(|()| file));
        unnamed.map_err(Error::io(&self.name))
    }

    /// Waits until the files of `shards` are on the disk.
    pub fn sync(&self, shards: impl Iterator<Item = usize>) -> Result<()> {
        let shards: Vec<_> = shards.collect();
        for_each_file(2 * shards.len(), &|index| {
            let (locate, shard) = ([shard_path, in_sets_path][index % 2], shards[index / 2]);
            sync_staged(&locate(&self.path, shard), &locate(&self.name, shard))
        })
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
