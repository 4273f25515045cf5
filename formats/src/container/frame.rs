//! The container of every binary file: checksummed frames, then a JSON footer.
//!
//! ```text
//! file    = magic:8 version:u32 frame* footer trailer
//! frame   = payload
//! footer  = JSON {"fingerprint", "frames": [[kind, codec, items, length, checksum]], "content"}
//! trailer = footer-length:u64 footer-checksum:u64 magic:8
//! ```
//!
//! The footer comes last so that a writer can stream, and lists the frames so that a reader can
//! take them in any order. Integers are little-endian and checksums are XXH3-64.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::packed::Packed;
use crate::host::output::Output;
use crate::host::scratch::Store;
use crate::is_codec_out_of_memory;

pub use crate::kind::{FORMAT_VERSION, FileKind, NEWEST_VERSION};
use crate::{Cause, Error, Malformed, Result};

const HEAD: u64 = 12;
const TRAILER: u64 = 24;

/// A compressed frame may grow this many times. Writers store a frame raw rather than exceed it.
const MAX_EXPANSION: usize = 1024;

/// What a frame holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FrameKind {
    /// A chunk.
    States,
    /// A line for each state: its name.
    Names,
    /// A line for each state: the values of its variables, as `(1,true)`.
    Valuations,
    /// A column of initial states.
    Initial,
    /// A column of the local states that one peer reads.
    InSet,
    /// A column with each state's block.
    Blocks,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Codec {
    Raw,
    Zstd,
}

/// Identifies a model: the XXH3-128 of its encoding's footer, as 32 hexadecimal digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Fingerprint(pub u128);

impl std::fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl From<Fingerprint> for String {
    fn from(fingerprint: Fingerprint) -> Self {
        fingerprint.to_string()
    }
}

impl TryFrom<String> for Fingerprint {
    type Error = std::num::ParseIntError;

    fn try_from(digits: String) -> std::result::Result<Self, Self::Error> {
        u128::from_str_radix(&digits, 16).map(Self)
    }
}

/// A frame's line in the footer: kind, codec, items, length and checksum.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Listing(FrameKind, Codec, u64, u64, u64);

impl Listing {
    fn of(kind: FrameKind, codec: Codec, items: u64, stored: &[u8]) -> Self {
        Self(kind, codec, items, stored.len() as u64, xxh3_64(stored))
    }
}

#[derive(Serialize, Deserialize)]
struct Footer<T> {
    fingerprint: Fingerprint,
    frames: Vec<Listing>,
    content: T,
}

/// A frame in stored form. Making one does the work, so threads can share that.
///
/// Serialised, it is *hollow*: its line in the footer without its bytes.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Frame {
    listing: Listing,
    #[serde(skip)]
    stored: Bytes,
}

impl Frame {
    fn new(kind: FrameKind, codec: Codec, items: u64, stored: Vec<u8>) -> Self {
        Self {
            listing: Listing::of(kind, codec, items, &stored),
            stored: stored.into(),
        }
    }

    /// A frame that is stored as it is.
    pub fn raw(kind: FrameKind, items: u64, payload: Vec<u8>) -> Self {
        Self::new(kind, Codec::Raw, items, payload)
    }

    /// A frame of one column.
    pub fn column<T: Copy + Ord + Into<u64>>(kind: FrameKind, cells: &[T]) -> Self {
        let mut payload = Vec::new();
        Packed::encode(cells, &mut payload);
        Self::raw(kind, cells.len() as u64, payload)
    }

    /// A frame of lines, each of which ends in a line feed.
    pub fn lines(kind: FrameKind, text: &str) -> Self {
        let items = memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64;
        match zstd::bulk::compress(text.as_bytes(), 1) {
            Ok(stored)
                if stored.len() < text.len() && text.len() <= stored.len() * MAX_EXPANSION =>
            {
                Self::new(kind, Codec::Zstd, items, stored)
            }
            // Storing the text as it is would make the file's bytes depend on the free memory.
            Err(error) if is_codec_out_of_memory(&error) => out_of_memory(),
            _ => Self::raw(kind, items, text.into()),
        }
    }

    /// How many states, lines or cells it has.
    pub fn items(&self) -> u64 {
        self.listing.2
    }

    /// What it holds.
    pub fn kind(&self) -> FrameKind {
        self.listing.0
    }

    /// Takes the stored bytes, and leaves the frame hollow.
    pub fn hollow_out(&mut self) -> Bytes {
        std::mem::take(&mut self.stored)
    }
}

/// Writes a file that appears when it is finished.
#[derive(Debug)]
pub struct FrameWriter {
    output: Output,
    kind: FileKind,
    frames: Vec<Listing>,
}

impl FrameWriter {
    /// Starts a file of `kind` in `output`.
    pub fn new(output: Output, kind: FileKind) -> Result<Self> {
        Self::with_version(output, kind, FORMAT_VERSION)
    }

    /// Starts a file that only readers of `version` open.
    pub fn with_version(mut output: Output, kind: FileKind, version: u32) -> Result<Self> {
        output.put(kind.magic())?;
        output.put(&version.to_le_bytes())?;
        Ok(Self {
            output,
            kind,
            frames: Vec::new(),
        })
    }

    /// The file's name.
    pub fn path(&self) -> &Path {
        self.output.path()
    }

    /// Adds a frame. A hollow one leaves a hole, which whoever has its bytes must fill.
    pub fn append(&mut self, frame: &Frame) -> Result<()> {
        self.frames.push(frame.listing);
        match frame.listing.3 - frame.stored.len() as u64 {
            0 => self.output.put(&frame.stored),
            missing => self.output.skip(missing),
        }
    }

    /// Adds what [`Frame::raw`] would make of a copy of `payload`.
    pub fn append_raw(&mut self, kind: FrameKind, items: u64, payload: &[u8]) -> Result<()> {
        self.frames
            .push(Listing::of(kind, Codec::Raw, items, payload));
        self.output.put(payload)
    }

    /// The items so far in frames of `kind`.
    pub fn items(&self, kind: FrameKind) -> u64 {
        self.frames
            .iter()
            .filter(|listing| listing.0 == kind)
            .map(|listing| listing.2)
            .sum()
    }

    /// The hash of the frames so far and of `content`.
    pub fn fingerprint(&self, content: &impl Serialize) -> Fingerprint {
        let mut hasher = Xxh3::new();
        hasher.update(&json(&(&self.frames, content)));
        Fingerprint(hasher.digest128())
    }

    /// Adds the footer. The file appears when the output is committed. Also returns the footer's
    /// checksum, which stands for the whole file.
    pub fn finish(
        mut self,
        fingerprint: Fingerprint,
        content: &impl Serialize,
    ) -> Result<(Output, u64)> {
        let footer = json(&Footer {
            fingerprint,
            frames: self.frames,
            content,
        });
        let checksum = xxh3_64(&footer);
        for part in [
            &footer[..],
            &(footer.len() as u64).to_le_bytes(),
            &checksum.to_le_bytes(),
            self.kind.magic(),
        ] {
            self.output.put(part)?;
        }
        Ok((self.output, checksum))
    }
}

fn json(content: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(content).expect("footers have only strings as keys")
}

/// Where a frame is.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    listing: Listing,
    /// The frame's first byte in the file.
    pub offset: u64,
    /// The items in earlier frames of its kind.
    pub first: u64,
}

impl Entry {
    /// How many states, lines or cells the frame has.
    pub fn items(&self) -> u64 {
        self.listing.2
    }

    /// The frame's size in the file.
    pub fn length(&self) -> u64 {
        self.listing.3
    }

    /// Whether this is the place of `frame`.
    pub fn lists(&self, frame: &Frame) -> bool {
        self.listing == frame.listing
    }
}

/// An open file whose footer is sound. Threads may read frames at the same time.
#[derive(Debug, Clone)]
pub struct FrameReader {
    file: Arc<Store>,
    path: PathBuf,
    entries: Vec<Entry>,
    size: u64,
    fingerprint: Fingerprint,
    checksum: u64,
}

impl FrameReader {
    /// Opens a file of `kind` and returns its footer's content too.
    pub fn open<T: DeserializeOwned>(path: &Path, kind: FileKind) -> Result<(Self, T)> {
        let file = match Store::of_scratch(path) {
            Some(store) => store,
            None => Arc::new(Store::File(File::open(path).map_err(Error::io(path))?)),
        };
        let size = file.size().map_err(Error::io(path))?;
        let read = |offset, length| {
            let mut bytes = vec![0; length as usize];
            file.read_exact_at(&mut bytes, offset)
                .map(|()| bytes)
                .map_err(Error::io(path))
        };
        let cut_short = || {
            Error::damaged(
                path,
                size,
                "the file is cut short or its end is overwritten",
            )
        };
        let head = read(0, HEAD.min(size))?;
        if head.len() < HEAD as usize && kind.magic().starts_with(&head[..head.len().min(8)]) {
            return Err(cut_short());
        }
        let found = FileKind::detect(&head);
        if found != Some(kind) {
            return Err(Error::new(
                path,
                Cause::WrongKind {
                    expected: kind,
                    found,
                },
            ));
        }
        match u32::from_le_bytes([head[8], head[9], head[10], head[11]]) {
            0 => return Err(Error::damaged(path, 8, "the format version is 0")),
            FORMAT_VERSION..=NEWEST_VERSION => {}
            newer => return Err(Error::new(path, Cause::Newer(newer))),
        }
        let body = size.checked_sub(HEAD + TRAILER).ok_or_else(cut_short)?;
        let trailer = read(size - TRAILER, TRAILER)?;
        let (words, _) = trailer.as_chunks::<8>();
        let (length, checksum) = (u64::from_le_bytes(words[0]), u64::from_le_bytes(words[1]));
        if words[2] != *kind.magic() || length > body {
            return Err(cut_short());
        }
        let start = size - TRAILER - length;
        let footer = read(start, length)?;
        if xxh3_64(&footer) != checksum {
            return Err(Error::damaged(
                path,
                start,
                "the footer does not match its checksum",
            ));
        }
        let footer: Footer<T> = serde_json::from_slice(&footer)
            .map_err(|fault| Error::damaged(path, start, Malformed(format!("footer: {fault}"))))?;
        let entries = locate(&footer.frames, start).ok_or_else(|| {
            Error::damaged(path, start, "the footer's frames do not fill the file")
        })?;
        Ok((
            Self {
                file,
                path: path.to_owned(),
                entries,
                size,
                fingerprint: footer.fingerprint,
                checksum,
            },
            footer.content,
        ))
    }

    /// The file's name.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's size in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The model that the file came from.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    /// What [`FrameWriter::finish`] returned.
    pub fn checksum(&self) -> u64 {
        self.checksum
    }

    /// The frames of `kind`, in order.
    pub fn entries(&self, kind: FrameKind) -> impl Iterator<Item = &Entry> + Send {
        self.entries
            .iter()
            .filter(move |entry| entry.listing.0 == kind)
    }

    /// The items in all frames of `kind`.
    pub fn items(&self, kind: FrameKind) -> u64 {
        self.entries(kind).map(Entry::items).sum()
    }

    /// An error about the footer.
    pub fn bad_footer(&self, what: impl Into<Malformed>) -> Error {
        Error::damaged(
            &self.path,
            self.entries
                .last()
                .map_or(HEAD, |entry| entry.offset + entry.length()),
            what,
        )
    }

    /// Fills `stored`, which has the frame's length, and confirms the checksum.
    pub fn read_into(&self, entry: &Entry, stored: &mut [u8]) -> Result<()> {
        self.file
            .read_exact_at(stored, entry.offset)
            .map_err(Error::io(&self.path))?;
        if xxh3_64(stored) != entry.listing.4 {
            return Err(Error::damaged(
                &self.path,
                entry.offset,
                "a frame does not match its checksum",
            ));
        }
        Ok(())
    }

    /// Writes the whole file to `output`.
    pub fn copy_to(&self, output: &mut Output) -> Result<()> {
        self.file.copy_to(output).map_err(Error::io(output.path()))
    }

    /// A frame as it is stored, to copy into another file.
    pub fn frame(&self, entry: &Entry) -> Result<Frame> {
        let mut stored = vec![0; entry.length() as usize];
        self.read_into(entry, &mut stored)?;
        Ok(Frame {
            listing: entry.listing,
            stored: stored.into(),
        })
    }

    /// Reads a frame and hands its payload to `decode`.
    pub fn decode<T>(
        &self,
        entry: &Entry,
        decode: impl FnOnce(&Bytes) -> std::result::Result<T, Malformed>,
    ) -> Result<T> {
        self.decode_stored(entry, self.frame(entry)?.stored, decode)
    }

    /// Like [`Self::decode`], for bytes from [`Self::read_into`].
    pub fn decode_stored<T>(
        &self,
        entry: &Entry,
        stored: Bytes,
        decode: impl FnOnce(&Bytes) -> std::result::Result<T, Malformed>,
    ) -> Result<T> {
        let payload = match entry.listing.1 {
            Codec::Raw => Ok(stored),
            Codec::Zstd => decompress(&stored).ok_or("a frame does not decompress".into()),
        };
        payload
            .and_then(|payload| decode(&payload))
            .map_err(|what| Error::damaged(&self.path, entry.offset, what))
    }

    /// A frame of one column whose cells are less than `bound`.
    pub fn column(&self, entry: &Entry, bound: u64) -> Result<Packed> {
        self.decode(entry, |payload| match Packed::from_payload(payload)? {
            column if column.len() as u64 == entry.items() && column.is_below(bound) => Ok(column),
            _ => Err(Malformed(format!(
                "a column does not have {} cells below {bound}",
                entry.items()
            ))),
        })
    }

    /// A frame of lines, each with its line feed.
    pub fn lines(&self, entry: &Entry) -> Result<String> {
        let payload = self.decode(entry, |payload| {
            let lines = memchr::memchr_iter(b'\n', payload).count() as u64;
            if lines != entry.items() || payload.last().is_some_and(|&last| last != b'\n') {
                return Err(Malformed(format!(
                    "a frame does not have {} lines",
                    entry.items()
                )));
            }
            Ok(payload.clone())
        })?;
        // Nothing else has the payload by now, so it need not be copied.
        String::from_utf8(payload.into())
            .map_err(|_| Error::damaged(&self.path, entry.offset, "a line is not UTF-8"))
    }
}

/// Places the frames, if they end at `end` and their items are countable.
fn locate(frames: &[Listing], end: u64) -> Option<Vec<Entry>> {
    let mut offset = HEAD;
    let mut items = [0u64; FrameKind::Blocks as usize + 1];
    let mut entries = Vec::with_capacity(frames.len());
    for &listing in frames {
        let Listing(kind, codec, count, length, _) = listing;
        let expansion = if codec == Codec::Zstd {
            MAX_EXPANSION as u64
        } else {
            1
        };
        // An item takes a bit at least, so callers may size arrays by the counts.
        if count / 8 > length.checked_mul(expansion)? {
            return None;
        }
        entries.push(Entry {
            listing,
            offset,
            first: items[kind as usize],
        });
        offset = offset.checked_add(length)?;
        items[kind as usize] = items[kind as usize].checked_add(count)?;
    }
    (offset == end).then_some(entries)
}

fn decompress(stored: &[u8]) -> Option<Bytes> {
    let limit = stored.len() * MAX_EXPANSION;
    // Knowing the size spares a window, and the copies from it into a growing buffer.
    if let Ok(Some(size)) = zstd::zstd_safe::get_frame_content_size(stored)
        && size <= limit as u64
        && let Ok(payload) = zstd::bulk::decompress(stored, size as usize)
    {
        return Some(payload.into());
    }
    let mut payload = Vec::new();
    let decoded = zstd::Decoder::with_buffer(stored)
        .and_then(|decoder| decoder.take(limit as u64 + 1).read_to_end(&mut payload));
    match decoded {
        Err(error) if is_codec_out_of_memory(&error) => out_of_memory(),
        decoded => (decoded.ok()? <= limit).then(|| payload.into()),
    }
}

/// Ends the work as any other allocation of a frame's buffers would if it failed.
fn out_of_memory() -> ! {
    panic!("{}", std::io::Error::from_raw_os_error(libc::ENOMEM))
}
