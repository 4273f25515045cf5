//! Unpacks many cells at once, eight at a time where the processor can.
//!
//! Most functions cut the cells to 32 bits, which is all that the columns of a shard have.

use std::ops::Range;

use super::Packed;
use crate::host::cpu::native;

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

    /// Fills `cells` from `indices`, each with `shift` added.
    pub fn unpack_at(&self, indices: &[u32], shift: u32, cells: &mut [u32]) {
        let done = avx2::unpack_at(self, indices, shift, cells);
        let view = self.view();
        for (cell, index) in cells[done..].iter_mut().zip(&indices[done..]) {
            *cell = view.get((index + shift) as usize) as u32;
        }
    }
}

/// Each function returns how many cells it has filled.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::Packed;

    const LANES: usize = 8;

    /// With up to 7 bits of shift, a cell this wide still fits a 32-bit lane.
    const MAX_WIDTH: usize = 25;

    fn suits(column: &Packed, cells: usize) -> bool {
        cells >= LANES
            && column.width <= MAX_WIDTH
            && (1..1 << 26).contains(&column.len)
            && crate::host::cpu::is_modern()
    }

    pub fn unpack_from(column: &Packed, first: usize, cells: &mut [u32]) -> usize {
        if suits(column, cells.len()) {
            // SAFETY: `suits` has seen AVX2.
            unsafe { shuffle(column, first, cells) }
        } else {
            0
        }
    }

    pub fn unpack_at(column: &Packed, indices: &[u32], shift: u32, cells: &mut [u32]) -> usize {
        if suits(column, cells.len()) {
            // SAFETY: `suits` has seen AVX2.
            unsafe { gather(column, indices, shift, cells) }
        } else {
            0
        }
    }

    /// Turns 32-bit loads into cells. The low three bits of `bits` say where each starts.
    #[target_feature(enable = "avx2")]
    fn extract(column: &Packed, loads: __m256i, bits: __m256i) -> [u32; LANES] {
        let splat = |number: u64| _mm256_set1_epi32(number as i32);
        let raw = _mm256_and_si256(
            _mm256_srlv_epi32(loads, _mm256_and_si256(bits, splat(7))),
            splat(column.mask),
        );
        bytemuck::cast(_mm256_add_epi32(
            _mm256_min_epu32(raw, splat(column.span)),
            splat(column.min),
        ))
    }

    /// Eight cells take a whole number of bytes, so one byte shuffle serves every group.
    #[target_feature(enable = "avx2")]
    fn shuffle(column: &Packed, first: usize, cells: &mut [u32]) -> usize {
        let (width, start) = (column.width, first * column.width);
        let bits: [u32; LANES] = std::array::from_fn(|lane| (start % 8 + lane * width) as u32);
        // Each half of the register is loaded from the byte of its first cell.
        let upper = bits[LANES / 2] as usize / 8;
        let sources: [u32; LANES] = std::array::from_fn(|lane| {
            (bits[lane] / 8 - bits[lane & 4] / 8) * 0x0101_0101 + 0x0302_0100
        });
        let (mut rest, mut done) = (&column.bits[start / 8..], 0);
        for group in cells.as_chunks_mut::<LANES>().0 {
            let Some(bytes) = rest.get(..upper + 16) else {
                break;
            };
            let half = |at: usize| bytemuck::pod_read_unaligned(&bytes[at..at + 16]);
            let loads = _mm256_shuffle_epi8(
                _mm256_set_m128i(half(upper), half(0)),
                bytemuck::cast(sources),
            );
            *group = extract(column, loads, bytemuck::cast(bits));
            (rest, done) = (&rest[width..], done + LANES);
        }
        done
    }

    #[target_feature(enable = "avx2")]
    fn gather(column: &Packed, indices: &[u32], shift: u32, cells: &mut [u32]) -> usize {
        // A gather keeps few cache misses in flight.
        for &index in indices {
            let byte = index as usize * column.width / 8;
            _mm_prefetch::<_MM_HINT_T0>(column.bits.as_ptr().wrapping_add(byte).cast());
        }
        let splat = |number: usize| _mm256_set1_epi32(number as i32);
        let mut done = 0;
        for (group, &indices) in cells
            .as_chunks_mut::<LANES>()
            .0
            .iter_mut()
            .zip(indices.as_chunks::<LANES>().0)
        {
            let indices = _mm256_min_epu32(
                _mm256_add_epi32(bytemuck::cast(indices), splat(shift as usize)),
                splat(column.len - 1),
            );
            let bits = _mm256_mullo_epi32(indices, splat(column.width));
            // SAFETY: the indices are capped at the last cell, their bit positions fit 31 bits
            // (see `suits`), and eight bytes of padding follow the last cell.
            let loads = unsafe {
                _mm256_i32gather_epi32::<1>(
                    column.bits.as_ptr().cast(),
                    _mm256_srli_epi32::<3>(bits),
                )
            };
            *group = extract(column, loads, bits);
            done += LANES;
        }
        done
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod avx2 {
    pub fn unpack_from(_: &super::Packed, _: usize, _: &mut [u32]) -> usize {
        0
    }

    pub fn unpack_at(_: &super::Packed, _: &[u32], _: u32, _: &mut [u32]) -> usize {
        0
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
            column.unpack_at(&indices, 1, &mut unpacked);
            assert!(
                unpacked
                    .iter()
                    .zip(indices)
                    .all(|(&got, index)| got == cells[index as usize + 1] as u32),
                "width {width}"
            );
        }
    }
}
