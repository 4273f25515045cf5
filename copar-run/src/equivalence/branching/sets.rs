//! The signatures of a round as real sets, since a hash has no test for subsets.
//!
//! A member is a label with a block, or with another key of the round. Keys are numbered by each
//! worker for itself, so in a hash and in a message a key goes by its digest.

use std::hint::select_unpredictable as select;

use copar_transport::put;

use crate::Error;
use crate::graph::distinct::Distinct;
use crate::graph::indexed::SILENT;
use crate::graph::lists::sort_distinct;
use crate::graph::messages::take;
use crate::signature::Digest;
use crate::storage::memory::scratch;

/// A set of fewer members is searched without a branch.
const SHORT: usize = 16;

/// What is known of a key.
#[derive(Clone, Copy, Default)]
struct Entry {
    start: usize,
    length: u32,
    /// More than that of each key in the set. 0 while only the digest is known.
    rank: u32,
    /// A bit for each of the first workers, raised once it has the set.
    sent: u64,
}

pub struct Sets {
    seed: Digest,
    /// A member has its block or key in this many bits, then a flag for a key, then its label.
    bits: u32,
    /// By key.
    entries: Vec<Entry>,
    /// Each set is ascending. At least [`SHORT`] more follow those that are `used`.
    members: Vec<u64>,
    used: usize,
}

impl Sets {
    pub fn new(nodes: u64, labels: u64, seed: Digest) -> Result<Self, Error> {
        let bits = (u64::BITS - nodes.leading_zeros()).max(u32::BITS);
        let most = 1 << (u64::BITS - 1 - bits);
        if labels > most {
            return Err(Error::Start(format!(
                "the shards have {labels} labels between them, and with this many states the limit is {most}; hide some, or use fewer workers"
            )));
        }
        Ok(Self {
            seed,
            bits,
            entries: Vec::new(),
            members: Vec::new(),
            used: 0,
        })
    }

    /// Forgets the sets, and gives back the memory of an earlier round that was far larger.
    pub fn clear(&mut self) {
        self.entries.shrink_to(4 * self.entries.len() + 4096);
        let kept = 4 * std::mem::take(&mut self.used) + 4096;
        self.members.truncate(kept);
        self.members.shrink_to(kept);
        self.entries.clear();
    }

    #[inline]
    pub fn with_block(&self, label: u32, block: u64) -> u64 {
        u64::from(label) << (self.bits + 1) | block
    }

    #[inline]
    pub fn with_key(&self, label: u32, key: u32) -> u64 {
        self.with_block(label, 1 << self.bits | u64::from(key))
    }

    /// The key in `member`, and the member without it.
    #[inline]
    fn key_in(&self, member: u64) -> Option<(usize, u64)> {
        (member >> self.bits & 1 == 1).then_some((member as u32 as usize, member >> 32 << 32))
    }

    #[inline]
    pub fn rank(&self, key: u32) -> u32 {
        self.entries.get(key as usize).map_or(0, |entry| entry.rank)
    }

    #[inline]
    pub fn get(&self, key: u32) -> &[u64] {
        let Entry { start, length, .. } = self.entries[key as usize];
        &self.members[start..start + length as usize]
    }

    /// Whether each of `members` is in the set of `key`, or is the inert step to it.
    #[inline(always)]
    pub fn covers(&self, key: u32, members: &[u64]) -> bool {
        let Entry { start, length, .. } = self.entries[key as usize];
        let step = self.with_key(SILENT, key);
        if length as usize >= SHORT {
            let set = self.get(key);
            return (members.iter()).all(|it| *it == step || set.binary_search(it).is_ok());
        }
        // With a fixed length there is no loop whose end could be mispredicted.
        let mut padded: [u64; SHORT] = *self.members[start..].first_chunk().expect("padding");
        for (place, member) in (0..).zip(&mut padded) {
            *member = select(place < u64::from(length), *member, step);
        }
        let mut has_all = true;
        for &member in members {
            let mut matches = 0u64;
            for own in padded {
                matches |= u64::from(own == member).wrapping_neg();
            }
            has_all &= matches != 0;
        }
        has_all
    }

    /// The key of a node of `block` whose set has these `members`.
    pub fn add(&mut self, block: u64, members: &mut [u64], rank: u32, keys: &mut Distinct) -> u32 {
        let distinct = sort_distinct(members);
        let members = &members[..distinct];
        let mut sum = Digest::default();
        for &member in members {
            let hash = match self.key_in(member) {
                Some((key, rest)) => keys.digests[key].absorb_word(rest).finish(),
                None => self.seed.absorb_word(member).finish(),
            };
            sum = Digest(sum.0.wrapping_add(hash.0), sum.1.wrapping_add(hash.1));
        }
        let key = keys.add(self.seed.absorb_word(block).absorb(sum).finish());
        self.define(key, members, rank);
        key
    }

    #[inline]
    fn define(&mut self, key: u32, members: &[u64], rank: u32) {
        if self.entries.len() <= key as usize {
            self.entries.resize(key as usize + 1, Entry::default());
        }
        let entry = &mut self.entries[key as usize];
        if entry.rank == 0 {
            (entry.start, entry.length) = (self.used, members.len() as u32);
            entry.rank = rank;
            self.used += members.len();
            scratch(&mut self.members, self.used + SHORT)[entry.start..self.used]
                .copy_from_slice(members);
        }
    }

    /// Appends `key` to a `message` for `worker`, with its set unless that was sent before.
    pub fn send(&mut self, key: u32, worker: u16, keys: &Distinct, message: &mut Vec<u8>) {
        put(message, keys.digests[key as usize]);
        let bit = 1u64.checked_shl(worker.into()).unwrap_or(0);
        let entry = &mut self.entries[key as usize];
        if entry.sent & bit != 0 {
            return put(message, 0u32);
        }
        entry.sent |= bit;
        put(message, [entry.rank, entry.length]);
        for &member in self.get(key) {
            put(message, member);
            if let Some((key, _)) = self.key_in(member) {
                put(message, keys.digests[key]);
            }
        }
    }

    /// Takes what [`Self::send`] wrote off a `message`. `members` is scratch space.
    pub fn receive(
        &mut self,
        message: &mut &[u8],
        keys: &mut Distinct,
        members: &mut Vec<u64>,
    ) -> u32 {
        let (key, rank) = (keys.add(take(message)), take(message));
        if rank > 0 {
            members.clear();
            for _ in 0..take::<u32>(message) {
                let member = take(message);
                members.push(match self.key_in(member) {
                    Some((_, rest)) => rest | u64::from(keys.add(take(message))),
                    None => member,
                });
            }
            members.sort_unstable();
            self.define(key, members, rank);
        }
        key
    }
}
