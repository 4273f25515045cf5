//! Turns states, labels, rewards, choices and branches into chunks, and those into an encoding.

use std::ops::Range;
use std::path::Path;

use copar_formats::builder::{CHUNK_CELLS, ChunkBuilder, EncodedChunk};
use copar_formats::encoding::{Description, EncodingWriter};
use copar_formats::frame::{Frame, FrameKind};
use copar_formats::functor::NodeId;
use copar_formats::parallel::map_in_order;
use copar_formats::schema::ModelType;
use copar_formats::value::{Rational, Value};
use serde::{Deserialize, Serialize};

use super::choices::{drop_timed_choice, number_repeated_actions};
use super::plan::{Label, Plan};
use super::sums::RoughSums;
use super::weights::number;
use crate::error::{Result, quote};
use crate::job::Job;
use crate::numbers::{
    Distributions, Numbers, TokenCache, decimal_text, exact_sum, probability_interval,
};
use crate::ranks::parcels::Parcel;

/// The longest action or observation, in bytes.
const MAX_NAME: usize = 1 << 20;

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
    /// Tallies of the reader's own, which [`encode`] adds up.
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
    /// The rewards, and the exit rate.
    choice_numbers: Vec<NodeId>,
    state: u64,
    choices: usize,
    /// The branches of the choice that ended last.
    branches: Range<usize>,
    initial: Vec<u64>,
}

/// A written encoding that is not yet in place.
pub struct Encoded {
    writer: EncodingWriter,
    any_initial: bool,
    /// The sums of [`Builder::counts`].
    pub counts: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Finished {
    chunk: EncodedChunk,
    valuations: Option<Frame>,
    initial: Vec<u64>,
    counts: Vec<u64>,
}

impl Parcel for Finished {
    fn frames(&mut self) -> Vec<&mut Frame> {
        let chunk = std::iter::once(&mut self.chunk.frame);
        chunk.chain(&mut self.valuations).collect()
    }
}

/// Lets `fill` build each batch on some thread, and writes the results in order.
pub fn encode<T: Send>(
    job: &Job,
    plan: &Plan,
    variables: &[String],
    counters: usize,
    batches: impl Iterator<Item = Result<T>> + Send,
    fill: impl Fn(&mut Builder, T) -> Result<()> + Sync,
) -> Result<Encoded> {
    job.expect_alone("its reader does not work on ranks")?;
    let mut encoded = Encoded::start(job.output, plan, variables, counters)?;
    map_in_order(
        job.threads,
        batches,
        || Builder::new(plan, job.numbers),
        |builder, batch| builder.build(counters, |builder| fill(builder, batch?)),
        |finished| encoded.append(finished),
    )?;
    Ok(encoded)
}

impl Encoded {
    pub(super) fn start(
        path: &Path,
        plan: &Plan,
        variables: &[String],
        counters: usize,
    ) -> Result<Self> {
        let description = Description {
            variables: variables.to_vec(),
            initial_distribution: plan.initial_distribution.clone(),
            ..Description::imported(plan.schema.clone())
        };
        let writer = EncodingWriter::create(path, description)?;
        Ok(Self {
            writer,
            any_initial: false,
            counts: vec![0; counters],
        })
    }

    pub(super) fn append(&mut self, finished: Finished) -> Result<()> {
        self.writer.append_chunk(&finished.chunk)?;
        finished
            .valuations
            .iter()
            .try_for_each(|frame| self.writer.append_lines(frame))?;
        self.any_initial |= !finished.initial.is_empty();
        finished
            .initial
            .iter()
            .try_for_each(|&state| self.writer.mark_initial(state))?;
        self.counts
            .iter_mut()
            .zip(finished.counts)
            .for_each(|(sum, count)| *sum += count);
        Ok(())
    }

    /// Gives the states the numbers that they have in a file which counts from 1.
    pub fn name_states_from_one(&mut self) -> Result<()> {
        let states = self.writer.states();
        for start in (0..states).step_by(CHUNK_CELLS) {
            let numbers = start + 1..=states.min(start + CHUNK_CELLS as u64);
            let names: String = numbers.map(|number| format!("{number}\n")).collect();
            (self.writer).append_lines(&Frame::lines(FrameKind::Names, &names))?;
        }
        Ok(())
    }

    /// Moves the encoding into place. State 0 is initial if no other was marked.
    pub fn finish(mut self) -> Result<()> {
        if !self.any_initial && self.writer.states() > 0 {
            self.writer.mark_initial(0)?;
        }
        Ok(self.writer.finish()?)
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
    pub(super) fn new(plan: &'a Plan, numbers: &'a Numbers) -> Self {
        let (columns, is_chain) = (&plan.columns, plan.schema.model_type.is_chain());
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
            state_rewards: columns.state_rewards.iter().flatten().copied().collect(),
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

    pub(super) fn build(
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
        for &node in self.plan.columns.labels.iter().chain(&self.state_rewards) {
            self.chunk.push(node, 0);
        }
    }

    #[inline]
    pub fn end_state(&mut self) {
        if let Some(node) = self.plan.columns.choices {
            if self.plan.maximal_progress || self.plan.columns.observation.is_some() {
                self.settle_choices();
            }
            self.chunk.close(node, self.choices);
        }
    }

    fn settle_choices(&mut self) {
        let columns = &self.plan.columns;
        if let (Some(_), Some(node)) = (columns.observation, columns.action) {
            number_repeated_actions(&mut self.chunk.columns[node], self.choices);
        } else {
            self.choices = drop_timed_choice(&mut self.chunk, columns, self.choices);
            let end = self.chunk.columns[columns.target].cells.len();
            self.branches = end..end;
        }
    }

    pub fn mark_initial(&mut self) {
        if self.initial.last() != Some(&self.state) {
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

    /// Sets the state's reward in a structure of the schema. `read` is called once for each `key`.
    #[inline]
    pub fn state_reward(
        &mut self,
        structure: usize,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step {
        self.reward(self.plan.columns.state_rewards[structure], key, read)
    }

    /// Like [`Self::state_reward`], for the expected reward of the choice that ended last.
    #[inline]
    pub fn choice_reward(
        &mut self,
        structure: usize,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step {
        self.reward(self.plan.columns.choice_rewards[structure], key, read)
    }

    /// Like [`Self::choice_reward`], for one that `derive` computes from the choice's weights.
    pub fn derived_choice_reward(
        &mut self,
        structure: usize,
        key: &[u8],
        derive: impl FnOnce(&Self) -> Step<Rational>,
    ) -> Step {
        self.choice_reward(structure, key, |_| Err(String::new()))
            .or_else(|_unknown| {
                let reward = derive(self)?;
                self.choice_reward(structure, key, |_| Ok(reward))
            })
    }

    /// Like [`Self::choice_reward`], for a reward that was computed.
    pub fn computed_choice_reward(&mut self, structure: usize, reward: Rational) {
        if let Some(node) = self.plan.columns.choice_rewards[structure] {
            let cell = self.chunk.intern(node, &Value::Rational(reward));
            self.replace_last(node, cell);
        }
    }

    /// Makes the choice that ended last the timed one of a Markov automaton's state, unless the
    /// rate is 0. `read` is called once for each `key`.
    pub fn exit_rate(&mut self, key: &[u8], read: impl FnOnce(&Numbers) -> Step<Rational>) -> Step {
        self.reward(self.plan.columns.rate, key, |numbers| {
            not_negative("exit rate", read(numbers)?)
        })
    }

    pub fn observation(&mut self, name: &[u8]) -> Step {
        if let Some(node) = self.plan.columns.observation {
            let cell = self.text(node, name)?;
            self.chunk.push(node, cell);
        }
        Ok(())
    }

    /// What stands for an action in this batch. It is 0 for every action where they are ignored.
    #[inline(always)]
    pub fn action(&mut self, name: &[u8]) -> Step<u64> {
        match self.plan.columns.action {
            Some(node) => self.text(node, name),
            None => Ok(0),
        }
    }

    /// What stands for a probability or rate in this batch. `read` is called once for each `key`.
    #[inline(always)]
    pub fn weight(
        &mut self,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step<u64> {
        let Some(node) = self.plan.columns.branches else {
            return Ok(0);
        };
        self.tokens[node].index(key, || {
            let weight = Value::Rational(not_negative("weight", read(self.numbers)?)?);
            Ok(self.chunk.intern(node, &weight))
        })
    }

    /// Like [`Self::weight`], for the bounds of a probability in an interval model.
    pub fn interval(
        &mut self,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<[Rational; 2]>,
    ) -> Step<u64> {
        let Some(node) = self.plan.columns.branches else {
            return Ok(0);
        };
        self.tokens[node].index(key, || {
            Ok(self
                .chunk
                .intern(node, &probability_interval(read(self.numbers)?)?))
        })
    }

    /// [`Self::weight`] or [`Self::interval`], whichever the model has, of a text.
    #[inline(always)]
    pub fn written_weight(&mut self, token: &[u8]) -> Step<u64> {
        match self.plan.schema.model_type.has_intervals() {
            true => self.interval(token, |numbers| numbers.bounds(token)),
            false => self.weight(token, |numbers| number(numbers, token)),
        }
    }

    /// What [`Self::weight`] gave for the key `text[key]`, if it had that key and it is not long.
    /// Eight bytes must follow its start.
    #[inline(always)]
    pub fn known_weight(&self, text: &[u8], key: Range<usize>) -> Option<u64> {
        self.tokens[self.plan.columns.branches?].known(text, key)
    }

    /// Like [`Self::weight`], for one that `derive` computes from others.
    pub fn derived_weight(
        &mut self,
        key: &[u8],
        derive: impl FnOnce(&Self) -> Step<Rational>,
    ) -> Step<u64> {
        self.weight(key, |_| Err(String::new()))
            .or_else(|_unknown| {
                let weight = derive(self)?;
                self.weight(key, |_| Ok(weight))
            })
    }

    /// The number behind a result of [`Self::weight`]; 1 in an LTS or an interval model.
    pub fn weight_value(&self, weight: u64) -> &Rational {
        static ONE: Rational = Rational::ONE;
        let value = self
            .plan
            .columns
            .branches
            .map(|node| &self.chunk.columns[node].dictionary[weight as usize]);
        value.and_then(Value::as_rational).unwrap_or(&ONE)
    }

    /// Whether a result of [`Self::weight`] or [`Self::interval`] leaves a branch no chance.
    pub fn is_zero(&self, weight: u64) -> bool {
        self.plan.columns.branches.is_some_and(|node| {
            match &self.chunk.columns[node].dictionary[weight as usize] {
                Value::Interval(bounds) => bounds[1].is_zero(),
                point => point.as_rational().is_some_and(Rational::is_zero),
            }
        })
    }

    /// The weights of the choice that ended last, in the order of its branches and normalised.
    pub fn weights(&self) -> &[u64] {
        self.plan.columns.branches.map_or(&[0], |node| {
            &self.chunk.columns[node].cells[self.branches.clone()]
        })
    }

    /// The sum of [`Self::weights`] as a numerator and a denominator, if words hold them.
    pub fn small_total(&mut self) -> Option<(u64, u64)> {
        let column = &self.chunk.columns[self.plan.columns.branches?];
        self.distributions
            .small_total(column, self.branches.clone())
    }

    /// Confirms that the rates of the choice that ended last add up to about `exit_rate`.
    pub fn check_exit_rate(&mut self, exit_rate: f64) -> Step {
        let Some(node) = self.plan.columns.branches else {
            return Ok(());
        };
        let sum =
            (self.sums).check_rates(&self.chunk.columns[node], self.branches.start, exit_rate);
        sum.map_err(|sum| {
            format!(
                "the rates of state {} sum to {sum}, but its exit rate is {exit_rate}",
                self.state
            )
        })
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

    /// Ends a choice that has no rewards. A Markov chain does not use `action`.
    #[inline(always)]
    pub fn end_choice(&mut self, action: u64) -> Step {
        self.choices += 1;
        if let Some(node) = self.choice_action {
            self.chunk.push(node, action);
        }
        for &node in &self.choice_numbers {
            self.chunk.push(node, 0);
        }
        match self.plan.columns.branches {
            Some(node) => self.end_branches(node),
            None => Ok(()),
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
    fn end_branches(&mut self, node: NodeId) -> Step {
        self.branches = self.branches.end..self.chunk.columns[node].cells.len();
        self.chunk.close(node, self.branches.len());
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
    fn reward(
        &mut self,
        node: Option<NodeId>,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step {
        if let Some(node) = node {
            let intern = || {
                read(self.numbers).map(|reward| self.chunk.intern(node, &Value::Rational(reward)))
            };
            let cell = self.tokens[node].index(key, intern)?;
            self.replace_last(node, cell);
        }
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, node: NodeId, name: &[u8]) -> Step<u64> {
        self.tokens[node].index(name, || match str::from_utf8(name) {
            Ok(name) if name.len() <= MAX_NAME => {
                Ok(self.chunk.intern(node, &Value::Text(name.into())))
            }
            Ok(_) => Err(format!("a name is longer than {MAX_NAME} bytes")),
            Err(_) => Err(format!("the name {} is not UTF-8", quote(name))),
        })
    }

    #[inline]
    fn replace_last(&mut self, node: NodeId, cell: u64) {
        if let Some(last) = self.chunk.columns[node].cells.last_mut() {
            *last = cell;
        }
    }
}
