//! The layers between a stored file and UTF-8: reading, decompression and UTF-16.

use std::io::{self, BufRead, BufReader, Read};

use copar_formats::progress::Progress;
use copar_formats::scratch::Store;
use encoding_rs::{DecoderResult, Encoding, UTF_16BE, UTF_16LE};

type Reader<'a> = Box<dyn Read + Send + 'a>;

const BUFFER: usize = 1 << 16;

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
                    None => io::Error::other(format!(
                        "the {name} data is damaged or cut short ({error})"
                    )),
                }),
            Err(error) => Err(io::Error::other(format!("cannot start {name}: {error}"))),
        }
    }
}

/// Turns UTF-16 into UTF-8.
pub(super) struct Utf16<'a> {
    input: BufReader<Reader<'a>>,
    decoder: encoding_rs::Decoder,
    decoded: io::Cursor<Vec<u8>>,
    ended: bool,
}

impl<'a> Utf16<'a> {
    /// Tells UTF-16 by its byte-order mark, or by a start that is mostly ASCII with zeros between.
    pub(super) fn detect(head: &[u8]) -> Option<&'static Encoding> {
        let (units, _) = head.as_chunks::<2>();
        let mostly_ascii = |unit: fn([u8; 2]) -> u16| {
            let ascii = units.iter().filter(|&&pair| (9..127).contains(&unit(pair)));
            2 * ascii.count() > units.len() && !units.contains(&[0, 0])
        };
        match head {
            [0xFF, 0xFE, 0, 0, ..] => None,
            [0xFF, 0xFE, ..] => Some(UTF_16LE),
            [0xFE, 0xFF, ..] => Some(UTF_16BE),
            _ if mostly_ascii(u16::from_le_bytes) => Some(UTF_16LE),
            _ if mostly_ascii(u16::from_be_bytes) => Some(UTF_16BE),
            _ => None,
        }
    }

    pub(super) fn new(input: Reader<'a>, encoding: &'static Encoding) -> Self {
        Self {
            input: BufReader::with_capacity(BUFFER, input),
            decoder: encoding.new_decoder_with_bom_removal(),
            decoded: io::Cursor::default(),
            ended: false,
        }
    }
}

impl Read for Utf16<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ended && self.decoded.fill_buf()?.is_empty() {
            let input = self.input.fill_buf()?;
            self.ended = input.is_empty();
            let decoded = self.decoded.get_mut();
            decoded.resize(2 * BUFFER, 0);
            let (result, read, written) = self
                .decoder
                .decode_to_utf8_without_replacement(input, decoded, self.ended);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::other("the UTF-16 text is damaged or cut short"));
            }
            decoded.truncate(written);
            self.decoded.set_position(0);
            self.input.consume(read);
        }
        self.decoded.read(buffer)
    }
}
