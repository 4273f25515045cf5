//! Unpacks many cells at once, eight at a time where the processor can.
//!
//! Most functions cut the cells to 32 bits, which is all that the columns of a shard have.

use std::ops::Range;

use super::{Packed, avx2};
use crate::host::cpu::native;

/// See [`Packed::unpack_spans`].
pub const SLACK: usize = 8;

impl Packed {
    /// Appends the cells at `indices`, with all their bits.
    pub fn append_whole(&self, indices: Range<usize>, cells: &mut Vec<u64>) {
        const STEP: usize = 256;
        if indices.len() < STEP / 8 || !self.is_below(1 << u32::BITS) {
            return cells.extend(self.range(indices));
        }
        let mut narrow = [0; STEP];
        for start in indices.clone().step_by(STEP) {
            let narrow = &mut narrow[..STEP.min(indices.end - start)];
            self.unpack_from(start, narrow);
            native(
                #[inline(always)]
                || cells.extend(narrow.iter().map(|&cell| u64::from(cell))),
            );
        }
    }

    /// Fills `cells` from index `first` on.
    pub fn unpack_from(&self, first: usize, cells: &mut [u32]) {
        let done = avx2::unpack_from(self, first, cells);
        let view = self.view();
        for (cell, index) in cells[done..].iter_mut().zip(first + done..) {
            *cell = view.get(index) as u32;
        }
    }

    /// Fills `cells` from `indices`.
    pub fn unpack_at(&self, indices: &[u32], cells: &mut [u32]) {
        let done = avx2::unpack_at(self, indices, cells);
        let view = self.view();
        for (cell, &index) in cells[done..].iter_mut().zip(&indices[done..]) {
            *cell = view.get(index as usize) as u32;
        }
    }

    /// Fills `cells` from `indices`, and `next` with the cell after each.
    pub fn unpack_pairs(&self, indices: &[u32], cells: &mut [u32], next: &mut [u32]) {
        let done = avx2::unpack_pairs(self, indices, cells, next);
        let view = self.view();
        for ((cell, next), &index) in cells.iter_mut().zip(next).zip(indices).skip(done) {
            (*cell, *next) = (
                view.get(index as usize) as u32,
                view.get(index as usize + 1) as u32,
            );
        }
    }

    /// Fills `cells` between each two `bounds`, from one of `starts` plus `shift` on. [`SLACK`] more
    /// cells must follow, and may be overwritten.
    pub fn unpack_spans(&self, starts: &[u32], shift: u32, bounds: &[u32], cells: &mut [u32]) {
        let done = avx2::unpack_spans(self, starts, shift, bounds, cells);
        for (&start, span) in starts[done..].iter().zip(bounds[done..].windows(2)) {
            let cells = &mut cells[span[0] as usize..span[1] as usize];
            self.unpack_from((start + shift) as usize, cells);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_reading_gives_what_was_packed_at_every_width() {
        let mut random = fastrand::Rng::with_seed(1);
        for width in (0..=56).flat_map(|width| [width; 20]) {
            let (min, len) = (random.u64(..1000), random.usize(2..200));
            let cells: Vec<_> = (0..len).map(|_| min + random.u64(..1 << width)).collect();
            let mut payload = Vec::new();
            Packed::encode(&cells, &mut payload);
            let column = Packed::from_payload(&payload.into()).unwrap();
            assert_eq!(column.iter().collect::<Vec<_>>(), cells);

            let first = random.usize(..len);
            let mut whole = Vec::new();
            column.append_whole(first..len, &mut whole);
            assert_eq!(whole, cells[first..]);
            let mut unpacked = vec![0; len - first];
            column.unpack_from(first, &mut unpacked);
            assert!(
                unpacked
                    .iter()
                    .zip(&cells[first..])
                    .all(|(&got, &cell)| got == cell as u32),
                "width {width}"
            );

            let indices: Vec<_> = unpacked
                .iter()
                .map(|_| random.u32(..len as u32 - 1))
                .collect();
            let cut = |index: u32| cells[index as usize] as u32;
            let [at, after] =
                [0, 1].map(|shift| Vec::from_iter(indices.iter().map(|it| cut(it + shift))));
            column.unpack_at(&indices, &mut unpacked);
            assert_eq!(unpacked, at, "width {width}");
            let mut pairs = [vec![0; at.len()], vec![0; at.len()]];
            let [firsts, seconds] = &mut pairs;
            column.unpack_pairs(&indices, firsts, seconds);
            assert_eq!(pairs, [at, after], "width {width}");

            let (mut bounds, mut expected) = (vec![0], Vec::new());
            for &start in &indices {
                let size = random.u32(..(len as u32 - start).min(20));
                expected.extend((start + 1..start + 1 + size).map(cut));
                bounds.push(expected.len() as u32);
            }
            unpacked.resize(expected.len() + SLACK, 0);
            column.unpack_spans(&indices, 1, &bounds, &mut unpacked);
            assert_eq!(unpacked[..expected.len()], expected, "width {width}");
        }
    }
}
