//! Messages as lists of records, in the byte order of their machines.

use bytemuck::Pod;

/// Appends a record to a message.
#[inline(always)]
pub fn put<T: Pod>(message: &mut Vec<u8>, record: T) {
    message.extend_from_slice(bytemuck::bytes_of(&record));
}

/// The records of a message. Their type must be packed.
#[inline]
pub fn records<T: Pod>(message: &[u8]) -> &[T] {
    bytemuck::cast_slice(message)
}
