//! The loops of `bulk`, eight cells at a time. Each returns how many cells or spans it has filled.

use std::arch::x86_64::*;

use super::Packed;

const LANES: usize = 8;

/// With up to 7 bits of shift, a cell this wide still fits a 32-bit lane.
const MAX_WIDTH: usize = 25;

/// The bytes that eight cells are loaded from.
const WINDOW: usize = 32;

/// How to spread eight cells over the lanes. Each half of the register is loaded from the byte of
/// its first cell.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Spread {
    /// The four bytes of each lane within its half.
    sources: [u32; LANES],
    shifts: [u32; LANES],
}

/// By width, and by the bit of its byte at which the first cell starts.
static SPREADS: [[Spread; 8]; MAX_WIDTH + 1] = {
    let (sources, shifts) = ([0; LANES], [0; LANES]);
    let (mut spreads, mut index) = ([[Spread { sources, shifts }; 8]; MAX_WIDTH + 1], 0);
    while index < (MAX_WIDTH + 1) * 8 * LANES {
        let (width, first, lane) = (index / (8 * LANES), index / LANES % 8, index % LANES);
        let (bit, half) = (first + lane * width, first + (lane & 4) * width);
        spreads[width][first].sources[lane] =
            (bit / 8 - half / 8) as u32 * 0x0101_0101 + 0x0302_0100;
        spreads[width][first].shifts[lane] = (bit % 8) as u32;
        index += 1;
    }
    spreads
};

fn suits(column: &Packed, cells: usize) -> bool {
    cells >= LANES
        && column.width <= MAX_WIDTH
        && (1..1 << 26).contains(&column.len)
        && crate::host::cpu::is_modern()
}

pub fn unpack_from(column: &Packed, first: usize, cells: &mut [u32]) -> usize {
    match suits(column, cells.len()) {
        // SAFETY: `suits` has seen AVX2.
        true => unsafe { Lanes::new(column).range(first, cells) },
        false => 0,
    }
}

pub fn unpack_at(column: &Packed, indices: &[u32], cells: &mut [u32]) -> usize {
    match suits(column, cells.len()) {
        // SAFETY: `suits` has seen AVX2.
        true => unsafe { Lanes::new(column).gather(indices, cells) },
        false => 0,
    }
}

pub fn unpack_pairs(
    column: &Packed,
    indices: &[u32],
    cells: &mut [u32],
    next: &mut [u32],
) -> usize {
    match suits(column, cells.len()) {
        // SAFETY: `suits` has seen AVX2.
        true => unsafe { Lanes::new(column).pairs(indices, cells, next) },
        false => 0,
    }
}

pub fn unpack_spans(
    column: &Packed,
    starts: &[u32],
    shift: u32,
    bounds: &[u32],
    cells: &mut [u32],
) -> usize {
    match suits(column, cells.len()) {
        // SAFETY: `suits` has seen AVX2.
        true => unsafe { Lanes::new(column).spans(starts, shift, bounds, cells) },
        false => 0,
    }
}

/// A column that [`suits`].
#[derive(Clone, Copy)]
struct Lanes<'a> {
    bits: &'a [u8],
    len: usize,
    width: usize,
    min: u32,
    span: u32,
    mask: u32,
}

impl<'a> Lanes<'a> {
    fn new(column: &'a Packed) -> Self {
        Self {
            bits: &column.bits,
            len: column.len,
            width: column.width,
            min: column.min as u32,
            span: column.span as u32,
            mask: column.mask as u32,
        }
    }

    /// Turns lanes that start with their cells into those.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn finish(self, lanes: __m256i) -> [u32; LANES] {
        let splat = |number: u32| _mm256_set1_epi32(number as i32);
        let raw = _mm256_and_si256(lanes, splat(self.mask));
        let capped = _mm256_min_epu32(raw, splat(self.span));
        bytemuck::cast(_mm256_add_epi32(capped, splat(self.min)))
    }

    /// The cells from `bit` on. `None` near the end of the column.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn eight(self, bit: usize) -> Option<[u32; LANES]> {
        let bytes = self.bits.get(bit / 8..bit / 8 + WINDOW)?;
        let spread = &SPREADS[self.width.min(MAX_WIDTH)][bit % 8];
        let half = |at: usize| bytemuck::pod_read_unaligned(&bytes[at..at + 16]);
        let upper = (bit % 8 + LANES / 2 * self.width) / 8 % 16;
        let loads = _mm256_set_m128i(half(upper), half(0));
        let lanes = _mm256_shuffle_epi8(loads, bytemuck::cast(spread.sources));
        Some(self.finish(_mm256_srlv_epi32(lanes, bytemuck::cast(spread.shifts))))
    }

    #[target_feature(enable = "avx2")]
    fn range(self, first: usize, cells: &mut [u32]) -> usize {
        let (start, mut done) = (first * self.width, 0);
        // Eight cells take a whole number of bytes, so one spread serves every group.
        for (group, byte) in
            (cells.as_chunks_mut().0.iter_mut()).zip((start / 8..).step_by(self.width))
        {
            let Some(eight) = self.eight(byte * 8 + start % 8) else {
                break;
            };
            (*group, done) = (eight, done + LANES);
        }
        done
    }

    /// Starts loading so many `bytes` from each cell on. That keeps more cache misses in flight
    /// than the loops below would.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn prefetch(self, indices: &[u32], bytes: usize) {
        for &index in indices {
            let first = self
                .bits
                .as_ptr()
                .wrapping_add(index as usize * self.width / 8);
            _mm_prefetch::<_MM_HINT_T0>(first.cast());
            if bytes > 4 {
                _mm_prefetch::<_MM_HINT_T0>(first.wrapping_add(bytes - 1).cast());
            }
        }
    }

    #[target_feature(enable = "avx2")]
    fn spans(self, starts: &[u32], shift: u32, bounds: &[u32], cells: &mut [u32]) -> usize {
        self.prefetch(starts, self.width / 2 + 18);
        for (done, (&start, span)) in starts.iter().zip(bounds.windows(2)).enumerate() {
            let (mut bit, mut filled) = ((start + shift) as usize * self.width, span[0] as usize);
            loop {
                let Some(eight) = self.eight(bit) else {
                    return done;
                };
                cells[filled..filled + LANES].copy_from_slice(&eight);
                (bit, filled) = (bit + LANES * self.width, filled + LANES);
                if filled >= span[1] as usize {
                    break;
                }
            }
        }
        starts.len()
    }

    /// The 64 bits from the cell at `index` on, but for up to seven at the top.
    #[inline(always)]
    fn word(self, index: u32) -> u64 {
        let bit = index as usize * self.width;
        bytemuck::pod_read_unaligned::<u64>(&self.bits[bit / 8..bit / 8 + 8]) >> (bit % 8)
    }

    #[target_feature(enable = "avx2,bmi2")]
    fn pairs(self, indices: &[u32], cells: &mut [u32], next: &mut [u32]) -> usize {
        self.prefetch(indices, 8);
        let done = cells.len() / LANES * LANES;
        for ((cell, next), &index) in cells[..done].iter_mut().zip(&mut *next).zip(indices) {
            let word = self.word(index);
            (*cell, *next) = (word as u32, (word >> self.width) as u32);
        }
        for column in [cells, next] {
            for group in column[..done].as_chunks_mut().0 {
                *group = self.finish(bytemuck::cast::<[u32; LANES], _>(*group));
            }
        }
        done
    }

    #[target_feature(enable = "avx2")]
    fn gather(self, indices: &[u32], cells: &mut [u32]) -> usize {
        self.prefetch(indices, 4);
        let splat = |number: usize| _mm256_set1_epi32(number as i32);
        let mut done = 0;
        for (group, &indices) in
            (cells.as_chunks_mut().0.iter_mut()).zip(indices.as_chunks::<LANES>().0)
        {
            let indices = _mm256_min_epu32(bytemuck::cast(indices), splat(self.len - 1));
            let bits = _mm256_mullo_epi32(indices, splat(self.width));
            // SAFETY: the indices are capped at the last cell, their bit positions fit 31 bits
            // (see `suits`), and eight bytes of padding follow the last cell.
            let loads = unsafe {
                _mm256_i32gather_epi32::<1>(self.bits.as_ptr().cast(), _mm256_srli_epi32::<3>(bits))
            };
            *group = self.finish(_mm256_srlv_epi32(loads, _mm256_and_si256(bits, splat(7))));
            done += LANES;
        }
        done
    }
}
