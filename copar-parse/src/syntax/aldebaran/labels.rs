//! Notes labels that mean more to mCRL2 or CADP than to copar, which takes each to the letter.

use std::collections::BTreeSet;

use copar_formats::question::actions::{difference_in_spelling, parts_of, plain_spelling};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::error::quote;

/// A model may have a label for each transition, so comparing ends after about this many bytes of
/// labels. One that several batches have counts for each.
const MOST_BYTES: usize = 2 << 20;

/// The actions of a longer multi-action are not compared in pairs.
const MOST_PARTS: usize = 8;

/// The labels of a file, or of some of its lines.
#[derive(Default, Serialize, Deserialize)]
pub struct Labels {
    compared: BTreeSet<String>,
    bytes: usize,
    /// The least label that gives a rate or a probability in CADP's way.
    weighted: Option<String>,
}

impl Labels {
    /// An empty collection for a batch that is to be added to this one.
    pub fn for_batch(&self) -> Self {
        Self {
            bytes: self.bytes,
            ..Self::default()
        }
    }

    pub fn insert(&mut self, label: &str) {
        if is_weighted(label) && self.weighted.as_deref().is_none_or(|least| label < least) {
            self.weighted = Some(label.into());
        }
        if self.bytes < MOST_BYTES {
            self.bytes += label.len();
            self.compared.insert(label.into());
        }
    }

    pub fn add(&mut self, other: Self) {
        let labels = other.compared.iter().chain(&other.weighted);
        labels.for_each(|label| self.insert(label));
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let weighted = self.weighted.as_ref().map(|label| {
            format!(
                "CADP's rates and probabilities, as in {}, are taken as the names of actions; they do not add up when states merge, so a quotient does not preserve the Markov chain",
                quote(label)
            )
        });
        let spelling = self.two_spellings().or_else(|| self.two_orders());
        weighted.into_iter().chain(spelling)
    }

    fn two_spellings(&self) -> Option<String> {
        let mut seen = HashMap::default();
        self.compared.iter().find_map(|label| {
            let earlier = seen.insert(plain_spelling(label), label)?;
            let cause = difference_in_spelling(earlier, label);
            let (earlier, label) = (quote(earlier), quote(label));
            Some(format!(
                "the labels {earlier} and {label} differ only in {cause}, but count as different"
            ))
        })
    }

    /// Hiding can turn such labels as `a|b|c` and `b|a` into two spellings of one.
    fn two_orders(&self) -> Option<String> {
        let mut seen = HashMap::default();
        for label in &self.compared {
            let parts: Vec<_> = parts_of(label).into_iter().take(MOST_PARTS).collect();
            for (index, first) in parts.iter().enumerate() {
                for second in parts[index..].iter().filter(|second| *second != first) {
                    if let Some(earlier) = seen.get(&(*second, *first)).filter(|it| **it != label) {
                        let (earlier, label) = (quote(earlier), quote(label));
                        return Some(format!(
                            "the multi-actions {earlier} and {label} order their actions differently; what hiding leaves of them is compared to the letter"
                        ));
                    }
                    seen.insert((*first, *second), label);
                }
            }
        }
        None
    }
}

/// Whether `label` is `rate 1.5` or `prob 0.5`, alone or after `ACTION;`.
fn is_weighted(label: &str) -> bool {
    let last = label.rsplit(';').next().unwrap_or(label).trim_start();
    let number = last.strip_prefix("rate ").or(last.strip_prefix("prob "));
    number.is_some_and(|number| {
        (number.trim_start()).starts_with(|letter: char| letter.is_ascii_digit() || letter == '.')
    })
}
