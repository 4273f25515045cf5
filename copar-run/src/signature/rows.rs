//! A batch of rows of one node.

use copar_formats::packed::{Packed, SLACK};

use crate::storage::memory::scratch;

/// This many rows of a span are written before its size is looked at.
const UNCONDITIONAL: usize = 8;

/// Unpacking a span costs as much as this many single rows.
const SHORT_SPAN: usize = 2;

/// Ascending rows. Sweeps give ranges, which need no list.
#[derive(Debug, Clone, Copy)]
pub enum Rows<'a> {
    /// Consecutive rows from this one on, as many as there are digests.
    From(usize),
    /// Any rows.
    List(&'a [u32]),
    /// From each of `starts` on, as many rows as there are between two of the `bounds`.
    Spans {
        starts: &'a [u32],
        bounds: &'a [u32],
    },
}

impl<'a> Rows<'a> {
    /// The rows in `list`, as a range if they are one.
    #[inline]
    pub fn of(list: &'a [u32]) -> Self {
        match list {
            [first, .., last] if (last - first) as usize + 1 != list.len() => Self::List(list),
            _ => Self::From(list.first().map_or(0, |&first| first as usize)),
        }
    }

    /// The same rows as a list, if they are spans so short that a list is quicker to unpack.
    #[inline]
    pub fn listed_if_short(self, buffer: &'a mut Vec<u32>) -> Self {
        match self {
            Self::Spans { starts, bounds }
                if (bounds[starts.len()] as usize) < SHORT_SPAN * starts.len() =>
            {
                Self::List(self.list(bounds[starts.len()] as usize, buffer))
            }
            _ => self,
        }
    }

    /// The first `count` rows, one by one.
    #[inline]
    pub(super) fn list<'b>(self, count: usize, buffer: &'b mut Vec<u32>) -> &'b [u32]
    where
        'a: 'b,
    {
        match self {
            Self::From(first) => {
                expand::<1>([(first as u32, count as u32)].into_iter(), count, buffer)
            }
            Self::List(list) => &list[..count],
            Self::Spans { starts, bounds } => {
                let sizes = bounds.windows(2).map(|span| span[1] - span[0]);
                expand::<1>(starts.iter().copied().zip(sizes), count, buffer)
            }
        }
    }

    /// The cells of `column` in the first `count` rows.
    #[inline]
    pub fn cells<'b>(
        self,
        column: &Packed,
        count: usize,
        buffer: &'b mut Vec<u32>,
    ) -> &'b mut [u32] {
        let cells = scratch(buffer, count + SLACK);
        match self {
            Self::From(first) => column.unpack_from(first, &mut cells[..count]),
            Self::List(list) => column.unpack_at(list, &mut cells[..count]),
            Self::Spans { starts, bounds } => column.unpack_spans(starts, 0, bounds, cells),
        }
        &mut cells[..count]
    }

    /// Where the collections in the first `count` rows start and end, by their `offsets`.
    #[inline]
    pub fn spans<'b>(
        self,
        offsets: &Packed,
        count: usize,
        buffer: &'b mut Vec<u32>,
    ) -> (&'b [u32], &'b [u32]) {
        match self {
            Self::From(_) => {
                let bounds = self.cells(offsets, count + 1, buffer);
                (&bounds[..count], &bounds[1..])
            }
            Self::List(list) => {
                let (starts, ends) = scratch(buffer, 2 * count).split_at_mut(count);
                offsets.unpack_pairs(list, starts, ends);
                (starts, ends)
            }
            Self::Spans { starts, bounds } => {
                let (firsts, ends) =
                    scratch(buffer, 2 * (count + SLACK)).split_at_mut(count + SLACK);
                offsets.unpack_spans(starts, 0, bounds, firsts);
                offsets.unpack_spans(starts, 1, bounds, ends);
                (&firsts[..count], &ends[..count])
            }
        }
    }
}

/// For each `(first, size)`, writes `size` numbers that rise from `first` by `STEP`. They must be
/// `total` in all.
#[inline(always)]
pub fn expand<const STEP: u32>(
    spans: impl Iterator<Item = (u32, u32)>,
    total: usize,
    buffer: &mut Vec<u32>,
) -> &[u32] {
    let numbers = scratch(buffer, total + UNCONDITIONAL);
    let mut filled = 0;
    for (first, size) in spans {
        let mut write = |written: usize| {
            let next: [u32; UNCONDITIONAL] =
                std::array::from_fn(|index| first.wrapping_add((written + index) as u32 * STEP));
            numbers[filled + written..][..UNCONDITIONAL].copy_from_slice(&next);
        };
        write(0);
        if size as usize > UNCONDITIONAL {
            (UNCONDITIONAL..size as usize)
                .step_by(UNCONDITIONAL)
                .for_each(write);
        }
        filled += size as usize;
    }
    &numbers[..total]
}
