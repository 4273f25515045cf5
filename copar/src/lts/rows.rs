//! Many short lists in one array.

use std::ops::Index;

/// A list for each number from 0 on. They are filled in order.
#[derive(Debug, Clone)]
pub struct Rows<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
        }
    }
}

impl<T> Rows<T> {
    /// The number of complete rows.
    pub fn count(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    /// Adds an item to the row that is being filled.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    /// Completes the row that is being filled, and adds empty ones until there are `count`.
    #[inline]
    pub fn complete(&mut self, count: u32) {
        self.starts.resize(count as usize + 1, self.items.len());
    }

    /// Adds a whole row.
    pub fn push_row(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.starts.push(self.items.len());
    }

    /// The items of all rows.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (self.starts.windows(2)).map(|ends| &self.items[ends[0]..ends[1]])
    }
}

impl<T> Index<u32> for Rows<T> {
    type Output = [T];

    #[inline]
    fn index(&self, row: u32) -> &[T] {
        &self.items[self.starts[row as usize]..self.starts[row as usize + 1]]
    }
}

/// Sorts `items` and drops the repeats.
pub fn make_set<T: Ord>(items: &mut Vec<T>) {
    items.sort_unstable();
    items.dedup();
}

/// Whether each of `part` is in `whole`. Both ascend.
pub fn is_subset(part: &[u32], whole: &[u32]) -> bool {
    let mut rest = whole.iter();
    part.len() <= whole.len() && (part.iter()).all(|it| rest.find(|&other| other >= it) == Some(it))
}
