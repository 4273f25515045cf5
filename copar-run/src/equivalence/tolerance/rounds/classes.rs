//! Sorts the numbers that stand at one place of a shape into classes of agreeing ones.
//!
//! There is no grid. Classes part where neighbours differ by more than the tolerance. A *chain* of
//! neighbours that agree while its ends do not must be cut too, and that is done at its widest gaps.

use copar_formats::question::Tolerance;
use copar_formats::sorting::SharedSort;

use super::forms::Token;
use crate::equivalence::tolerance::ROUNDING;
use crate::signature::Digest;

pub struct Classes {
    /// The tolerance, less what rounding may hide.
    bound: f64,
    pub cuts_chains: bool,
    /// Whether a chain was left whole.
    pub met_chain: bool,
    /// The distinct keys and numbers, ascending, and the class of each.
    numbers: Vec<(u64, f64)>,
    classes: Vec<usize>,
}

fn order(a: &(u64, f64), b: &(u64, f64)) -> std::cmp::Ordering {
    a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))
}

fn deviation(low: f64, high: f64) -> f64 {
    (high - low) / low.abs().max(high.abs())
}

impl Classes {
    pub fn new(tolerance: Tolerance) -> Self {
        Self {
            bound: f64::from(tolerance) * (1.0 - 4.0 * ROUNDING) - ROUNDING,
            cuts_chains: false,
            met_chain: false,
            numbers: Vec::new(),
            classes: Vec::new(),
        }
    }

    /// Forms the classes of the numbers among `tokens`.
    pub fn form(&mut self, tokens: impl Iterator<Item = Token>) {
        let Self {
            bound,
            numbers,
            classes,
            ..
        } = self;
        numbers.clear();
        numbers.extend(
            (tokens.filter(|token| token.is_number())).map(|token| (token.key, token.number)),
        );
        numbers.sort_unstable_by(order);
        numbers.dedup();
        classes.clear();
        for run in numbers.chunk_by(|a, b| a.0 == b.0 && deviation(a.1, b.1) <= *bound) {
            let is_chain = run.len() > 2 && deviation(run[0].1, run[run.len() - 1].1) > *bound;
            match is_chain && self.cuts_chains {
                true => cut(run, *bound, classes),
                false => classes.resize(classes.len() + run.len(), classes.len()),
            }
            self.met_chain |= is_chain && !self.cuts_chains;
        }
    }

    /// The class of one of the numbers.
    pub fn of(&self, token: Token) -> u64 {
        let wanted = (token.key, token.number);
        self.classes[self
            .numbers
            .partition_point(|known| order(known, &wanted).is_lt())] as u64
    }
}

/// Joins neighbours, the nearest first, wherever all in the joined class agree.
fn cut(chain: &[(u64, f64)], bound: f64, classes: &mut Vec<usize>) {
    let width = |low: usize, high: usize| deviation(chain[low].1, chain[high].1);
    let mut gaps: Vec<_> = (1..chain.len()).collect();
    gaps.arrange_by(|&a, &b| width(a - 1, a).total_cmp(&width(b - 1, b)));
    // For each end of a class, its other end.
    let mut other_end: Vec<_> = (0..chain.len()).collect();
    for gap in gaps {
        let (low, high) = (other_end[gap - 1], other_end[gap]);
        if width(low, high) <= bound {
            (other_end[low], other_end[high]) = (high, low);
        }
    }
    let start = classes.len();
    while let Some(high) = other_end.get(classes.len() - start) {
        classes.resize(start + high + 1, classes.len());
    }
}

/// Hashes lists of tokens, in which neither order nor repeated elements of a set matter.
#[derive(Default)]
pub struct Hasher {
    /// The hashes of the numbers and closed elements within the open brackets.
    terms: Vec<(u64, u64)>,
    starts: Vec<usize>,
}

impl Hasher {
    /// The hash of `tokens` under `seed`, with each number replaced by its `class`.
    pub fn hash(&mut self, seed: Digest, tokens: &[Token], class: impl Fn(Token) -> u64) -> Digest {
        for &token in tokens {
            let term = match token.key {
                Token::OPEN => {
                    self.starts.push(self.terms.len());
                    continue;
                }
                Token::CLOSE => {
                    let start = self.starts.pop().unwrap_or(0);
                    self.close(seed, start)
                }
                key => seed.absorb_word(key).absorb_word(class(token)).finish(),
            };
            self.terms.push((term.0, term.1));
        }
        self.close(seed, 0)
    }

    fn close(&mut self, seed: Digest, start: usize) -> Digest {
        self.terms[start..].sort_unstable();
        let distinct = self.terms[start..].chunk_by(PartialEq::eq);
        let hash = distinct.fold(seed, |hash, equal| {
            hash.absorb(Digest(equal[0].0, equal[0].1))
        });
        self.terms.truncate(start);
        hash.finish()
    }
}
