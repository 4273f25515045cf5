//! What one shard reads of a group of neighbouring slots.
//!
//! ```text
//! reading = count-1:u8 worker:u16 first-ghost:u32 members
//! members = a byte for each, or from 36 on: a bit for each slot of the group, and for each word
//!           of those bits a byte that counts the members before it
//! ```

/// The slots of a group. A member's place in it fits a byte.
pub const GROUP: u32 = 256;

const HEAD: usize = 7;
const WORDS: usize = GROUP as usize / 64;
const BITS: usize = WORDS * 9;

#[derive(Clone, Copy)]
pub struct Reading<'a> {
    bytes: &'a [u8],
}

impl<'a> Reading<'a> {
    /// `members` ascend, and there is one at least.
    pub fn write(worker: u16, first_ghost: u32, members: &[u8], out: &mut Vec<u8>) {
        out.push((members.len() - 1) as u8);
        out.extend(worker.to_le_bytes());
        out.extend(first_ghost.to_le_bytes());
        if members.len() < BITS {
            return out.extend_from_slice(members);
        }
        let (mut words, mut word, mut index) = ([0u64; WORDS], 0, 0);
        for &member in members {
            word = (word * u64::from(member / 64 == index)) | 1 << (member % 64);
            index = member / 64;
            words[usize::from(index)] = word;
        }
        out.extend(words.map(u64::to_le_bytes).as_flattened());
        let before =
            |word| members.partition_point(|&member| usize::from(member / 64) < word) as u8;
        out.extend((0..WORDS).map(before));
    }

    /// The readings that were written one after the other.
    #[inline(always)]
    pub fn all(mut bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let length = HEAD + BITS.min(usize::from(*bytes.first()?) + 1);
            bytes.split_off(..length).map(|bytes| Self { bytes })
        })
    }

    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    #[inline(always)]
    pub fn worker(self) -> usize {
        u16::from_le_bytes([self.bytes[1], self.bytes[2]]).into()
    }

    /// The members in a word of 64 slots of the group, and the reader's slot for the first of them.
    #[inline(always)]
    pub fn word(self, word: u32) -> (u64, u32) {
        let (head, members) = self.bytes.split_at(HEAD);
        let mut ghost = u32::from_le_bytes([head[3], head[4], head[5], head[6]]);
        let word = (word % (GROUP / 64)) as u8;
        if let Ok(members) = <&[u8; BITS]>::try_from(members) {
            let (words, before) = members.split_at(WORDS * 8);
            let read = u64::from_le_bytes(words.as_chunks().0[usize::from(word)]);
            return (read, ghost + u32::from(before[usize::from(word)]));
        }
        let mut read = 0;
        for &member in members {
            ghost += u32::from(member / 64 < word);
            read |= u64::from(member / 64 == word) << (member % 64);
        }
        (read, ghost)
    }
}
