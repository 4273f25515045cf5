//! Finds the equal elements within each collection of a batch, without sorting.

use super::Digest;
use crate::storage::memory::scratch;

/// Large enough that two elements of a small collection hardly ever share an entry.
const MIN_TABLE: usize = 2048;

/// One open-addressing table for all collections. An entry is an element's serial number, so the
/// entries of earlier collections count as free and nothing is cleared between them.
#[derive(Default)]
pub(super) struct Distinct {
    table: Vec<u32>,
    /// The serial numbers given out since the table was cleared.
    serials: u32,
    firsts: Vec<u32>,
}

impl Distinct {
    /// For each element, the index of the first one in its collection with the same hash.
    pub fn firsts(&mut self, hashes: &[Digest], bounds: &[u32]) -> &[u32] {
        let firsts = scratch(&mut self.firsts, hashes.len() + 1);
        // Until an element is looked up, its entry holds the start of a collection that starts there.
        firsts.fill(0);
        bounds
            .iter()
            .for_each(|&start| firsts[start as usize] = start);
        let table = scratch(
            &mut self.table,
            (hashes.len() * 2).next_power_of_two().max(MIN_TABLE),
        );
        let base = self.serials.wrapping_add(1);
        let Some(serials) = self
            .serials
            .checked_add(hashes.len() as u32)
            .filter(|&serials| serials < u32::MAX)
        else {
            self.table.fill(0);
            self.serials = 0;
            return self.firsts(hashes, bounds);
        };
        self.serials = serials;
        look_up(hashes, table, base, &mut firsts[..hashes.len()]);
        &self.firsts[..hashes.len()]
    }
}

/// The element at `index` has the serial number `base + index`.
#[inline(never)]
fn look_up(hashes: &[Digest], table: &mut [u32], base: u32, firsts: &mut [u32]) {
    assert!(table.len().is_power_of_two() && firsts.len() == hashes.len());
    let (mask, mut start) = (table.len() - 1, 0);
    for (index, &hash) in hashes.iter().enumerate() {
        start = firsts[index].max(start);
        let mut entry = (hash.0 ^ hash.0 >> 32) as usize & mask;
        firsts[index] = loop {
            let is_taken = table[entry] >= base + start;
            let candidate = std::hint::select_unpredictable(
                is_taken,
                table[entry].wrapping_sub(base),
                index as u32,
            );
            if hashes[candidate as usize] == hash {
                table[entry] = base + candidate;
                break candidate;
            }
            entry = (entry + 1) & mask;
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_elements_match_only_within_their_collection_also_when_serials_wrap() {
        // The first lanes agree, so all elements compete for one entry.
        let hashes = [1, 2, 1, 1, 3, 2, 3].map(|lane| Digest(7, lane));
        let mut distinct = Distinct {
            serials: u32::MAX - 10,
            ..Distinct::default()
        };
        for _ in 0..3 {
            assert_eq!(
                distinct.firsts(&hashes, &[0, 3, 3, 7]),
                [0, 1, 0, 3, 4, 5, 4]
            );
        }
    }
}
