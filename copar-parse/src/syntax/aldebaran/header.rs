//! The line `des (initial, transitions, states)`.

use copar_formats::initial::InitialDistribution;
use copar_formats::value::Rational;

use crate::error::Result;
use crate::import::builder::Step;
use crate::import::section::HeaderLine;
use crate::numbers::{Numbers, decimal_text, exact_sum, is_near_one};

pub struct Header {
    pub line: HeaderLine,
    /// Ascending.
    pub initial: Vec<u64>,
    pub distribution: InitialDistribution,
    pub transitions: u64,
    pub states: u64,
}

impl Header {
    pub fn parse(line: HeaderLine, numbers: &Numbers) -> Result<Self> {
        let text = line.text.trim_start();
        let fields = text
            .split_at_checked(3)
            .filter(|(keyword, _)| keyword.eq_ignore_ascii_case("des"))
            .and_then(|(_, rest)| rest.trim_start().strip_prefix('(')?.strip_suffix(')'));
        let fields: Vec<_> = fields
            .unwrap_or_default()
            .splitn(4, ',')
            .map(str::trim)
            .collect();
        let [initial, transitions, states] = fields[..] else {
            return Err(
                line.error("expected the header `des (initial state, transitions, states)`")
            );
        };
        let (transitions, states) = (line.integer(transitions)?, line.integer(states)?);
        let mut branches = branches(&line, initial, states, numbers)?;
        branches.retain(|(_, probability)| !probability.is_zero());
        let mut initial: Vec<_> = branches.iter().map(|&(state, _)| state).collect();
        initial.sort_unstable();
        initial.dedup();
        Ok(Self {
            line,
            initial,
            distribution: InitialDistribution::new(branches),
            transitions,
            states,
        })
    }
}

/// Reads `state probability ... state`, which is `field` of `line`.
fn branches(
    line: &HeaderLine,
    field: &str,
    states: u64,
    numbers: &Numbers,
) -> Result<Vec<(u64, Rational)>> {
    let (mut rest, mut targets, mut weights) = (field, Vec::new(), Vec::new());
    loop {
        let (word, later) = rest.split_at(rest.find([' ', '\t']).unwrap_or(rest.len()));
        let state = line.integer(word)?;
        if state >= states {
            return Err(line.error_at(word, format!("there is no state {state}: the model declares {states} states, which count from 0")));
        }
        targets.push(state);
        rest = later.trim_ascii_start();
        if rest.is_empty() {
            break;
        }
        let (word, later) = rest.split_at(probability_length(rest.as_bytes()));
        let weight = probability(numbers, word.as_bytes());
        weights.push(weight.map_err(|cause| line.error_at(word, cause))?);
        rest = later.trim_ascii_start();
    }
    let fault = |cause| line.error_at(field, cause);
    weights.push(remainder(&mut weights.iter()).map_err(fault)?);
    let sum = exact_sum(&weights).map_err(fault)?;
    let weights = weights.into_iter().map(|weight| weight / &sum);
    Ok(targets.into_iter().zip(weights).collect())
}

/// The length of the probability that `text` starts with. mCRL2 allows blanks around its slash.
pub fn probability_length(text: &[u8]) -> usize {
    let end = |start: usize, goes_on: fn(u8) -> bool| {
        start
            + text[start..]
                .iter()
                .take_while(|&&byte| goes_on(byte))
                .count()
    };
    let is_blank = |byte| byte == b' ' || byte == b'\t';
    let numerator = end(0, |byte| byte > b' ' && byte != b')' && byte != b'/');
    let slash = end(numerator, is_blank);
    match text.get(slash) {
        Some(b'/') => end(end(slash + 1, is_blank), |byte| byte > b' ' && byte != b')'),
        _ => numerator,
    }
}

/// Reads what [`probability_length`] measured.
pub fn probability(numbers: &Numbers, text: &[u8]) -> Step<Rational> {
    let token: Vec<_> = text.iter().copied().filter(|&byte| byte > b' ').collect();
    match numbers.rational(&token)? {
        weight if weight < Rational::ZERO => Err(format!(
            "the probability {} is negative",
            decimal_text(&weight)
        )),
        weight => Ok(weight),
    }
}

/// What `weights` leave for the last state.
pub fn remainder(weights: &mut dyn Iterator<Item = &Rational>) -> Step<Rational> {
    match exact_sum(weights)? {
        sum if sum <= Rational::ONE => Ok(Rational::ONE - sum),
        sum if is_near_one(&sum) => Ok(Rational::ZERO),
        sum => Err(format!(
            "the probabilities sum to {}, which is more than 1",
            decimal_text(&sum)
        )),
    }
}
