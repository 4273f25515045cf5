//! The one place that reads input: a file or standard input, plain or compressed, in any of the
//! usual text encodings. A [`Source`] can be read any number of times.

mod blocks;
mod clean;
mod member;
mod stream;

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use copar_formats::output::Temporary;
use copar_formats::progress::Progress;

pub(crate) use self::blocks::{Block, Blocks};
use self::stream::{Compression, Stored, Utf16};
use crate::error::{Error, Result};

/// How much of the start is kept for telling what a file is.
const HEAD: u64 = 4096;

/// An open input.
#[derive(Debug)]
pub(crate) struct Source {
    path: Arc<Path>,
    file: File,
    size: u64,
    /// The copy of a stream that could be read only once, and its directory.
    spool: Option<(PathBuf, Temporary)>,
    compression: Compression,
    head: Vec<u8>,
    noted_code_page: AtomicBool,
}

impl Source {
    /// Opens `path`. Standard input (`-`) and pipes are first copied to scratch space.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let is_stdin = path == Path::new("-") || path == Path::new("/dev/stdin");
        let path = if is_stdin { Path::new("<stdin>") } else { path };
        let (file, spool) = if is_stdin {
            spool(io::stdin().lock(), path)?
        } else {
            let file = File::open(path).map_err(Error::io(path))?;
            match file.metadata().map_err(Error::io(path))?.file_type() {
                kind if kind.is_file() => (file, None),
                kind if kind.is_dir() => return Err(directory(path)),
                kind if kind.is_fifo() || kind.is_socket() => spool(file, path)?,
                _ => return Err(Error::file(path, "this is a device, not a model")),
            }
        };
        let mut source = Self {
            path: path.into(),
            size: file.metadata().map_err(Error::io(path))?.len(),
            file,
            spool,
            compression: Compression::None,
            head: Vec::new(),
            noted_code_page: AtomicBool::new(false),
        };
        source.head = source.read_head()?;
        source.compression = Compression::detect(&source.head);
        if source.compression != Compression::None {
            source.head = source.read_head()?;
        }
        Ok(source)
    }

    fn read_head(&self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let read = self.raw().take(HEAD).read_to_end(&mut head);
        read.map(|_| head).map_err(Error::io(&self.path))
    }

    /// The file as the user named it, or `<stdin>`.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether this is standard input or a pipe, which has no files beside it.
    pub(crate) fn is_stream(&self) -> bool {
        self.spool.is_some()
    }

    /// The first 4 KiB, decompressed.
    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    /// Whether the start cannot be text.
    pub(crate) fn is_binary(&self) -> bool {
        self.head.contains(&0) && Utf16::detect(&self.head).is_none()
    }

    /// A fault of the file as a whole.
    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        Error::file(&self.path, cause)
    }

    /// A fault in a line that is no longer at hand, found by reading up to it again. `line` counts
    /// from 1 and `byte`, within the line, from 0.
    pub(crate) fn error_at_line(&self, line: u64, byte: usize, cause: impl Into<String>) -> Error {
        let blocks = self.blocks("", &copar_formats::progress::Silent);
        for block in blocks.map_while(Result::ok) {
            let skipped = line.saturating_sub(block.first_line()) as usize;
            if let Some((start, text)) = block.lines().nth(skipped) {
                return block.error(start + byte.min(text.len()), cause);
            }
        }
        Error::at(&self.path, b"", line, 0, cause)
    }

    /// The bytes from the start, decompressed and otherwise untouched.
    pub(crate) fn raw(&self) -> Box<dyn Read + Send + '_> {
        self.compression.undo(Stored::new(&self.file, None))
    }

    /// The text from the start. It begins `phase` and reports the progress through the file. A
    /// look ahead that should not use up the source's notes has the empty phase.
    pub(crate) fn blocks<'a>(&'a self, phase: &str, progress: &'a dyn Progress) -> Blocks<'a> {
        progress.begin(phase, Some(self.size));
        let mut reader = self
            .compression
            .undo(Stored::new(&self.file, Some(progress)));
        if let Some(encoding) = Utf16::detect(&self.head) {
            reader = Box::new(Utf16::new(reader, encoding));
        }
        Blocks::new(self, reader, progress, !phase.is_empty())
    }

    /// A regular file with the decompressed bytes, for random access. It lasts as long as this
    /// source and the scratch space returned.
    pub(crate) fn as_plain_file(&self) -> Result<(PathBuf, Option<Temporary>)> {
        Ok(match (&self.spool, self.compression) {
            (None, Compression::None) => (self.path.to_path_buf(), None),
            (Some((copy, _)), Compression::None) => (copy.clone(), None),
            _ => {
                let (copy, scratch) = copy_to_scratch(self.raw(), &self.path)?;
                (copy, Some(scratch))
            }
        })
    }
}

fn spool(stream: impl Read, name: &Path) -> Result<(File, Option<(PathBuf, Temporary)>)> {
    let (copy, scratch) = copy_to_scratch(stream, name)?;
    let file = File::open(&copy).map_err(Error::io(&copy))?;
    Ok((file, Some((copy, scratch))))
}

fn copy_to_scratch(mut stream: impl Read, name: &Path) -> Result<(PathBuf, Temporary)> {
    let scratch = Temporary::scratch()?;
    let copy = scratch.path().join("input");
    let mut file = File::create(&copy).map_err(Error::io(&copy))?;
    match io::copy(&mut stream, &mut file) {
        Ok(_) => Ok((copy, scratch)),
        Err(error) => Err(Error::file(
            name,
            format!("{error}, while copying it to scratch space under TMPDIR"),
        )),
    }
}

fn directory(path: &Path) -> Error {
    Error::file(
        path,
        match path.join("manifest.json").is_file() {
            true => "this is a directory of shards, not a model; give it to copar-run",
            false => "this is a directory, not a model; give a file inside it",
        },
    )
}
