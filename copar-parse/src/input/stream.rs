//! The layers between a stored file and its content: reading and decompression.

use std::io::{self, BufReader, Read};

use copar_formats::is_codec_out_of_memory;
use copar_formats::progress::Progress;
use copar_formats::scratch::Store;

pub(super) type Reader<'a> = Box<dyn Read + Send + 'a>;

pub(super) const BUFFER: usize = 1 << 16;

/// Reads a file from its start without moving its cursor, so that readers do not disturb each other.
pub(super) struct Stored<'a> {
    file: &'a Store,
    position: u64,
    progress: Option<&'a dyn Progress>,
}

impl<'a> Stored<'a> {
    pub(super) fn new(file: &'a Store, progress: Option<&'a dyn Progress>) -> Self {
        Self {
            file,
            position: 0,
            progress,
        }
    }

    pub(super) fn starting_at(self, position: u64) -> Self {
        Self { position, ..self }
    }
}

impl Read for Stored<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read_at(buffer, self.position)?;
        self.position += length as u64;
        if let Some(progress) = self.progress {
            progress.advance(length as u64);
        }
        Ok(length)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    None,
    Gzip,
    Xz,
    Zstd,
}

impl Compression {
    pub(super) fn detect(head: &[u8]) -> Self {
        match head {
            [0x1F, 0x8B, ..] => Self::Gzip,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            _ => Self::None,
        }
    }

    pub(super) fn undo(self, stored: Stored<'_>) -> Reader<'_> {
        let buffered = |stored| BufReader::with_capacity(BUFFER, stored);
        let (name, decoder): (_, io::Result<Reader>) = match self {
            Self::None => return Box::new(stored),
            Self::Gzip => {
                let decoder = flate2::bufread::MultiGzDecoder::new(buffered(stored));
                ("gzip", Ok(Box::new(decoder)))
            }
            Self::Xz => {
                let decoder = liblzma::bufread::XzDecoder::new_multi_decoder(buffered(stored));
                ("xz", Ok(Box::new(decoder)))
            }
            Self::Zstd => {
                let decoder = zstd::Decoder::with_buffer(buffered(stored));
                ("zstd", decoder.map(|decoder| Box::new(decoder) as Reader))
            }
        };
        Box::new(Decompressed { name, decoder })
    }
}

/// Says in a decoder's errors what they mean for the file.
struct Decompressed<'a> {
    name: &'static str,
    decoder: io::Result<Reader<'a>>,
}

impl Read for Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.name;
        match &mut self.decoder {
            Ok(decoder) => decoder
                .read(buffer)
                .map_err(|error| match error.raw_os_error() {
                    Some(_) => error,
                    None if is_codec_out_of_memory(&error) => io::ErrorKind::OutOfMemory.into(),
                    None => io::Error::new(
                        io::ErrorKind::InvalidData,
                        format!("the {name} data is damaged or cut short ({error})"),
                    ),
                }),
            Err(error) if is_codec_out_of_memory(error) => Err(io::ErrorKind::OutOfMemory.into()),
            Err(error) => Err(io::Error::other(format!("cannot start {name}: {error}"))),
        }
    }
}
