//! Turns states, labels, choices and branches into chunks.
//!
//! [`constants`] adds their rewards and names, and [`weights`] their probabilities and rates.

mod constants;
mod weights;

use std::ops::Range;

use copar_formats::builder::{ChunkBuilder, EncodedChunk};
use copar_formats::frame::{Frame, FrameKind};
use copar_formats::functor::NodeId;
use copar_formats::schema::ModelType;
use copar_formats::value::{Rational, Value};
use serde::{Deserialize, Serialize};

use super::choices::{drop_timed_choices, number_repeated_actions};
use super::plan::{Label, Plan};
use super::sums::RoughSums;
use crate::error::{Result, quote};
use crate::numbers::{Distributions, Numbers, TokenCache, decimal_text, exact_sum};
use crate::ranks::parcels::Parcel;

/// A cause without its place, which the reader adds.
pub type Step<T = ()> = std::result::Result<T, String>;

/// Collects the states of one batch.
///
/// A state is [`Self::begin_state`], its labels, rewards and observation, its choices, and
/// [`Self::end_state`]. A choice is its branches, [`Self::end_choice`], and then its rewards. A
/// state of a Markov chain has exactly one choice, and a choice of an LTS exactly one branch.
pub struct Builder<'a> {
    pub plan: &'a Plan,
    pub numbers: &'a Numbers,
    /// Tallies of the reader's own, which are added up over the batches.
    pub counts: Vec<u64>,
    /// A line for each state, if the model has variables.
    pub valuations: String,
    chunk: ChunkBuilder,
    /// For each node.
    tokens: Vec<TokenCache>,
    distributions: Distributions,
    sums: RoughSums,
    branch_action: Option<NodeId>,
    choice_action: Option<NodeId>,
    state_rewards: Vec<NodeId>,
    /// The labels, and the state rewards.
    state_constants: Vec<NodeId>,
    /// The rewards, and the exit rate.
    choice_numbers: Vec<NodeId>,
    state: u64,
    choices: usize,
    /// The branches of the choice that ended last.
    branches: Range<usize>,
    initial: Vec<u64>,
}

/// A batch as it goes into the encoding.
#[derive(Serialize, Deserialize)]
pub struct Finished {
    pub chunk: EncodedChunk,
    pub valuations: Option<Frame>,
    pub initial: Vec<u64>,
    pub counts: Vec<u64>,
}

impl Parcel for Finished {
    fn frames(&mut self) -> Vec<&mut Frame> {
        let chunk = std::iter::once(&mut self.chunk.frame);
        chunk.chain(&mut self.valuations).collect()
    }
}

fn not_negative(what: &str, number: Rational) -> Step<Rational> {
    match number < Rational::ZERO {
        true => Err(format!(
            "the {what} {} is negative",
            quote(decimal_text(&number))
        )),
        false => Ok(number),
    }
}

impl<'a> Builder<'a> {
    pub fn new(plan: &'a Plan, numbers: &'a Numbers) -> Self {
        let (columns, is_chain) = (&plan.columns, plan.schema.model_type.is_chain());
        let state_rewards = columns.state_rewards.iter().flatten().copied();
        Self {
            plan,
            numbers,
            counts: Vec::new(),
            valuations: String::new(),
            chunk: ChunkBuilder::new(&plan.schema.functor()),
            tokens: vec![TokenCache::default(); columns.target],
            distributions: Distributions::default(),
            sums: RoughSums::default(),
            branch_action: columns.action.filter(|_| is_chain),
            choice_action: columns.action.filter(|_| !is_chain),
            state_constants: (columns.labels.iter().copied().chain(state_rewards.clone()))
                .collect(),
            state_rewards: state_rewards.collect(),
            choice_numbers: (columns.choice_rewards.iter().chain([&columns.rate]))
                .flatten()
                .copied()
                .collect(),
            state: 0,
            choices: 0,
            branches: 0..0,
            initial: Vec::new(),
        }
    }

    pub fn build(
        &mut self,
        counters: usize,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Finished> {
        // Also after a batch that failed half way, whose error may not be reported yet.
        self.reset(counters);
        fill(self)?;
        Ok(self.finish())
    }

    fn reset(&mut self, counters: usize) {
        for column in &mut self.chunk.columns {
            column.cells.clear();
            column.ends.clear();
            column.dictionary.clear();
        }
        // A reward that is not given is the first in its dictionary.
        for &node in self.state_rewards.iter().chain(&self.choice_numbers) {
            self.chunk.intern(node, &Value::Rational(Rational::ZERO));
        }
        self.tokens.iter_mut().for_each(TokenCache::clear);
        self.distributions.clear();
        self.sums.clear();
        self.valuations.clear();
        self.initial.clear();
        (self.counts, self.branches) = (vec![0; counters], 0..0);
    }

    fn finish(&mut self) -> Finished {
        if self.plan.maximal_progress {
            drop_timed_choices(&mut self.chunk, &self.plan.columns);
        }
        Finished {
            chunk: self.chunk.finish(),
            valuations: (!self.valuations.is_empty())
                .then(|| Frame::lines(FrameKind::Valuations, &self.valuations)),
            initial: std::mem::take(&mut self.initial),
            counts: std::mem::take(&mut self.counts),
        }
    }

    /// Starts a state that has no labels and no rewards.
    #[inline]
    pub fn begin_state(&mut self, state: u64) {
        (self.state, self.choices) = (state, 0);
        for &node in &self.state_constants {
            self.chunk.push(node, 0);
        }
    }

    /// Starts a state that has the labels and rewards of the batch's state in `row`. It is not initial.
    #[inline]
    pub fn begin_state_like(&mut self, state: u64, row: usize) {
        (self.state, self.choices) = (state, 0);
        for &node in &self.state_constants {
            let cells = &mut self.chunk.columns[node].cells;
            cells.push(cells[row]);
        }
    }

    /// Whether the current state was marked as initial.
    pub fn is_initial(&self) -> bool {
        self.initial.last() == Some(&self.state)
    }

    #[inline]
    pub fn end_state(&mut self) {
        if let Some(node) = self.plan.columns.choices {
            if let (Some(_), Some(actions)) =
                (self.plan.columns.observation, self.plan.columns.action)
            {
                number_repeated_actions(&mut self.chunk.columns[actions], self.choices);
            }
            self.chunk.close(node, self.choices);
        }
    }

    pub fn mark_initial(&mut self) {
        if !self.is_initial() {
            self.initial.push(self.state);
        }
        if let Some(label) = self.plan.init {
            self.replace_last(self.plan.columns.labels[label], 1);
        }
    }

    /// Gives the state the label that has this place in the offer.
    #[inline]
    pub fn label(&mut self, offered: usize) {
        match self.plan.labels[offered] {
            Label::Dropped => {}
            Label::Initial => self.mark_initial(),
            Label::Kept(label) => self.replace_last(self.plan.columns.labels[label], 1),
        }
    }

    /// Only a Markov chain uses `action`, and an LTS has no `weight`.
    #[inline(always)]
    pub fn branch(&mut self, action: u64, weight: u64, target: u64) {
        if let Some(node) = self.branch_action {
            self.chunk.push(node, action);
        }
        if let Some(node) = self.plan.columns.branches {
            self.chunk.push(node, weight);
        }
        self.chunk.push(self.plan.columns.target, target);
    }

    /// A whole choice of an LTS without rewards.
    #[inline(always)]
    pub fn step(&mut self, action: u64, target: u64) {
        self.choices += 1;
        if let Some(node) = self.choice_action {
            self.chunk.push(node, action);
        }
        self.chunk.push(self.plan.columns.target, target);
    }

    /// Ends a choice that has no rewards. A Markov chain does not use `action`.
    #[inline(always)]
    pub fn end_choice(&mut self, action: u64) -> Step {
        self.end_checked_choice(action);
        match self.plan.columns.branches {
            Some(node) => self.check_branches(node),
            None => Ok(()),
        }
    }

    /// Like [`Self::end_choice`], where the weights are known to be right and need no normalising.
    #[inline(always)]
    pub fn end_checked_choice(&mut self, action: u64) {
        self.choices += 1;
        if let Some(node) = self.choice_action {
            self.chunk.push(node, action);
        }
        for &node in &self.choice_numbers {
            self.chunk.push(node, 0);
        }
        if let Some(node) = self.plan.columns.branches {
            self.branches = self.branches.end..self.chunk.columns[node].cells.len();
            self.chunk.close(node, self.branches.len());
        }
    }

    /// Ends the timed choice of a Markov automaton's state, whose branches were given with rates.
    pub fn end_timed_choice(&mut self, action: u64) -> Step {
        let Some(node) = self.plan.columns.branches else {
            return self.end_choice(action);
        };
        let (start, column) = (self.branches.end, &mut self.chunk.columns[node]);
        let rate_of = |cell: &u64| column.dictionary[*cell as usize].as_rational().cloned();
        let rates: Vec<_> = column.cells[start..].iter().filter_map(rate_of).collect();
        let exit_rate = exact_sum(&rates)?;
        if exit_rate.is_zero() {
            return Err(format!("the rates of state {} are all 0", self.state));
        }
        for (cell, rate) in column.cells[start..].iter_mut().zip(rates) {
            *cell = column
                .dictionary
                .insert_full(Value::Rational(rate / &exit_rate))
                .0 as u64;
        }
        self.end_choice(action)?;
        self.exit_rate(exit_rate.to_string().as_bytes(), |_| Ok(exit_rate))
    }

    #[inline]
    fn check_branches(&mut self, node: NodeId) -> Step {
        let column = &mut self.chunk.columns[node];
        match self.plan.schema.model_type {
            ModelType::Ctmc => Ok(()),
            ModelType::Dtmc | ModelType::Idtmc if self.branches.is_empty() => Ok(()),
            ModelType::Idtmc | ModelType::Imdp => {
                self.sums.check_intervals(column, self.branches.start)
            }
            _ => self.distributions.normalise(column, self.branches.clone()),
        }
        .map_err(|cause| format!("in state {}, {cause}", self.state))
    }

    #[inline]
    fn replace_last(&mut self, node: NodeId, cell: u64) {
        if let Some(last) = self.chunk.columns[node].cells.last_mut() {
            *last = cell;
        }
    }
}
