//! Variable-length integers and byte strings, read with bounds checks.

use bytes::Bytes;

use crate::Malformed;

/// Appends `value` as LEB128.
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends `bytes` after their length.
pub(crate) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// A position in a payload. Each read names its field for the error.
pub(crate) struct Cursor<'a> {
    payload: &'a Bytes,
    position: usize,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(payload: &'a Bytes) -> Self {
        Self {
            payload,
            position: 0,
        }
    }

    pub(crate) fn take(&mut self, length: u64, field: &str) -> Result<&'a [u8], Malformed> {
        let rest = &self.payload[self.position..];
        let taken = usize::try_from(length)
            .ok()
            .and_then(|length| rest.get(..length));
        let taken = taken.ok_or_else(|| Malformed(format!("{field} runs past its frame")))?;
        self.position += taken.len();
        Ok(taken)
    }

    /// Like `take`, but shares the payload's memory.
    pub(crate) fn share(&mut self, length: u64, field: &str) -> Result<Bytes, Malformed> {
        self.take(length, field)
            .map(|taken| self.payload.slice_ref(taken))
    }

    pub(crate) fn varint(&mut self, field: &str) -> Result<u64, Malformed> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.take(1, field)?[0];
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Malformed(format!("{field} is longer than 64 bits")))
    }

    pub(crate) fn bytes(&mut self, field: &str) -> Result<&'a [u8], Malformed> {
        let length = self.varint(field)?;
        self.take(length, field)
    }

    pub(crate) fn end(self) -> Result<(), Malformed> {
        if self.position == self.payload.len() {
            Ok(())
        } else {
            Err("a frame has bytes left over".into())
        }
    }
}
