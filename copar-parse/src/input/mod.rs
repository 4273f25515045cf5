//! The one place that reads input: a file or standard input, plain or compressed, in any of the
//! usual text encodings. A [`Source`] can be read any number of times.

mod blocks;
mod clean;
mod seek;
mod stream;
mod utf16;

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use copar_formats::output::{is_named, refuse_half_replaced};
use copar_formats::progress::Progress;
use copar_formats::schema::Tool;
use copar_formats::scratch::{ScratchFile, Store};

pub(crate) use self::blocks::{Block, Blocks};
use self::stream::{Compression, Stored};
use self::utf16::{ByteOrder, Utf16};
use crate::error::{Error, Result};
use crate::spool::Spool;

/// How much of the start is kept for telling what a file is.
const HEAD: u64 = 4096;

/// An open input.
#[derive(Debug)]
pub(crate) struct Source {
    path: Arc<Path>,
    file: Arc<Store>,
    size: u64,
    /// Whether it is in scratch space, as the copy of a stream that could be read only once is.
    is_scratch: bool,
    compression: Compression,
    head: Vec<u8>,
    noted_code_page: AtomicBool,
    /// Whether other ranks read it too.
    pub(crate) is_shared: bool,
    pub(crate) origin: Origin,
}

/// What a reader finds out about a file, and does not put into the encoding.
#[derive(Debug, Default)]
pub(crate) struct Origin {
    /// The model checker that says in the file that it wrote it.
    pub(crate) exporter: OnceLock<Tool>,
    /// The names of all its reward structures, also of those that are not read.
    pub(crate) rewards: OnceLock<Vec<String>>,
}

impl Source {
    /// Opens `path`. Standard input (`-`) and pipes are first copied to scratch space. A scratch
    /// file goes by its last name.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        if let Some(store) = Store::of_scratch(path) {
            return Self::new(path.file_name().unwrap_or_default().as_ref(), store, true);
        }
        if path == Path::new("-") || path == Path::new("/dev/stdin") {
            return Self::of_stream(Path::new("<stdin>"), &mut io::stdin().lock());
        }
        let mut file = File::open(path).map_err(Error::io(path))?;
        match file.metadata().map_err(Error::io(path))?.file_type() {
            kind if kind.is_file() => {
                refuse_half_replaced(path)?;
                Self::new(path, Arc::new(Store::File(file)), false)
            }
            kind if kind.is_dir() => Err(directory(path)),
            kind if kind.is_fifo() || kind.is_socket() => Self::of_stream(path, &mut file),
            _ => Err(Error::file(path, "this is a device, not a model")),
        }
    }

    /// Call this after opening the files that go with this one. It fails if a run has replaced this
    /// file in the meantime, since the others may then be that run's.
    pub(crate) fn refuse_replaced(&self) -> Result<()> {
        let (Store::File(file), false) = (&*self.file, self.is_scratch) else {
            return Ok(());
        };
        refuse_half_replaced(&self.path)?;
        match is_named(file, &self.path) {
            true => Ok(()),
            false => Err(self.error("the file was replaced while it was being opened; try again")),
        }
    }

    /// A source for `content`, which this one holds. Errors name this one's file.
    pub(crate) fn member(&self, mut content: impl Read) -> Result<Self> {
        Self::of_stream(&self.path, &mut content)
    }

    fn of_stream(path: &Path, stream: &mut dyn Read) -> Result<Self> {
        let mut store = Store::default();
        copy_to_scratch(stream, &mut store, path)?;
        Self::new(path, Arc::new(store), true)
    }

    fn new(path: &Path, file: Arc<Store>, is_scratch: bool) -> Result<Self> {
        let mut source = Self {
            path: path.into(),
            size: file.size().map_err(Error::io(path))?,
            file,
            is_scratch,
            compression: Compression::None,
            head: Vec::new(),
            noted_code_page: AtomicBool::new(false),
            is_shared: false,
            origin: Origin::default(),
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

    /// Whether this is standard input, a pipe or scratch space, which has no files beside it.
    pub(crate) fn is_stream(&self) -> bool {
        self.is_scratch
    }

    /// The first 4 KiB, decompressed.
    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    /// Whether the start cannot be text.
    pub(crate) fn is_binary(&self) -> bool {
        self.head.contains(&0) && ByteOrder::detect(&self.head).is_none()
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

    /// The bytes of [`Self::raw`] without a copy, unless they are compressed.
    pub(crate) fn as_spool(&self) -> Option<Spool> {
        (self.compression == Compression::None)
            .then(|| Spool::in_place(self.file.clone(), self.size, self.path.clone()))
    }

    /// The text from the start. It begins `phase` and reports the progress through the file. A
    /// look ahead that should not use up the source's notes has the empty phase.
    pub(crate) fn blocks<'a>(&'a self, phase: &str, progress: &'a dyn Progress) -> Blocks<'a> {
        progress.begin(phase, Some(self.size));
        let mut reader = self
            .compression
            .undo(Stored::new(&self.file, Some(progress)));
        if let Some(order) = ByteOrder::detect(&self.head) {
            reader = Box::new(Utf16::new(reader, order));
        }
        Blocks::new(self, reader, progress, !phase.is_empty())
    }

    /// A path of the decompressed bytes, for a reader of frames. It lasts as long as the scratch
    /// file returned.
    pub(crate) fn as_plain_file(&self) -> Result<(PathBuf, Option<ScratchFile>)> {
        let copy = match (self.is_scratch, self.compression) {
            (false, Compression::None) => return Ok((self.path.to_path_buf(), None)),
            (true, Compression::None) => ScratchFile::holding("input", self.file.clone()),
            _ => {
                let mut store = Store::default();
                copy_to_scratch(&mut self.raw(), &mut store, &self.path)?;
                ScratchFile::holding("input", Arc::new(store))
            }
        };
        Ok((copy.to_path_buf(), Some(copy)))
    }
}

fn copy_to_scratch(stream: &mut dyn Read, store: &mut Store, name: &Path) -> Result<()> {
    let mut writer = io::BufWriter::with_capacity(1 << 16, store);
    let copied = io::copy(stream, &mut writer).and_then(|_| writer.flush());
    copied.map_err(|error| {
        let why = format!("{error}, while copying it to scratch space under TMPDIR");
        Error::file(name, why)
    })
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
