//! Turns UTF-16 into UTF-8.

use std::io::{self, BufRead, Read};

use super::stream::{BUFFER, Reader};

const MARK: u16 = 0xFEFF;

#[derive(Debug, Clone, Copy)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// Tells UTF-16 by its byte-order mark, or by a start that is mostly ASCII with zeros between.
    pub(super) fn detect(head: &[u8]) -> Option<Self> {
        let (units, _) = head.as_chunks::<2>();
        let mostly_ascii = |order: &Self| {
            let ascii = (units.iter()).filter(|&&pair| (9..127).contains(&order.unit(pair)));
            2 * ascii.count() > units.len() && !units.contains(&[0, 0])
        };
        match head {
            [0xFF, 0xFE, 0, 0, ..] => None,
            [0xFF, 0xFE, ..] => Some(Self::Little),
            [0xFE, 0xFF, ..] => Some(Self::Big),
            _ => [Self::Little, Self::Big].into_iter().find(mostly_ascii),
        }
    }

    fn unit(self, pair: [u8; 2]) -> u16 {
        match self {
            Self::Little => u16::from_le_bytes(pair),
            Self::Big => u16::from_be_bytes(pair),
        }
    }
}

pub(super) struct Utf16<'a> {
    input: Reader<'a>,
    order: ByteOrder,
    /// Read, and not yet a whole character.
    pending: Vec<u8>,
    decoded: io::Cursor<Vec<u8>>,
    is_at_start: bool,
}

impl<'a> Utf16<'a> {
    pub(super) fn new(input: Reader<'a>, order: ByteOrder) -> Self {
        Self {
            input,
            order,
            pending: Vec::new(),
            decoded: io::Cursor::default(),
            is_at_start: true,
        }
    }

    /// Returns false at the end of the text.
    fn decode_more(&mut self) -> io::Result<bool> {
        let damaged = || io::Error::other("the UTF-16 text is damaged or cut short");
        let mut next = self.input.by_ref().take(BUFFER as u64);
        if next.read_to_end(&mut self.pending)? == 0 {
            return self.pending.is_empty().then_some(false).ok_or_else(damaged);
        }
        let pairs = self.pending.as_chunks().0.iter();
        let mut units: Vec<_> = pairs.map(|&pair| self.order.unit(pair)).collect();
        // The other half of a surrogate pair is yet to come.
        units.pop_if(|last| (0xD800..0xDC00).contains(last));
        self.pending.drain(..2 * units.len());
        let has_mark = std::mem::take(&mut self.is_at_start) && units.first() == Some(&MARK);
        let text = String::from_utf16(&units[usize::from(has_mark)..]).map_err(|_| damaged())?;
        self.decoded = io::Cursor::new(text.into_bytes());
        Ok(true)
    }
}

impl Read for Utf16<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && self.decode_more()? {}
        self.decoded.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> io::Result<String> {
        io::read_to_string(Utf16::new(Box::new(bytes), ByteOrder::Little))
    }

    #[test]
    fn a_surrogate_pair_may_straddle_two_buffers_but_not_the_end() {
        for before in BUFFER / 2 - 3..BUFFER / 2 + 1 {
            let text = "a".repeat(before) + "𝜏";
            let units = [MARK].into_iter().chain(text.encode_utf16());
            let bytes: Vec<_> = units.flat_map(u16::to_le_bytes).collect();
            assert_eq!(decode(&bytes).unwrap(), text);
            for missing in 1..4 {
                assert!(decode(&bytes[..bytes.len() - missing]).is_err());
            }
        }
    }
}
