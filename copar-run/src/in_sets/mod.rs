//! The in-sets: for each state of a worker, the workers that have a ghost of it.
//!
//! They are stored by state, so that sending costs by the states that moved. Their size goes by the
//! ghosts that others have of this worker's states: 8 bytes for a lone one, and less than 1 where
//! many are close. `reading` has that form.

mod reading;

use bytemuck::{Pod, Zeroable};
use copar_formats::bits::ones;
use copar_formats::cpu::native;
use copar_formats::packed::Packed;
use copar_transport::put;

pub use self::reading::GROUP;
use self::reading::Reading;
use crate::storage::ids::{Ids, U40};

/// The states of one shard that another shard reads.
pub struct InSet {
    /// The worker that has the reading shard.
    pub worker: usize,
    /// That worker's slot for the first of the states. The others follow.
    pub first_ghost: u32,
    /// The slot that `states` count from.
    pub base: u32,
    /// Ascending.
    pub states: Packed,
}

/// The paper's UPD: a ghost has a new block.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Update {
    /// The receiver's slot.
    pub slot: u32,
    pub block: U40,
}

impl Update {
    #[inline(always)]
    pub fn parts(&self) -> (u32, u64) {
        (self.slot, self.block.get())
    }
}

/// A worker's in-sets.
#[derive(Default)]
pub struct InSets {
    /// [`Reading`]s, by group once they are indexed.
    readings: Vec<u8>,
    /// Until then, the group of each.
    groups: Vec<u32>,
    /// Where each group's readings start.
    starts: Vec<usize>,
}

impl InSets {
    pub fn add(&mut self, in_set: &InSet) {
        let (mut cells, mut members) = ([0; 4 * GROUP as usize], [0; GROUP as usize]);
        let mut done = 0;
        while done < in_set.states.len() {
            let length = cells.len().min(in_set.states.len() - done);
            let mut states = &mut cells[..length];
            in_set.states.unpack_from(done, states);
            states.iter_mut().for_each(|state| *state += in_set.base);
            while let Some(&first) = states.first() {
                // Only a damaged file fails to ascend, and must not make a reading too long.
                let (group, mut count) = (first / GROUP, 1);
                while (states.get(count))
                    .is_some_and(|&it| it / GROUP == group && it > states[count - 1])
                {
                    count += 1;
                }
                // The rest of this group may be in the next cells.
                if count == states.len() && count < length {
                    break;
                }
                (members.iter_mut().zip(&states[..count]))
                    .for_each(|(member, &state)| *member = state as u8);
                let first_ghost = in_set.first_ghost + done as u32;
                Reading::write(
                    in_set.worker as u16,
                    first_ghost,
                    &members[..count],
                    &mut self.readings,
                );
                self.groups.push(group);
                (states, done) = (&mut states[count..], done + count);
            }
        }
    }

    /// Call once, after the last in-set.
    pub fn index(&mut self) {
        let (added, groups) = (
            std::mem::take(&mut self.readings),
            std::mem::take(&mut self.groups),
        );
        let readings = || groups.iter().zip(Reading::all(&added));
        // Each start is one place further on until it has moved past its group's readings.
        self.starts = vec![0; groups.iter().max().map_or(0, |&last| last as usize + 3)];
        for (&group, reading) in readings() {
            self.starts[group as usize + 2] += reading.bytes().len();
        }
        for group in 1..self.starts.len() {
            self.starts[group] += self.starts[group - 1];
        }
        self.readings = vec![0; added.len()];
        for (&group, reading) in readings() {
            let (start, bytes) = (&mut self.starts[group as usize + 1], reading.bytes());
            self.readings[*start..][..bytes.len()].copy_from_slice(bytes);
            *start += bytes.len();
        }
    }

    /// Whether no state has a ghost.
    pub fn is_empty(&self) -> bool {
        self.readings.is_empty()
    }

    /// Sends the ids of the `states`, given as words with their indices, until about `limit`
    /// updates are in the mail. Returns the rest.
    pub fn send<'a>(
        &self,
        states: &'a [(u32, u64)],
        limit: usize,
        ids: &Ids,
        mail: &mut [Vec<u8>],
    ) -> &'a [(u32, u64)] {
        self.send_records(states, limit, mail, |state, slot| Update {
            slot,
            block: U40::new(ids.get(state)),
        })
    }

    /// Like [`Self::send`], with the `record` for a state and its ghost's slot.
    #[inline]
    pub fn send_records<'a, R: Pod>(
        &self,
        mut states: &'a [(u32, u64)],
        limit: usize,
        mail: &mut [Vec<u8>],
        record: impl Fn(u32, u32) -> R,
    ) -> &'a [(u32, u64)] {
        native(
            #[inline(always)]
            || {
                let mut sent = 0;
                while sent < limit
                    && let Some(&(word, wanted)) = states.split_off_first()
                {
                    for reading in self.around(word) {
                        let (read, first_ghost) = reading.word(word);
                        let message = &mut mail[reading.worker()];
                        for bit in ones(read & wanted) {
                            let slot = first_ghost + (read & !(u64::MAX << bit)).count_ones();
                            put(message, record(word * 64 + bit, slot));
                            sent += 1;
                        }
                    }
                }
                states
            },
        )
    }

    /// The readings of the group that has this word of 64 slots.
    #[inline(always)]
    fn around(&self, word: u32) -> impl Iterator<Item = Reading<'_>> {
        let group = (word / (GROUP / 64)) as usize;
        Reading::all(match self.starts.get(group..group + 2) {
            Some(&[start, end]) => &self.readings[start..end],
            _ => &[],
        })
    }
}

#[cfg(test)]
mod tests {
    use copar_formats::MAX_STATES;
    use copar_transport::records;

    use super::*;

    #[test]
    fn every_ghost_gets_its_wide_id_and_costs_few_bytes() {
        const SLOTS: u32 = 1 << 14;
        let mut random = fastrand::Rng::with_seed(1);
        let mut ids = Ids::new(SLOTS as usize, MAX_STATES);
        (0..SLOTS).for_each(|slot| ids.set(slot, MAX_STATES - 1 - u64::from(slot)));
        // One state in so many is read, and may then take so many bytes.
        for (one_in, bytes_each) in [(1, 0.2), (7, 1.2), (40, 2.3), (3000, 8.0)] {
            let (mut in_sets, mut expected) = (InSets::default(), Vec::new());
            for worker in 0..3 {
                let read: Vec<_> = (0..SLOTS - 70)
                    .filter(|_| random.u32(..one_in) == 0)
                    .collect();
                let mut payload = Vec::new();
                Packed::encode(&read, &mut payload);
                let (first_ghost, states) = (
                    u32::MAX - SLOTS,
                    Packed::from_payload(&payload.into()).unwrap(),
                );
                in_sets.add(&InSet {
                    worker,
                    first_ghost,
                    base: 70,
                    states,
                });
                let updates = read
                    .iter()
                    .zip(first_ghost..)
                    .map(|(state, slot)| (slot, ids.get(state + 70)));
                expected.push(updates.collect::<Vec<_>>());
            }
            in_sets.index();
            let (words, mut mail): (Vec<_>, _) = (
                (0..SLOTS / 64).map(|word| (word, u64::MAX)).collect(),
                vec![Vec::new(); 3],
            );
            assert!(in_sets.send(&words, usize::MAX, &ids, &mut mail).is_empty());
            for (message, expected) in mail.iter().zip(&expected) {
                let updates = records::<Update>(message).iter();
                assert!(
                    updates
                        .map(|update| (update.slot, update.block.get()))
                        .eq(expected.iter().copied())
                );
            }
            let ghosts: usize = expected.iter().map(Vec::len).sum();
            assert!(
                in_sets.readings.len() as f64 <= bytes_each * ghosts as f64,
                "{one_in}"
            );
        }
    }
}
