//! Compresses a gzip stream on several threads.
//!
//! Each piece of the input is deflated by itself and ends at a byte, so the pieces join into one
//! stream. Where they end depends on the input alone, so the output is the same on any threads.

use std::io::{self, Write};
use std::sync::Arc;

use copar_formats::parallel::map_in_order;
use flate2::{Compress, Compression, Crc, FlushCompress};

use crate::export::render::Part;

const LEAST_DEFLATED_AHEAD: usize = 1 << 13;
const PIECE: usize = 1 << 19;
const PIECES_PER_THREAD: usize = 8;

/// Deflate at its fastest level, with no name, no date and no known system.
const HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 4, 255];

pub struct Gzip<W> {
    output: W,
    threads: usize,
    waiting: Vec<u8>,
    checksum: Crc,
}

impl<W: Write + Send> Gzip<W> {
    pub fn new(mut output: W, threads: usize) -> io::Result<Self> {
        output.write_all(&HEADER)?;
        Ok(Self {
            output,
            threads,
            waiting: Vec::new(),
            checksum: Crc::new(),
        })
    }

    /// Ends the stream, to which something must have been written.
    pub fn finish(&mut self) -> io::Result<()> {
        self.compress(true)?;
        self.output.write_all(&self.checksum.sum().to_le_bytes())?;
        self.output
            .write_all(&self.checksum.amount().to_le_bytes())?;
        self.output.flush()
    }

    /// Adds what [`deflate_ahead`] made of some bytes.
    pub fn write_deflated(&mut self, deflated: &[u8], of: &Crc) -> io::Result<()> {
        self.compress(false)?;
        self.checksum.combine(of);
        self.output.write_all(deflated)
    }

    fn compress(&mut self, ends_stream: bool) -> io::Result<()> {
        let count = self.waiting.len().div_ceil(PIECE);
        let compress = |(): &mut (), (piece, number): (&[u8], usize)| {
            Ok((
                deflate(piece, ends_stream && number == count)?,
                checksum(piece),
            ))
        };
        let write = |(bytes, checksum): (Vec<u8>, Crc)| {
            self.checksum.combine(&checksum);
            self.output.write_all(&bytes)
        };
        map_in_order(
            self.threads,
            self.waiting.chunks(PIECE).zip(1..),
            || (),
            compress,
            write,
        )?;
        self.waiting.clear();
        Ok(())
    }
}

/// Compresses a large `part` on the thread that made it, so that less of it waits on the disk.
pub fn deflate_ahead(part: &mut Part) {
    if (LEAST_DEFLATED_AHEAD..u32::MAX as usize).contains(&part.bytes.len())
        && let Ok(deflated) = deflate(&part.bytes, false)
    {
        part.deflated_from = Some(Arc::new(checksum(&part.bytes)));
        part.bytes = deflated;
    }
}

fn checksum(bytes: &[u8]) -> Crc {
    let mut checksum = Crc::new();
    checksum.update(bytes);
    checksum
}

/// One call with room for all output does it, since a flush that has to be continued may never end
/// at a byte.
fn deflate(piece: &[u8], is_last: bool) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(2 * piece.len() + 1024);
    let mut compressor = Compress::new(Compression::fast(), false);
    let flush = if is_last {
        FlushCompress::Finish
    } else {
        FlushCompress::Sync
    };
    compressor.compress_vec(piece, &mut bytes, flush)?;
    match compressor.total_in() == piece.len() as u64 && bytes.len() < bytes.capacity() {
        true => Ok(bytes),
        false => Err(io::Error::other(
            "a piece of the archive was not compressed whole",
        )),
    }
}

impl<W: Write + Send> Write for Gzip<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let capacity = PIECE * PIECES_PER_THREAD * self.threads;
        if self.waiting.len() == capacity && !bytes.is_empty() {
            self.compress(false)?;
        }
        let taken = bytes.len().min(capacity - self.waiting.len());
        self.waiting.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    /// Only [`Self::finish`] writes a piece that is not full.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn the_pieces_make_one_stream_on_any_threads() {
        for length in [1, PIECE, PIECE * PIECES_PER_THREAD + 7] {
            // The pieces range from constant to incompressible.
            let mut dice = fastrand::Rng::with_seed(1);
            let byte = |index: usize| dice.u8(..=(index / PIECE).pow(3).min(255) as u8);
            let input: Vec<_> = (0..length).map(byte).collect();
            let [alone, shared] = [1, 3].map(|threads| {
                let mut bytes = Vec::new();
                let mut gzip = Gzip::new(&mut bytes, threads).unwrap();
                gzip.write_all(&input).and_then(|()| gzip.finish()).unwrap();
                bytes
            });
            let mut read = Vec::new();
            flate2::read::GzDecoder::new(&alone[..])
                .read_to_end(&mut read)
                .unwrap();
            assert!(read == input && shared == alone);
        }
    }
}
