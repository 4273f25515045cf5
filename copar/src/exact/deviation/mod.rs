//! How far the states of a block are apart, for a result that was computed with a tolerance.
//!
//! This finds the distinct normal forms in each block, and [`distance`] measures between them.

mod distance;

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_formats::value::Rational;
use foldhash::HashMap;

use self::distance::Distance;
pub use self::distance::Ruler;
use super::blocks::Blocks;
use super::normal::Forms;
use super::stability::for_each_form;
use super::values::Values;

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
    let values = Values::default();
    // Most blocks have one form. For any form, the first and the last state that have it are kept.
    let (mut firsts, mut lasts) = (Forms::default(), Vec::new());
    let mut others: HashMap<Box<[u32]>, [u64; 2]> = HashMap::default();
    let mut key = Vec::new();
    for_each_form(
        model,
        blocks,
        &values,
        threads,
        progress,
        |state, block, form| {
            if block as usize == lasts.len() {
                firsts.words.extend_from_slice(form);
                firsts.close();
                lasts.push(state);
            } else if firsts.get(block as usize) == form {
                lasts[block as usize] = state;
            } else {
                key.clear();
                key.push(block);
                key.extend_from_slice(form);
                match others.get_mut(&key[..]) {
                    Some([_, last]) => *last = state,
                    None => drop(others.insert(key[..].into(), [state; 2])),
                }
            }
            true
        },
    )?;
    let mut others: Vec<_> = others.iter().collect();
    others.sort_unstable_by_key(|(key, [first, _])| (key[0], *first));
    let mut ruler = Ruler::new(model.functor(), &values);
    let (mut largest, mut found, mut is_one_sided) = (Distance::zero(), None, false);
    for others in others.chunk_by(|a, b| a.0[0] == b.0[0]) {
        let block = others[0].0[0] as usize;
        let mut forms = vec![firsts.get(block)];
        let mut spans = vec![[blocks.representatives[block], lasts[block]]];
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
    Ok(found.map(|(block, [a, b])| Deviation {
        size: largest.size(),
        block,
        states: [a.min(b), a.max(b)],
        is_one_sided,
    }))
}
