//! A column of integers, each in as many bits as the column's range needs.

#[cfg_attr(not(target_arch = "x86_64"), path = "no_avx2.rs")]
mod avx2;
mod bulk;

use std::ops::Range;

use bytes::Bytes;

pub use self::bulk::SLACK;
use crate::Malformed;
use crate::host::cpu::native;
use crate::wire::{Cursor, put_varint};

/// With up to 7 bits of shift, a cell this wide still fits one 8-byte load.
const MAX_WIDTH: u32 = 56;

/// Lets the last cell be read by an 8-byte load too.
const PADDING: usize = 8;

/// Integers that are read in place.
///
/// A cell is `min + bits`, capped at `max`. The cap lets a reader check a whole column against a
/// bound by its header. A cell takes at least one bit, so a length cannot outgrow its file.
#[derive(Debug, Clone, Default)]
pub struct Packed {
    bits: Bytes,
    len: usize,
    min: u64,
    span: u64,
    width: usize,
    mask: u64,
}

fn width_of(span: u64) -> u32 {
    (u64::BITS - span.leading_zeros()).max(1)
}

/// The end of a column that is being written.
struct Bits<'a> {
    out: &'a mut [u8],
    position: usize,
    /// The bits from `position` on, and how many they are: fewer than 8.
    pending: u64,
    filled: usize,
}

impl Bits<'_> {
    /// Writes `N` cells at a time, and returns those that are left over.
    #[inline(always)]
    fn put<'c, T: Copy + Into<u64>, const N: usize>(
        &mut self,
        cells: &'c [T],
        min: u64,
        width: usize,
    ) -> &'c [T] {
        let (groups, rest) = cells.as_chunks::<N>();
        for group in groups {
            let mut joined = 0;
            for (index, &cell) in group.iter().enumerate() {
                joined |= (cell.into() - min) << (index * width);
            }
            self.pending |= joined << self.filled;
            self.filled += N * width;
            self.out[self.position..][..8].copy_from_slice(&self.pending.to_le_bytes());
            self.position += self.filled / 8;
            self.pending >>= self.filled & !7;
            self.filled %= 8;
        }
        rest
    }
}

impl Packed {
    /// Appends `cells` in stored form.
    ///
    /// # Panics
    /// If they span more than 56 bits.
    pub fn encode<T: Copy + Ord + Into<u64>>(cells: &[T], out: &mut Vec<u8>) {
        native(
            #[inline(always)]
            || {
                let (min, max) = cells.first().map_or((0, 0), |&first| {
                    let (mut min, mut max) = (first, first);
                    for &cell in cells {
                        (min, max) = (min.min(cell), max.max(cell));
                    }
                    (min.into(), max.into())
                });
                let width = width_of(max - min) as usize;
                assert!(width <= MAX_WIDTH as usize, "a column spans {width} bits");
                for field in [cells.len() as u64, min, max - min] {
                    put_varint(out, field);
                }
                let start = out.len();
                out.resize(start + (cells.len() * width).div_ceil(8) + PADDING, 0);
                let mut bits = Bits {
                    out: &mut out[start..],
                    position: 0,
                    pending: 0,
                    filled: 0,
                };
                // Each write waits for the one before, so narrow cells are joined first.
                let rest = match MAX_WIDTH as usize / width {
                    4.. => bits.put::<T, 4>(cells, min, width),
                    2.. => bits.put::<T, 2>(cells, min, width),
                    _ => cells,
                };
                bits.put::<T, 1>(rest, min, width);
            },
        )
    }

    /// Appends this column in stored form.
    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        [self.len as u64, self.min, self.span]
            .into_iter()
            .for_each(|field| put_varint(out, field));
        out.extend_from_slice(&self.bits);
    }

    pub(crate) fn decode(cursor: &mut Cursor) -> Result<Self, Malformed> {
        let len = cursor.varint("a column's length")?;
        let min = cursor.varint("a column's minimum")?;
        let span = cursor.varint("a column's range")?;
        let width = width_of(span);
        if len > u64::from(u32::MAX) || width > MAX_WIDTH || min >> MAX_WIDTH != 0 {
            return Err("a column is too long or too wide".into());
        }
        let bits = cursor.share(
            (len * u64::from(width)).div_ceil(8) + PADDING as u64,
            "a column",
        )?;
        Ok(Self {
            bits,
            len: len as usize,
            min,
            span,
            width: width as usize,
            mask: (1 << width) - 1,
        })
    }

    /// Reads a payload that is one column.
    pub fn from_payload(payload: &Bytes) -> Result<Self, Malformed> {
        let mut cursor = Cursor::new(payload);
        let column = Self::decode(&mut cursor)?;
        cursor.end().map(|()| column)
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no cells.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether every cell is less than `bound`.
    pub fn is_below(&self, bound: u64) -> bool {
        self.is_empty() || self.min + self.span < bound
    }

    /// The column in a form that a loop keeps in registers.
    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View {
            bits: &self.bits,
            min: self.min,
            span: self.span,
            width: self.width,
            mask: self.mask,
        }
    }

    /// The cell at `index`, which must be less than the length.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        debug_assert!(index < self.len);
        self.view().get(index)
    }

    /// The cells at `indices`.
    #[inline]
    pub fn range(&self, indices: Range<usize>) -> impl ExactSizeIterator<Item = u64> + Clone + '_ {
        let view = self.view();
        indices.map(move |index| view.get(index))
    }

    /// Every cell.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = u64> + Clone + '_ {
        self.range(0..self.len)
    }
}

/// A borrowed [`Packed`].
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    bits: &'a [u8],
    min: u64,
    span: u64,
    width: usize,
    mask: u64,
}

impl View<'_> {
    /// The cell at `index`, which must be less than the column's length.
    #[inline(always)]
    pub fn get(self, index: usize) -> u64 {
        let bit = index * self.width;
        let word: [u8; 8] = self.bits[bit / 8..bit / 8 + 8]
            .try_into()
            .expect("eight bytes");
        ((u64::from_le_bytes(word) >> (bit % 8)) & self.mask).min(self.span) + self.min
    }
}
