//! A stable sort for lists that are short, mostly sorted or sorted once.
//!
//! The standard library compiles about ten kilobytes of code for each type and closure. Here all
//! callers share one copy.

use std::cmp::Ordering;

/// Up to this length, insertion is quicker than allocating.
const SHORT: usize = 16;

/// Stable sorts that take little time to compile.
pub trait SharedSort<T> {
    /// Like [`slice::sort_by`].
    fn arrange_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// Like [`slice::sort_by_key`].
    fn arrange_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.arrange_by(|left, right| key(left).cmp(&key(right)));
    }

    /// Like [`slice::sort`].
    fn arrange(&mut self)
    where
        T: Ord,
    {
        self.arrange_by(T::cmp);
    }
}

impl<T> SharedSort<T> for [T] {
    fn arrange_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        for next in 1..self.len() {
            let mut place = next;
            while place > 0 && compare(&self[place - 1], &self[place]).is_gt() {
                if self.len() > SHORT {
                    let swaps = swaps(self.len(), &|left, right| {
                        compare(&self[left], &self[right])
                    });
                    return (0..)
                        .zip(swaps)
                        .for_each(|(place, other)| self.swap(place, other));
                }
                self.swap(place - 1, place);
                place -= 1;
            }
        }
    }
}

/// For each place in turn, the one to swap it with.
fn swaps(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut sources: Vec<_> = (0..length).collect();
    sources.sort_by(|&left, &right| compare(left, right));
    for place in 0..length {
        // An item from an earlier place has been swapped away from there.
        while sources[place] < place {
            sources[place] = sources[sources[place]];
        }
    }
    sources
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_list_comes_out_as_from_a_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let mut items: Vec<_> = (0..length).map(|index| (random.u8(..9), index)).collect();
            let mut expected = items.clone();
            expected.sort();
            items.arrange_by_key(|item| item.0);
            assert_eq!(items, expected);
        }
    }
}
