//! Numbers distinct digests in order of arrival.

use crate::signature::Digest;
use crate::storage::memory;

const LEAST_CELLS: usize = 64;

/// A table with linear probing. Its cells are a third the size of a hash map's, and it grows
/// without a look at the digests; both count where nearly every digest is new.
#[derive(Default)]
pub struct Distinct {
    /// The high half of a digest's hash, then its number plus one. 0 is free.
    cells: Vec<u64>,
    pub digests: Vec<Digest>,
}

impl Distinct {
    #[inline]
    pub fn add(&mut self, digest: Digest) -> u32 {
        if 2 * self.digests.len() >= self.cells.len() {
            self.grow();
        }
        let tag = (digest.0 ^ digest.1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        let mut place = self.home(tag);
        while let cell @ 1.. = self.cells[place] {
            let number = cell as u32 - 1;
            if cell >> 32 == tag && self.holds(number, digest) {
                return number;
            }
            place = (place + 1) & (self.cells.len() - 1);
        }
        self.digests.push(digest);
        self.cells[place] = tag << 32 | self.digests.len() as u64;
        self.digests.len() as u32 - 1
    }

    /// Forgets the digests, in time proportional to their number.
    pub fn clear(&mut self) {
        if self.cells.len() > 16 * self.digests.len() + LEAST_CELLS {
            *self = Self::default();
        }
        self.cells.fill(0);
        self.digests.clear();
    }

    #[inline]
    fn home(&self, tag: u64) -> usize {
        (tag << 32 >> (u64::BITS - self.cells.len().trailing_zeros())) as usize
    }

    #[inline]
    fn holds(&self, number: u32, digest: Digest) -> bool {
        let Digest(left, right) = self.digests[number as usize];
        (left, right) == (digest.0, digest.1)
    }

    #[cold]
    fn grow(&mut self) {
        let larger = memory::zeros(LEAST_CELLS.max(2 * self.cells.len()));
        for cell in std::mem::replace(&mut self.cells, larger) {
            let mut place = self.home(cell >> 32);
            while cell != 0 && self.cells[place] != 0 {
                place = (place + 1) & (self.cells.len() - 1);
            }
            self.cells[place] |= cell;
        }
    }
}
