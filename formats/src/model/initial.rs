//! A probabilistic initial state.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::value::{Natural, Rational};

type Stored = Vec<(u64, String)>;

/// The probability with which a model starts in each of its initial states. It is empty unless
/// there are several.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct InitialDistribution(Vec<(u64, Rational)>);

impl InitialDistribution {
    /// Adds up the probabilities of each state. They must not be negative, and must sum to 1.
    pub fn new(branches: impl IntoIterator<Item = (u64, Rational)>) -> Self {
        let mut totals = BTreeMap::new();
        for (state, probability) in branches {
            *totals.entry(state).or_insert(Rational::ZERO) += probability;
        }
        totals.retain(|_, total| !total.is_zero() && !total.is_one());
        Self(totals.into_iter().collect())
    }

    /// Whether chance has no say in where the model starts.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The states, ascending, with their probabilities.
    pub fn branches(&self) -> &[(u64, Rational)] {
        &self.0
    }

    /// Whether this is a distribution over just `states`, which ascend.
    pub fn is_over(&self, states: &[u64]) -> bool {
        !self.is_empty() && self.0.iter().map(|(state, _)| state).eq(states)
    }

    /// The distribution over blocks, for a quotient that starts in the blocks of `initial`. It is
    /// empty if those are other states than its own.
    pub fn lumped(&self, initial: &[u64], block_of: &dyn Fn(u64) -> u64) -> Self {
        let branches = self
            .0
            .iter()
            .take(if self.is_over(initial) { usize::MAX } else { 0 });
        Self::new(branches.map(|(state, probability)| (block_of(*state), probability.clone())))
    }
}

impl From<InitialDistribution> for Stored {
    fn from(distribution: InitialDistribution) -> Self {
        let spell = |(state, probability): &(u64, Rational)| (*state, probability.to_string());
        distribution.0.iter().map(spell).collect()
    }
}

impl TryFrom<Stored> for InitialDistribution {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        let read = |(state, text): (u64, String)| {
            let (above, below) = text.split_once('/')?;
            let (above, below): (Natural, Natural) = (above.parse().ok()?, below.parse().ok()?);
            (!below.is_zero()).then(|| (state, Rational::from_parts(above.into(), below)))
        };
        let branches: Option<Vec<_>> = stored.into_iter().map(read).collect();
        let branches = branches.ok_or("an initial probability is not a fraction")?;
        let sum = (branches.iter()).fold(Rational::ZERO, |sum, (_, term)| sum + term);
        match sum.is_one() {
            true => Ok(Self::new(branches)),
            false => Err("the initial probabilities do not sum to 1"),
        }
    }
}
