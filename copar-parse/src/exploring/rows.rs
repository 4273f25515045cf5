//! Gives a builder the states that were found, with their labels, choices and rewards.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use copar_explore::Abandoned;
use copar_formats::schema::ModelType;

use super::commands::{Commands, UNLABELLED};
use super::conditions::{Bits, Conditions, ones};
use super::evaluator::{Cached, Evaluated, Evaluator, Fault, fault};
use super::rewards::Rewards;
use super::space::Space;
use super::successors::{Expander, Future, Listener};
use super::variables::Variables;
use super::weights::{ONE, Weight, ZERO};
use crate::import::builder::{Builder, Step};
use crate::properties::language::text::Place;

/// A branch has its weight in this many bits of a word, and its target in the others.
const WEIGHT_BITS: u32 = 24;

const UNKNOWN: u64 = u64::MAX;

/// A model whose states have been found.
pub struct Explored<'m, 'a> {
    pub model_type: ModelType,
    pub variables: &'m Variables<'a>,
    pub commands: &'m Commands<'a>,
    pub rewards: &'m Rewards<'a>,
    /// The labels that are preserved.
    pub labels: &'m Conditions<'a>,
    /// For each of them, its place among the offered labels.
    pub offered: &'m [usize],
    /// The place of `deadlock` among the offered labels, if it is one.
    pub deadlock: Option<usize>,
    pub space: &'m Space<'m>,
    /// The numbers of the initial states that this process has, ascending.
    pub initial: &'m [u64],
    /// In a POMDP, the observation of each state that this process has.
    pub observations: &'m [u32],
    /// The conditions that compute with fractions, each with the first state in which rounding errors
    /// decide it.
    pub rounded: &'m [(Cached<'a>, AtomicU64)],
    pub has_valuations: bool,
    /// Whether a deadlock has its state rewards, as in PRISM and not in Storm.
    pub rewards_deadlocks: bool,
    /// What a fault is blamed on that belongs to no single part of the source.
    pub place: Place<'a>,
}

/// Why a builder was not filled.
pub enum Unfilled<'a> {
    /// With the number of the state that has it.
    Fault(Box<Fault<'a>>, usize),
    Abandoned,
}

/// What was seen of the states, for notes.
#[derive(Debug, Clone, Copy)]
pub enum Tally {
    Deadlocks,
    RewardedDeadlocks,
    /// States of a DTMC with several choices.
    Overlaps,
    Decided,
}

pub const TALLIES: usize = 4;

#[derive(Debug, Clone)]
struct Choice {
    action: usize,
    is_timed: bool,
    /// Its places among the successors of the batch.
    successors: Range<usize>,
}

struct Choices<'m, 'a> {
    commands: &'m Commands<'a>,
    list: Vec<Choice>,
}

impl Choices<'_, '_> {
    #[inline(always)]
    fn push(&mut self, action: usize, is_timed: bool, successors: usize) {
        let start = self.list.last().map_or(0, |last| last.successors.end);
        self.list.push(Choice {
            action,
            is_timed,
            successors: start..start + successors,
        });
    }
}

impl Listener for Choices<'_, '_> {
    const WEIGHS: bool = true;

    #[inline(always)]
    fn choice(&mut self, _: &[usize], leader: usize, successors: usize) {
        let command = &self.commands.list[leader];
        self.push(command.action, command.is_timed, successors);
    }
}

/// One thread's means of filling a builder.
pub struct Rows<'m, 'a> {
    model: &'m Explored<'m, 'a>,
    expander: Expander<'m, 'a>,
    /// For each state of the batch, how it goes on and where its choices end.
    futures: Vec<(Future, usize)>,
    choices: Choices<'m, 'a>,
    targets: Vec<u64>,
    numbers: Vec<u64>,
    labels: Bits,
    reward_guards: Bits,
    /// The branches of one choice: each is a target and a weight.
    branches: Vec<u64>,
    /// A reward for each structure.
    totals: Vec<Weight>,
    /// The builder's cell for each weight and each action, where it has given one.
    weight_cells: Vec<u64>,
    action_cells: Vec<u64>,
}

impl<'m, 'a> Rows<'m, 'a> {
    pub fn new(model: &'m Explored<'m, 'a>) -> Self {
        Self {
            model,
            expander: Expander::new(model.commands, model.variables),
            futures: Vec::new(),
            choices: Choices {
                commands: model.commands,
                list: Vec::new(),
            },
            targets: Vec::new(),
            numbers: Vec::new(),
            labels: model.labels.bits(),
            reward_guards: model.rewards.guards.bits(),
            branches: Vec::new(),
            totals: Vec::new(),
            weight_cells: Vec::new(),
            action_cells: Vec::new(),
        }
    }

    /// Gives an empty `builder` these `states`.
    pub fn fill(
        &mut self,
        builder: &mut Builder,
        states: Range<usize>,
    ) -> Result<(), Unfilled<'a>> {
        let model = self.model;
        self.expander.evaluator.forget_if_full();
        self.weight_cells.clear();
        self.action_cells = vec![UNKNOWN; model.commands.actions.len()];
        self.totals = vec![ZERO; builder.plan.rewards.len()];
        let earlier = (model.initial).partition_point(|&state| (state as usize) < states.start);
        let mut initial = model.initial[earlier..].iter().peekable();
        let mut next = states.start;
        while next < states.end {
            self.expand(next..states.end)?;
            let mut choices = 0..0;
            for index in 0..self.futures.len() {
                let (future, end) = self.futures[index];
                choices = choices.end..end;
                builder.begin_state(next as u64);
                if initial.next_if(|&&state| state as usize == next).is_some() {
                    builder.mark_initial();
                }
                (self.state(builder, next, future, choices.clone()))
                    .map_err(|fault| Unfilled::Fault(fault, next))?;
                builder.end_state();
                next += 1;
            }
        }
        Ok(())
    }

    /// Finds the choices and the successors' numbers for the first few of `states`.
    fn expand(&mut self, states: Range<usize>) -> Result<(), Unfilled<'a>> {
        let (space, words) = (self.model.space, self.model.variables.words);
        self.futures.clear();
        self.choices.list.clear();
        self.targets.clear();
        self.numbers.clear();
        self.expander.weights.clear();
        for (number, state) in states
            .clone()
            .zip(space.states(states.clone()).chunks_exact(words))
        {
            let future = self
                .expander
                .expand(state, &mut self.targets, &mut self.choices);
            let future = future.map_err(|fault| Unfilled::Fault(fault, number))?;
            if future != Future::Moves {
                self.targets.extend_from_slice(state);
                self.expander.weights.push(ONE);
                (self.choices).push(UNLABELLED, self.model.model_type == ModelType::Ma, 1);
            }
            self.futures.push((future, self.choices.list.len()));
            if self.targets.len() >= space.batch_words() {
                break;
            }
        }
        if self.expander.evaluator.weights.count() >> WEIGHT_BITS > 0 {
            let cause = format!("a few states have more than 2^{WEIGHT_BITS} different weights");
            return Err(Unfilled::Fault(
                fault(self.model.place, cause),
                states.start,
            ));
        }
        (space.number_all(&self.targets, &mut self.numbers))
            .map_err(|Abandoned| Unfilled::Abandoned)
    }

    #[inline(always)]
    fn state(
        &mut self,
        builder: &mut Builder,
        number: usize,
        future: Future,
        choices: Range<usize>,
    ) -> Evaluated<'a, ()> {
        let (model, evaluator) = (self.model, &mut self.expander.evaluator);
        let refused = |cause| fault(model.place, cause);
        let state = model.space.states(number..number + 1);
        if model.has_valuations {
            model.variables.write_line(state, &mut builder.valuations);
        }
        model.labels.evaluate(evaluator, state, &mut self.labels)?;
        for (index, &word) in self.labels.0.iter().enumerate() {
            ones(index, word).for_each(|label| builder.label(model.offered[label]));
        }
        for (condition, first) in model.rounded {
            let is_close = |it: &mut Evaluator| {
                let inputs = it.load(&condition.function, state);
                Ok(condition.term.depends_on_rounding(inputs, 0).into())
            };
            if evaluator.remember(condition.function.key(state), is_close)? != 0
                && first.load(Relaxed) > number as u64
            {
                first.fetch_min(number as u64, Relaxed);
            }
        }
        match future {
            Future::Moves => {}
            Future::Decided => builder.counts[Tally::Decided as usize] += 1,
            Future::Deadlock => {
                builder.counts[Tally::Deadlocks as usize] += 1;
                model
                    .deadlock
                    .into_iter()
                    .for_each(|label| builder.label(label));
            }
        }
        if let Some(&observation) = model.observations.get(number - model.space.own().start) {
            let mut digits = itoa::Buffer::new();
            (builder.observation(digits.format(observation).as_bytes())).map_err(refused)?;
        }
        if !self.totals.is_empty() && (future != Future::Deadlock || model.rewards_deadlocks) {
            (model.rewards.guards).evaluate(evaluator, state, &mut self.reward_guards)?;
            let guards = (state, &self.reward_guards);
            (model.rewards).add(evaluator, guards, None, ONE, &mut self.totals)?;
            if future == Future::Deadlock && self.totals.iter().any(|&total| total != ZERO) {
                builder.counts[Tally::RewardedDeadlocks as usize] += 1;
            }
            self.hand_over_rewards(builder, true).map_err(refused)?;
        }
        // The choices of a Markov chain are one, and so are the timed ones of a Markov automaton.
        let together = match model.model_type {
            ModelType::Dtmc | ModelType::Ctmc | ModelType::Idtmc => choices.len(),
            _ => (self.choices.list[choices.clone()].iter())
                .take_while(|choice| choice.is_timed)
                .count(),
        };
        let mut start = choices.start;
        for end in choices.start + together.max(1)..=choices.end {
            let share = self.transitions(builder, start..end).map_err(refused)?;
            // The loop of a state without moves is no command, and earns nothing.
            if future == Future::Moves && !self.totals.is_empty() {
                self.earn(state, start..end, share)?;
                self.hand_over_rewards(builder, false).map_err(refused)?;
            }
            start = end;
        }
        Ok(())
    }

    /// Makes one choice of the builder from these `choices`, and returns what their weights were
    /// multiplied by.
    #[inline(always)]
    fn transitions(&mut self, builder: &mut Builder, choices: Range<usize>) -> Step<Weight> {
        let list = &self.choices.list[choices.clone()];
        let (action, is_timed) = (list[0].action, list[0].is_timed);
        let is_mixed = list.iter().any(|choice| choice.action != action);
        let successors = list[0].successors.start..list[list.len() - 1].successors.end;
        let (model_type, mut exit_rate) = (self.model.model_type, None);
        let share = match model_type {
            ModelType::Dtmc | ModelType::Idtmc if list.len() > 1 => {
                builder.counts[Tally::Overlaps as usize] += 1;
                self.expander.evaluator.weights.one_in(list.len() as u32)
            }
            _ if is_timed => {
                let total = *exit_rate.insert(self.total_weight(successors.clone()));
                self.expander.evaluator.weights.quotient(ONE, total)
            }
            _ => ONE,
        };
        let total = model_type.has_intervals().then(|| {
            let total = self.total_weight(successors.clone());
            self.expander.evaluator.weights.product(total, share)
        });
        if model_type.is_chain() && builder.plan.schema.actions {
            for choice in choices {
                let Choice {
                    action, successors, ..
                } = self.choices.list[choice].clone();
                self.branches(builder, action, successors, share, total)?;
            }
        } else {
            self.branches(builder, action, successors, share, total)?;
        }
        // Timed commands with different actions make one choice, which has none.
        let action = self.action_cell(builder, if is_mixed { UNLABELLED } else { action })?;
        builder.end_checked_choice(action);
        if let Some(rate) = exit_rate {
            let weights = &self.expander.evaluator.weights;
            builder.exit_rate(&rate.to_le_bytes(), |_| Ok(weights.value(rate)))?;
        }
        Ok(share)
    }

    /// Adds a branch to each different one of the `successors`, in ascending order.
    ///
    /// As in PRISM, an interval is narrowed to what the `total` of all intervals leaves possible.
    #[inline(always)]
    fn branches(
        &mut self,
        builder: &mut Builder,
        action: usize,
        successors: Range<usize>,
        share: Weight,
        total: Option<Weight>,
    ) -> Step {
        let action = self.action_cell(builder, action)?;
        let (targets, weights) = (
            &self.numbers[successors.clone()],
            &self.expander.weights[successors],
        );
        if let (&[target], &[weight], ONE, None) = (targets, weights, share, total) {
            let weight = self.weight_cell(builder, weight)?;
            builder.branch(action, weight, target);
            return Ok(());
        }
        let pair = |(&target, &weight): (&u64, &Weight)| target << WEIGHT_BITS | u64::from(weight);
        self.branches.clear();
        self.branches.extend(targets.iter().zip(weights).map(pair));
        self.branches.sort_unstable();
        let mut weight = ZERO;
        for index in 0..self.branches.len() {
            let (branch, arithmetic) = (self.branches[index], &mut self.expander.evaluator.weights);
            weight = arithmetic.sum(weight, branch as Weight & ((1 << WEIGHT_BITS) - 1));
            if (self.branches.get(index + 1)).is_none_or(|next| (next ^ branch) >> WEIGHT_BITS != 0)
            {
                let own = arithmetic.product(std::mem::replace(&mut weight, ZERO), share);
                let own = total.map_or(own, |total| arithmetic.tightened(own, total));
                let cell = self.weight_cell(builder, own)?;
                builder.branch(action, cell, branch >> WEIGHT_BITS);
            }
        }
        Ok(())
    }

    fn total_weight(&mut self, successors: Range<usize>) -> Weight {
        let (weights, arithmetic) = (&self.expander.weights, &mut self.expander.evaluator.weights);
        (weights[successors].iter()).fold(ZERO, |total, &weight| arithmetic.sum(total, weight))
    }

    /// Adds the rewards of these `choices` to the totals, each by its weight among them.
    #[inline]
    fn earn(&mut self, state: &[u64], choices: Range<usize>, share: Weight) -> Evaluated<'a, ()> {
        for choice in choices {
            let Choice {
                action,
                is_timed,
                successors,
            } = self.choices.list[choice].clone();
            if self.model.rewards.concern(action) {
                let factor = match self.model.model_type {
                    ModelType::Ctmc => self.total_weight(successors),
                    // Storm adds up the rewards of the timed commands, whatever their rates.
                    _ if is_timed => ONE,
                    _ => share,
                };
                let (evaluator, guards) =
                    (&mut self.expander.evaluator, (state, &self.reward_guards));
                (self.model.rewards).add(
                    evaluator,
                    guards,
                    Some(action),
                    factor,
                    &mut self.totals,
                )?;
            }
        }
        Ok(())
    }

    /// Gives the totals to the current state or to the choice that ended last, and sets them to 0.
    #[inline]
    fn hand_over_rewards(&mut self, builder: &mut Builder, of_state: bool) -> Step {
        let weights = &self.expander.evaluator.weights;
        for (structure, total) in self.totals.iter_mut().enumerate() {
            let reward = std::mem::replace(total, ZERO);
            let (key, read) = (&reward.to_le_bytes(), |_: &_| Ok(weights.value(reward)));
            match reward {
                ZERO => {}
                _ if of_state => builder.state_reward(structure, key, read)?,
                _ => builder.choice_reward(structure, key, read)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn action_cell(&mut self, builder: &mut Builder, action: usize) -> Step<u64> {
        if self.action_cells[action] == UNKNOWN {
            self.action_cells[action] =
                builder.action(self.model.commands.actions[action].as_bytes())?;
        }
        Ok(self.action_cells[action])
    }

    #[inline(always)]
    fn weight_cell(&mut self, builder: &mut Builder, weight: Weight) -> Step<u64> {
        match self.weight_cells.get(weight as usize) {
            Some(&cell) if cell != UNKNOWN => Ok(cell),
            _ => self.new_weight_cell(builder, weight),
        }
    }

    #[cold]
    fn new_weight_cell(&mut self, builder: &mut Builder, weight: Weight) -> Step<u64> {
        let (key, weights) = (&weight.to_le_bytes(), &self.expander.evaluator.weights);
        let cell = match self.model.model_type.has_intervals() {
            true => builder.interval(key, |_| Ok(weights.bounds(weight).map(Clone::clone)))?,
            false => builder.weight(key, |_| Ok(weights.value(weight)))?,
        };
        let length = self.weight_cells.len().max(weight as usize + 1);
        self.weight_cells.resize(length, UNKNOWN);
        self.weight_cells[weight as usize] = cell;
        Ok(cell)
    }
}
