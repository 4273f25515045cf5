//! Exchanges that go on while any worker has something to say.

use bytemuck::Pod;
use copar_transport::Link;

use crate::Error;

/// The records of a message, which need not be aligned.
pub fn read<T: Pod>(message: &[u8]) -> impl Iterator<Item = T> + '_ {
    let records = message.chunks_exact(size_of::<T>());
    records.map(bytemuck::pod_read_unaligned)
}

/// The records in all the mail, in the order of their senders.
pub fn read_all<T: Pod>(mail: &[Vec<u8>]) -> impl Iterator<Item = T> + '_ {
    mail.iter().flat_map(|message| read(message))
}

/// Takes a record off the front of `message`.
#[inline]
pub fn take<T: Pod>(message: &mut &[u8]) -> T {
    let (record, rest) = message.split_at(size_of::<T>());
    *message = rest;
    bytemuck::pod_read_unaligned(record)
}

/// The bytes in the mail.
pub fn volume(link: &Link) -> u64 {
    link.mail.iter().map(|message| message.len() as u64).sum()
}

/// Exchanges the mail, and returns whether any worker sent anything.
pub fn exchange_any(link: &mut Link) -> Result<bool, Error> {
    Ok(link.exchange([volume(link)])? != [0])
}

/// Gives back the memory of messages far larger than those to come.
pub fn release(link: &mut Link) {
    link.mail.fill(Vec::new());
}
