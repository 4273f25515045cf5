//! Matches the lines of a `.trew` with the transitions, and sums weight × reward over each choice.

use std::ops::Range;

use copar_formats::schema::ModelType;
use copar_formats::sorting::SharedSort;
use copar_formats::value::Rational;

use super::LAST_LINE_COUNTS;
use super::headers::Counted;
use super::lines::{Entry, Fields, Interner, source};
use crate::error::Result;
use crate::import::builder::{Builder, Step};
use crate::import::scanner::Scanner;
use crate::import::weights::{UNEVEN_REWARDS, reward};
use crate::numbers::{Numbers, TokenCache, exact_sum};

const AMBIGUOUS: &str = "these states have several transitions of different weights and fewer rewards, so the file is ambiguous; leave the structure out with --rewards, or export the model as UMB";

/// One batch of one `.trew`.
pub struct TransitionRewards<'a> {
    /// The place of its structure in the schema.
    structure: usize,
    scanner: Scanner<'a>,
    fields: Fields,
    /// Whether the file has [`LAST_LINE_COUNTS`].
    last_line_counts: bool,
    values: Values<'a>,
    /// The rewards of the current state, and how many of them had their turn.
    entries: Vec<Entry>,
    used: usize,
    /// Each reward of the current choice, with the index of its transition.
    matches: Vec<(usize, u32)>,
    order: Vec<usize>,
    key: Vec<u8>,
    /// How many entries were read.
    pub count: u64,
}

struct Values<'a> {
    numbers: &'a Numbers,
    tokens: TokenCache,
    values: Vec<Rational>,
}

impl Interner for Values<'_> {
    fn value(&mut self, token: &[u8]) -> Step<u64> {
        self.tokens.index(token, || {
            self.values.push(reward(self.numbers, token)?);
            Ok(self.values.len() as u64 - 1)
        })
    }

    #[inline(always)]
    fn known_value(&self, text: &[u8], token: Range<usize>) -> Option<u64> {
        self.tokens.known(text, token)
    }

    fn action(&mut self, _: &[u8]) -> Step<u64> {
        Ok(0)
    }
}

impl<'a> TransitionRewards<'a> {
    pub fn new(
        structure: usize,
        scanner: Scanner<'a>,
        file: &Counted,
        numbers: &'a Numbers,
    ) -> Self {
        Self {
            structure,
            scanner,
            fields: Fields {
                choice: file.choices.is_some(),
                value: true,
                observation: false,
                numeric_actions: false,
            },
            last_line_counts: file
                .comments
                .iter()
                .any(|line| line.text == LAST_LINE_COUNTS),
            values: Values {
                numbers,
                tokens: TokenCache::default(),
                values: Vec::new(),
            },
            entries: Vec::new(),
            used: 0,
            matches: Vec::new(),
            order: Vec::new(),
            key: Vec::new(),
            count: 0,
        }
    }

    pub fn begin_state(&mut self, state: u64) -> Result<()> {
        self.fields.read_state(
            &mut self.scanner,
            state,
            &mut self.values,
            &mut self.entries,
        )?;
        let key = |entry: &Entry| (entry.choice, entry.target);
        if !self.entries.is_sorted_by_key(key) {
            self.entries.arrange_by_key(key);
        }
        self.count += self.entries.len() as u64;
        self.used = 0;
        Ok(())
    }

    pub fn end_state(&self) -> Result<()> {
        self.entries
            .get(self.used)
            .map_or(Ok(()), |entry| self.unmatched(entry))
    }

    pub fn finish(&mut self) -> Result<()> {
        self.scanner.finish(&source)
    }

    fn unmatched(&self, entry: &Entry) -> Result<()> {
        Err(self
            .scanner
            .error_at(entry.place, "the model has no transition for this reward"))
    }

    /// Gives the choice that `builder` ended last, which has these `transitions`, its reward.
    #[inline]
    pub fn reward_choice(&mut self, transitions: &[Entry], builder: &mut Builder) -> Result<()> {
        let start = self.used;
        self.used += self.entries[start..]
            .iter()
            .take_while(|entry| entry.choice == transitions[0].choice)
            .count();
        match start == self.used {
            true => Ok(()),
            false => self.add_up(start, transitions, builder),
        }
    }

    /// The same, where the choice's rewards are the entries from `start` that had their turn.
    fn add_up(&mut self, start: usize, transitions: &[Entry], builder: &mut Builder) -> Result<()> {
        self.match_up(start, transitions)?;
        let values = &self.values.values;
        let first = self.matches[0].1;
        let is_uniform = self.matches.len() == transitions.len()
            && (self.matches.iter())
                .all(|&(_, own)| own == first || values[own as usize] == values[first as usize]);
        let model_type = builder.plan.schema.model_type;
        let result = if is_uniform && model_type != ModelType::Ctmc {
            builder.choice_reward(self.structure, &first.to_le_bytes(), |_| {
                Ok(values[first as usize].clone())
            })
        } else if is_uniform && let Some((above, below)) = builder.small_total() {
            // Far fewer states differ in their exit rates than in their lists of rates.
            // The key's length is that of no other kind.
            let key = [above, below, first.into()].map(u64::to_le_bytes);
            builder.choice_reward(self.structure, &key.as_flattened()[..20], |_| {
                Ok(Rational::from_parts(above.into(), below.into()) * &values[first as usize])
            })
        } else if model_type.has_intervals() {
            let is_zero = self
                .matches
                .iter()
                .all(|&(_, own)| values[own as usize].is_zero());
            is_zero.then_some(()).ok_or_else(|| UNEVEN_REWARDS.into())
        } else {
            let term = |builder: &Builder, &(index, reward): &(usize, u32)| {
                [builder.weights()[index] as u32, reward]
            };
            self.key.clear();
            self.key.extend(
                self.matches
                    .iter()
                    .flat_map(|own| term(builder, own))
                    .flat_map(u32::to_le_bytes),
            );
            builder.derived_choice_reward(self.structure, &self.key, |builder| {
                let product = |[weight, reward]: [u32; 2]| {
                    builder.weight_value(weight.into()) * &values[reward as usize]
                };
                exact_sum(
                    &self
                        .matches
                        .iter()
                        .map(|own| product(term(builder, own)))
                        .collect::<Vec<_>>(),
                )
            })
        };
        result.map_err(|cause| self.scanner.error_at(self.entries[start].place, cause))
    }

    /// A pair of states may have a transition for each action, but its rewards have no actions and
    /// leave out zeros. They match in order, which is right if none is left out or order is moot.
    fn match_up(&mut self, start: usize, transitions: &[Entry]) -> Result<()> {
        let rewards = &self.entries[start..self.used];
        self.matches.clear();
        if transitions.is_sorted_by(|a, b| a.target < b.target)
            && (transitions.iter().map(|entry| entry.target))
                .eq(rewards.iter().map(|entry| entry.target))
        {
            self.matches
                .extend(rewards.iter().map(|reward| reward.value).enumerate());
            return Ok(());
        }
        self.order.clear();
        self.order.extend(0..transitions.len());
        self.order
            .arrange_by_key(|&index| transitions[index].target);
        let mut pairs = self
            .order
            .chunk_by(|&a, &b| transitions[a].target == transitions[b].target);
        for rewards in rewards.chunk_by(|a, b| a.target == b.target) {
            let pair = pairs
                .find(|pair| transitions[pair[0]].target == rewards[0].target)
                .unwrap_or_default();
            if let Some(surplus) = rewards.get(pair.len()) {
                return self.unmatched(surplus);
            }
            if self.last_line_counts {
                self.matches
                    .push((pair[0], rewards[rewards.len() - 1].value));
                continue;
            }
            if rewards.len() < pair.len()
                && pair
                    .iter()
                    .any(|&index| transitions[index].value != transitions[pair[0]].value)
            {
                return Err(self.scanner.error_at(rewards[0].place, AMBIGUOUS));
            }
            self.matches.extend(
                pair.iter()
                    .zip(rewards)
                    .map(|(&index, reward)| (index, reward.value)),
            );
        }
        Ok(())
    }
}
