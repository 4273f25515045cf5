//! Reads the states of a UMB file, a range of them at a time.

use std::ops::Range;

use copar_formats::builder::CHUNK_CELLS;
use copar_formats::schema::ModelType;
use copar_formats::value::Rational;
use foldhash::HashMap;

use super::INITIAL;
use super::archive::Archive;
use super::arrays::{Format, Window, double};
use super::model::{Actions, Model};
use super::values::{Stored, Values};
use crate::error::{Error, Result};
use crate::import::builder::{Builder, Step};
use crate::import::encode::encode;
use crate::import::miscount;
use crate::import::plan::refuse_side_files;
use crate::import::weights::UNEVEN_REWARDS;
use crate::input::Source;
use crate::job::Job;
use crate::numbers::{Numbers, exact_sum, nearest_double};
use crate::options::Weights;

pub fn read(source: &Source, job: &Job) -> Result<()> {
    refuse_side_files(source, job.options)?;
    let archive = Archive::unpack(source, job.progress)?;
    // Storm compresses a DRN file by putting it into a tar file.
    if let [(name, &extent)] = archive.members.iter().collect::<Vec<_>>()[..]
        && name.to_ascii_lowercase().ends_with(".drn")
    {
        return crate::syntax::drn::read(&source.member(archive.spool.reader(&[extent]))?, job);
    }
    let model = Model::open(&archive, job)?;
    let system = &model.index.transition_system;
    job.progress.begin("parsing", Some(system.states));
    let mut next = 0;
    let batches = std::iter::from_fn(|| {
        let start = Some(next).filter(|&start| start < system.states)?;
        let end = batch_end(&model, start);
        next = *end.as_ref().unwrap_or(&u64::MAX);
        Some(end.map(|end| start..end))
    });
    let variables = model
        .valuations
        .as_ref()
        .map_or(Vec::new(), |valuations| valuations.names());
    let encoded = encode(
        job,
        &model.plan,
        &variables,
        1,
        batches,
        |builder, states| {
            Batch::load(&model, &states, job.options.weights)?.fill(builder)?;
            job.progress.advance(states.end - states.start);
            Ok(())
        },
    )?;
    if encoded.counts[0] != system.initial_states {
        return Err(archive.error(
            INITIAL,
            format!(
                "disagrees with the index: {}",
                miscount("initial states", system.initial_states, encoded.counts[0])
            ),
        ));
    }
    encoded.finish()
}

/// The end of a batch of about a chunk's size that has at least the state `start`.
fn batch_end(model: &Model, start: u64) -> Result<u64> {
    let cells = |state: u64| -> Result<u64> {
        let choices = model.choices.get(state)?;
        Ok(state * model.plan.cells_per_state() + choices + 2 * model.branches.get(choices)?)
    };
    let most = cells(start)? + CHUNK_CELLS as u64;
    let (mut low, mut high) = (
        start + 1,
        model
            .index
            .transition_system
            .states
            .min(start + CHUNK_CELLS as u64),
    );
    while low < high {
        let middle = low.midpoint(high + 1);
        match cells(middle)? <= most {
            true => low = middle,
            false => high = middle - 1,
        }
    }
    Ok(low)
}

/// What the arrays have for some states.
struct Batch<'a> {
    model: &'a Model<'a>,
    weights: Weights,
    states: Range<u64>,
    /// Where the choices of each state start, and the branches of each of those choices.
    choices: Vec<u64>,
    branches: Vec<u64>,
    targets: Window,
    probabilities: Option<Values<'a>>,
    exit_rates: Option<Values<'a>>,
    markovian: Window,
    choice_actions: Option<(&'a Actions<'a>, Window)>,
    branch_actions: Option<(&'a Actions<'a>, Window)>,
    /// For each structure: on states, on choices and on branches.
    rewards: Vec<[Option<Values<'a>>; 3]>,
}

/// What is kept from one choice to the next.
#[derive(Default)]
struct Scratch<'a> {
    key: Vec<u8>,
    /// For each structure, the rewards on branches that were met.
    rewards: HashMap<(usize, &'a [u8]), Rational>,
}

impl<'a> Batch<'a> {
    fn load(model: &'a Model<'a>, states: &Range<u64>, weights: Weights) -> Result<Self> {
        let whole = |bounds: &[u64]| bounds[0]..bounds[bounds.len() - 1];
        let choices = model.choices.bounds(states)?;
        let branches = model.branches.bounds(&whole(&choices))?;
        let (all_choices, all_branches) = (&whole(&choices), &whole(&branches));
        let actions = |actions: &'a Option<Actions<'a>>, indices| {
            actions
                .as_ref()
                .map(|actions| {
                    actions
                        .values
                        .window(indices)
                        .map(|window| (actions, window))
                })
                .transpose()
        };
        let rewards = model.rewards.iter().map(|rewards| {
            Ok([
                Values::load(&rewards.states, states)?,
                Values::load(&rewards.choices, all_choices)?,
                Values::load(&rewards.branches, all_branches)?,
            ])
        });
        Ok(Self {
            model,
            weights,
            states: states.clone(),
            targets: model.targets.window(all_branches)?,
            probabilities: Values::load(&model.probabilities, all_branches)?,
            exit_rates: Values::load(&model.exit_rates, states)?,
            markovian: model.markovian.window(states)?,
            choice_actions: actions(&model.choice_actions, all_choices)?,
            branch_actions: actions(&model.branch_actions, all_branches)?,
            rewards: rewards.collect::<Result<_>>()?,
            choices,
            branches,
        })
    }

    fn error(&self, cause: String) -> Error {
        self.model.archive.source.error(cause)
    }

    fn fill(&self, builder: &mut Builder) -> Result<()> {
        let (model, states) = (self.model, &self.states);
        let system = &model.index.transition_system;
        let initial = model.initial.window(states)?;
        let added_loops = model.added_loops.window(states)?;
        let labels = model
            .labels
            .iter()
            .map(|(label, bits)| Ok((*label, bits.window(states)?)))
            .collect::<Result<Vec<_>>>()?;
        let observations = model
            .observations
            .as_ref()
            .map(|array| array.window(states).map(|window| (array, window)))
            .transpose()?;
        if let Some(valuations) = &model.valuations {
            valuations.write(states, &mut builder.valuations)?;
        }
        let mut scratch = Scratch::default();
        for (state, bounds) in states.clone().zip(self.choices.windows(2)) {
            builder.begin_state(state);
            builder.counts[0] += u64::from(initial.bit(state));
            if initial.bit(state) || (state == 0 && system.initial_states == 0) {
                builder.mark_initial();
            }
            labels
                .iter()
                .filter(|(_, bits)| bits.bit(state))
                .for_each(|&(label, _)| builder.label(label));
            if let Some((array, window)) = &observations {
                let observation = below(window.integer(state), system.observations, "observation");
                observation
                    .and_then(|number| {
                        builder.observation(itoa::Buffer::new().format(number).as_bytes())
                    })
                    .map_err(array.error_at(state))?;
            }
            for (structure, [on_states, ..]) in self.rewards.iter().enumerate() {
                if let Some(values) = on_states {
                    let stored = values.at(state);
                    builder
                        .state_reward(structure, stored.0, |numbers| stored.read(numbers))
                        .map_err(values.array.error_at(state))?;
                }
            }
            let end = if added_loops.bit(state) {
                bounds[0]
            } else {
                bounds[1]
            };
            self.add_choices(state, bounds[0]..end, builder, &mut scratch)?;
            builder.end_state();
        }
        Ok(())
    }

    fn add_choices<'s>(
        &'s self,
        state: u64,
        choices: Range<u64>,
        builder: &mut Builder,
        scratch: &mut Scratch<'s>,
    ) -> Result<()> {
        let model_type = builder.plan.schema.model_type;
        let rates = self.exit_rates.as_ref();
        let exit_rate = rates
            .filter(|_| model_type == ModelType::Ctmc)
            .map(|rates| rates.at(state));
        if model_type.is_chain() && choices.end - choices.start != 1 {
            return match choices.is_empty() {
                true => builder.end_choice(0).map_err(|cause| self.error(cause)),
                false => Err(self.error(format!(
                    "state {state} of a Markov chain has several choices"
                ))),
            };
        }
        for choice in choices.clone() {
            let index = (choice - self.choices[0]) as usize;
            let mut branches = self.branches[index]..self.branches[index + 1];
            match model_type {
                ModelType::Lts => branches.try_for_each(|branch| {
                    self.add_choice(choice, branch..branch + 1, None, builder, scratch)
                })?,
                // Storm has a row in every state, so an empty one is a deadlock and not a choice.
                _ if branches.is_empty() && !model_type.is_chain() => {}
                ModelType::Ma if choice == choices.start && self.markovian.bit(state) => {
                    self.add_choice(choice, branches, None, builder, scratch)?;
                    rates.iter().try_for_each(|rates| {
                        let stored = rates.at(state);
                        builder
                            .exit_rate(stored.0, |numbers| stored.read(numbers))
                            .map_err(rates.array.error_at(state))
                    })?;
                }
                _ => self.add_choice(choice, branches, exit_rate, builder, scratch)?,
            }
        }
        let Some(rate) = exit_rate.filter(|_| !builder.weights().is_empty()) else {
            return Ok(());
        };
        let roughly = match rate.1 {
            Format::Double => Ok(double(rate.0)),
            _ => rate.read(builder.numbers).map(|rate| nearest_double(&rate)),
        };
        roughly
            .and_then(|rate| builder.check_exit_rate(rate))
            .map_err(|cause| self.error(cause))
    }

    fn add_choice<'s>(
        &'s self,
        choice: u64,
        branches: Range<u64>,
        exit_rate: Option<Stored>,
        builder: &mut Builder,
        scratch: &mut Scratch<'s>,
    ) -> Result<()> {
        let (states, is_chain) = (
            self.model.index.transition_system.states,
            builder.plan.schema.model_type.is_chain(),
        );
        let mut shared_action = None;
        for branch in branches.clone() {
            let action = if builder.plan.schema.actions {
                self.action(choice, branch, builder)?
            } else {
                0
            };
            if shared_action
                .replace(action)
                .is_some_and(|earlier| earlier != action && !is_chain)
            {
                return Err(self.error(format!("the branches of choice {choice} have different actions, which cannot be kept; use --actions ignore")));
            }
            let weight = match &self.probabilities {
                None => 0,
                Some(values) => {
                    let stored = values.probability(branch);
                    let read = |numbers: &Numbers| stored.times(exit_rate, self.weights, numbers);
                    match builder.plan.schema.model_type.has_intervals() {
                        true => {
                            builder.interval(stored.0, |numbers| stored.1.bounds(stored.0, numbers))
                        }
                        false => builder.weight(stored.key(exit_rate, &mut scratch.key), read),
                    }
                    .map_err(values.array.error_at(branch))?
                }
            };
            let target = below(self.targets.integer(branch), states, "state")
                .map_err(self.model.targets.error_at(branch))?;
            builder.branch(action, weight, target);
        }
        builder
            .end_choice(shared_action.unwrap_or(0))
            .map_err(|cause| self.error(cause))?;
        for (structure, [_, on_choices, on_branches]) in self
            .rewards
            .iter()
            .enumerate()
            .filter(|_| !branches.is_empty())
        {
            match (on_choices, on_branches) {
                (None, None) => {}
                (Some(values), None) => {
                    let stored = values.at(choice);
                    let read = |numbers: &Numbers| stored.times(exit_rate, self.weights, numbers);
                    builder
                        .choice_reward(structure, stored.key(exit_rate, &mut scratch.key), read)
                        .map_err(values.array.error_at(choice))?;
                }
                (_, Some(values)) => {
                    let own = |values: &Values| {
                        values
                            .at(choice)
                            .times(exit_rate, self.weights, builder.numbers)
                            .map_err(values.array.error_at(choice))
                    };
                    let mut terms = Vec::from_iter(on_choices.as_ref().map(own).transpose()?);
                    let mut shared = None;
                    for (branch, &weight) in branches.clone().zip(builder.weights()) {
                        let fault = values.array.error_at(branch);
                        let reward = scratch
                            .reward(structure, values.at(branch), builder.numbers)
                            .map_err(&fault)?;
                        if !builder.plan.schema.model_type.has_intervals() {
                            terms.extend(
                                (!reward.is_zero()).then(|| builder.weight_value(weight) * reward),
                            );
                        } else if shared.get_or_insert_with(|| reward.clone()) != reward {
                            return Err(fault(UNEVEN_REWARDS.into()));
                        }
                    }
                    terms.extend(shared);
                    builder.computed_choice_reward(
                        structure,
                        exact_sum(&terms).map_err(|cause| self.error(cause))?,
                    );
                }
            }
        }
        Ok(())
    }

    /// The action of a branch: its own or that of its choice.
    fn action(&self, choice: u64, branch: u64, builder: &mut Builder) -> Result<u64> {
        fn name<'n>(
            actions: &'n Option<(&Actions, Window)>,
            index: u64,
            digits: &'n mut itoa::Buffer,
        ) -> Result<&'n [u8]> {
            let Some((actions, window)) = actions else {
                return Ok(b"");
            };
            let action = below(window.integer(index), actions.count, "action")
                .map_err(actions.values.error_at(index))?;
            Ok(actions.name(action, digits))
        }
        let [first, second] = &mut [itoa::Buffer::new(); 2];
        match (name(&self.choice_actions, choice, first)?, name(&self.branch_actions, branch, second)?) {
            ([], name) | (name, []) => builder.action(name),
            (name, same) if name == same => builder.action(name),
            _ => Err(format!("branch {branch} and its choice have different actions, which cannot both be kept; use --actions ignore")),
        }
        .map_err(|cause| self.error(cause))
    }
}

impl<'a> Scratch<'a> {
    fn reward(
        &mut self,
        structure: usize,
        stored: Stored<'a>,
        numbers: &Numbers,
    ) -> Step<&Rational> {
        use std::collections::hash_map::Entry;
        Ok(match self.rewards.entry((structure, stored.0)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(stored.read(numbers)?),
        })
    }
}

#[inline]
fn below(number: u64, count: u64, what: &str) -> Step<u64> {
    match number < count {
        true => Ok(number),
        false => Err(format!(
            "there is no {what} {number}: the index declares {count}, which count from 0"
        )),
    }
}
