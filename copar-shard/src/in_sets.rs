//! The paper's initialisation phase, done ahead: tells each owner who reads which of its states.
//!
//! In-sets are found by reader and stored by owner, so they pass through [`Bins`].

use copar_formats::Result;
use copar_formats::bits::{SPELLED, spell_ones, word_of_range};
use copar_formats::cpu::native;
use copar_formats::frame::{FileKind, FrameKind};
use copar_formats::manifest::{ShardSummary, in_sets_path};
use copar_formats::packed::Packed;
use copar_formats::shard::{InSetsContent, Reader};

use crate::bins::{Bins, post, put_words, words};
use crate::job::Job;
use crate::slots::SlotMap;

/// Posts the ghosts of `reader` to their owners, and returns the slot of its first own state.
pub(crate) fn list(job: &Job, reader: usize, slots: &SlotMap, mail: &mut [Vec<u8>]) -> u64 {
    let (mut owner, mut owned) = (0, 0..0);
    let (mut first_slot, mut first_own_slot) = (0, 0);
    let mut send = |owner: usize, read: &[u32]| {
        if owner != reader && !read.is_empty() {
            post(mail, owner, |out| {
                put_words(out, [reader as u64, first_slot, read.len() as u64]);
                Packed::encode(read, out);
            });
        }
        first_slot += read.len() as u64;
        if owner < reader {
            first_own_slot = first_slot;
        }
    };
    let (mut read, mut count) = (Vec::new(), 0);
    native(
        #[inline(always)]
        || {
            slots.for_each_word(
                #[inline(always)]
                |first, mut word| {
                    while word != 0 {
                        let position = first + u64::from(word.trailing_zeros());
                        if position >= owned.end {
                            send(owner, &read[..std::mem::take(&mut count)]);
                            owner = job.positions.owner_from(owner, position);
                            owned = job.positions.owned_by(owner);
                        }
                        let part = word & word_of_range(&owned, first / 64);
                        let offset = first.wrapping_sub(owned.start) as u32;
                        if read.len() < count + SPELLED {
                            read.resize(count + SPELLED, 0);
                        }
                        let room = read[count..].first_chunk_mut().expect("there is room");
                        count += spell_ones(part, offset, room);
                        word ^= part;
                    }
                },
            )
        },
    );
    send(owner, &read[..count]);
    first_own_slot
}

/// Writes the in-set manifest of `shard`, and completes its summary.
pub(crate) fn write(
    job: &Job,
    shard: usize,
    by_owner: &mut Bins,
    summary: &mut ShardSummary,
) -> Result<()> {
    let mut file = job.folder.file(in_sets_path, shard, FileKind::InSets)?;
    let mut readers = Vec::new();
    by_owner.take(shard)?.for_each(&mut |record| {
        let head @ [reader, first_slot, count] = words(record);
        readers.push(Reader {
            shard: reader as usize,
            first_slot,
        });
        summary.in_set_entries += count;
        file.append_raw(FrameKind::InSet, count, &record[size_of_val(&head)..])
    })?;
    let content = InSetsContent { shard, readers };
    let (output, checksum) = file.finish(job.model.fingerprint(), &content)?;
    summary.in_sets_checksum = checksum;
    output.commit()
}
