//! How far the states of a block are apart, for a result that was computed with a tolerance.
//!
//! This finds the distinct normal forms in each block, and [`distance`] measures between them.

mod distance;

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_formats::sorting::SharedSort;
use copar_formats::value::Rational;
use foldhash::HashMap;

use self::distance::Distance;
pub use self::distance::Ruler;
use super::blocks::Blocks;
use super::normal::Forms;
use super::passes::{Keeper, in_passes};

/// The two states of one block that are farthest apart.
#[derive(Debug, Clone)]
pub struct Deviation {
    /// The largest relative difference of their numbers, or `None` if more than numbers differs.
    pub size: Option<Rational>,
    /// The block.
    pub block: u32,
    /// The states.
    pub states: [u64; 2],
    /// Whether a block of several forms has one that occurs on only one side of the border.
    pub is_one_sided: bool,
}

/// `None` if the states of each block have the very same value. `border` is a state's number.
///
/// Streams over the model, and keeps the distinct forms of each block of several states.
pub fn largest_deviation(
    model: &Encoding,
    blocks: &Blocks,
    border: u64,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Option<Deviation>> {
    let (mut largest, mut found, mut is_one_sided) = (Distance::zero(), None, false);
    in_passes(
        model,
        blocks,
        threads,
        progress,
        |seen: Seen, first, values| {
            let mut others: Vec<_> = seen.others.iter().collect();
            others.arrange_by_key(|(key, [first, _])| (key[0], *first));
            let mut ruler = Ruler::new(model.functor(), values);
            for others in others.chunk_by(|a, b| a.0[0] == b.0[0]) {
                let index = others[0].0[0] as usize;
                let block = first as usize + index;
                let mut forms = vec![seen.firsts.get(index)];
                let mut spans = vec![[blocks.representatives[block], seen.lasts[index]]];
                forms.extend(others.iter().map(|(key, _)| &key[1..]));
                spans.extend(others.iter().map(|(_, span)| **span));
                is_one_sided |= spans
                    .iter()
                    .any(|&[first, last]| last < border || first >= border);
                if let Some((distance, pair)) = ruler.farthest(&forms, &largest) {
                    (largest, found) = (
                        distance,
                        Some((block as u32, pair.map(|form| spans[form][0]))),
                    );
                }
            }
        },
    )?;
    Ok(found.map(|(block, [a, b])| Deviation {
        size: largest.size(),
        block,
        states: [a.min(b), a.max(b)],
        is_one_sided,
    }))
}

/// The distinct forms of each block. Most blocks have one. For any form, the first and the last
/// state that have it are kept.
#[derive(Default)]
struct Seen {
    firsts: Forms,
    lasts: Vec<u64>,
    /// By the block's index and the form.
    others: HashMap<Box<[u32]>, [u64; 2]>,
    other_words: usize,
    key: Vec<u32>,
}

impl Keeper for Seen {
    fn add(&mut self, state: u64, index: usize, form: &[u32]) -> bool {
        if index == self.lasts.len() {
            self.firsts.words.extend_from_slice(form);
            self.firsts.close();
            self.lasts.push(state);
        } else if self.firsts.get(index) == form {
            self.lasts[index] = state;
        } else {
            self.key.clear();
            self.key.push(index as u32);
            self.key.extend_from_slice(form);
            match self.others.get_mut(&self.key[..]) {
                Some([_, last]) => *last = state,
                None => {
                    self.other_words += self.key.len();
                    self.others.insert(self.key[..].into(), [state; 2]);
                }
            }
        }
        true
    }

    fn bytes(&self) -> u64 {
        // An entry of the table takes up to 160 bytes while that grows and is sorted.
        let others = 4 * self.other_words + 160 * self.others.len();
        self.firsts.bytes() + (8 * self.lasts.len() + others) as u64
    }
}
