//! A batch of rows of one node.

use copar_formats::packed::Packed;

/// Ascending rows. Sweeps give ranges, which need no list.
#[derive(Debug, Clone, Copy)]
pub enum Rows<'a> {
    /// Consecutive rows from this one on, as many as there are digests.
    From(usize),
    /// Any rows.
    List(&'a [u32]),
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

    /// The row at `index`.
    #[inline]
    pub(super) fn get(self, index: usize) -> usize {
        match self {
            Self::From(first) => first + index,
            Self::List(list) => list[index] as usize,
        }
    }

    /// Calls `visit` with each item and the cell of `column` in its row.
    #[inline(always)]
    pub(super) fn zip_cells<T>(
        self,
        column: &Packed,
        items: impl IntoIterator<Item = T>,
        mut visit: impl FnMut(T, u64),
    ) {
        let cells = column.view();
        match self {
            Self::From(first) => items
                .into_iter()
                .zip(first..)
                .for_each(|(item, row)| visit(item, cells.get(row))),
            Self::List(list) => items
                .into_iter()
                .zip(list)
                .for_each(|(item, &row)| visit(item, cells.get(row as usize))),
        }
    }
}
