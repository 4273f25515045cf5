//! Encodes arrays.

use std::ops::Range;

use copar_formats::builder::CHUNK_CELLS;
use copar_formats::schema::{INIT, Reward};

use super::model::{Arrays, ModelType};
use super::shape;
use crate::error::{Result, quote};
use crate::import::builder::{Builder, Step};
use crate::import::encode::encode;
use crate::import::plan::{Offer, Plan, refuse_side_files};
use crate::input::Source;
use crate::job::Job;
use crate::numbers::{Numbers, exact_sum};

/// `source` has no bytes, and serves to name the model in errors.
pub fn read(arrays: &Arrays, source: &Source, job: &Job) -> Result<()> {
    refuse_side_files(source, job.options)?;
    shape::check(arrays).map_err(|cause| source.error(cause))?;
    let progress = job.progress;
    let structures = structures(arrays);
    let offer = Offer {
        model_type: arrays.model_type.stored(),
        labels: arrays.labels.iter().map(|(name, _)| name.clone()).collect(),
        rewards: structures.iter().map(Structure::offered).collect(),
    };
    let plan = Plan::new(offer, source, job)?;
    let mut initial = arrays.initial.to_vec();
    initial.sort_unstable();
    let mut labels = arrays.labels.iter();
    if initial.is_empty() && !labels.any(|(name, marks)| name == INIT && marks.contains(&true)) {
        initial.push(0);
    }
    let reader = Reader {
        arrays,
        structures: plan.rewards.iter().map(|&kept| structures[kept]).collect(),
        initial,
    };
    progress.begin("reading the arrays", Some(arrays.state_count() as u64));
    let batches = reader.batches(&plan).map(Ok);
    let fill = |builder: &mut Builder, states: Range<usize>| {
        progress.advance(states.len() as u64);
        let filled = reader.fill(builder, states);
        filled.map_err(|cause| source.error(cause))
    };
    encode(job, &plan, &[], 0, batches, fill)?.finish()
}

/// A reward structure.
#[derive(Clone, Copy)]
struct Structure<'a> {
    name: &'a str,
    on_states: Option<&'a [f64]>,
    on_choices: Option<&'a [f64]>,
}

impl Structure<'_> {
    fn offered(&self) -> Reward {
        Reward {
            name: self.name.into(),
            on_states: self.on_states.is_some(),
            on_choices: self.on_choices.is_some(),
        }
    }

    fn fault(&self, owner: &str, index: usize, cause: String) -> String {
        format!(
            "{owner} {index} in the reward structure {}: {cause}",
            quote(self.name)
        )
    }
}

fn structures<'a>(arrays: &'a Arrays) -> Vec<Structure<'a>> {
    let mut all = Vec::new();
    for (name, values) in &arrays.state_rewards {
        all.push(Structure {
            name,
            on_states: Some(values),
            on_choices: None,
        });
    }
    for (name, values) in &arrays.choice_rewards {
        match all.iter_mut().find(|known| known.name == name) {
            Some(known) => known.on_choices = Some(values),
            None => all.push(Structure {
                name,
                on_states: None,
                on_choices: Some(values),
            }),
        }
    }
    all
}

struct Reader<'a> {
    arrays: &'a Arrays<'a>,
    /// Those of the schema.
    structures: Vec<Structure<'a>>,
    /// Ascending.
    initial: Vec<u32>,
}

/// What the builder has made of the actions and weights of one batch.
struct Known {
    /// By place in the names.
    actions: Vec<Option<u64>>,
    /// The bits of a double and its cell, at a place that the bits pick. Most models have few
    /// weights, and this finds them faster than the builder's table.
    weights: [(u64, u64); 256],
}

/// Where `starts` is empty, each row has the one element of its own number.
fn elements(starts: &[usize], rows: Range<usize>) -> Range<usize> {
    match starts {
        [] => rows,
        _ => starts[rows.start]..starts[rows.end],
    }
}

impl Reader<'_> {
    /// Runs of states that fill about one chunk each.
    fn batches(&self, plan: &Plan) -> impl Iterator<Item = Range<usize>> + Send {
        let (arrays, per_state) = (self.arrays, plan.cells_per_state() as usize);
        let cells = move |states: Range<usize>| {
            let choices = elements(&arrays.choice_starts, states.clone());
            let branches = elements(&arrays.branch_starts, choices.clone());
            states.len() * per_state + choices.len() + 2 * branches.len()
        };
        let (mut start, all) = (0, arrays.state_count());
        std::iter::from_fn(move || {
            let (mut fits, mut too_far) = (start + 1, all + 1);
            while fits + 1 < too_far {
                match (fits + too_far) / 2 {
                    end if cells(start..end) <= CHUNK_CELLS => fits = end,
                    end => too_far = end,
                }
            }
            (start < all).then(|| std::mem::replace(&mut start, fits)..fits)
        })
    }

    fn fill(&self, builder: &mut Builder, states: Range<usize>) -> Step {
        let arrays = self.arrays;
        let mut known = Known {
            actions: vec![None; arrays.action_names.len().max(1)],
            // No weight is 0, since such branches are left out.
            weights: [(0, 0); 256],
        };
        let earlier = self
            .initial
            .partition_point(|&state| (state as usize) < states.start);
        let mut initial = self.initial[earlier..].iter().peekable();
        for state in states {
            builder.begin_state(state as u64);
            while initial.next_if(|&&next| next as usize == state).is_some() {
                builder.mark_initial();
            }
            for (label, (_, marks)) in arrays.labels.iter().enumerate() {
                if marks[state] {
                    builder.label(label);
                }
            }
            for (index, structure) in self.structures.iter().enumerate() {
                if let Some(reward) = structure.on_states.map(|rewards| rewards[state]) {
                    (builder.state_reward(index, &reward.to_le_bytes(), |n| n.double(reward)))
                        .map_err(|cause| structure.fault("state", state, cause))?;
                }
            }
            if let Some(&observation) = arrays.observations.get(state) {
                builder.observation(itoa::Buffer::new().format(observation).as_bytes())?;
            }
            let choices = elements(&arrays.choice_starts, state..state + 1);
            let rates = arrays.exit_rates.get(choices.clone()).unwrap_or_default();
            if rates.iter().filter(|&&rate| rate != 0.0).count() > 1 {
                return Err(format!(
                    "state {state} has more than one choice with an exit rate"
                ));
            }
            for choice in choices {
                self.choice(builder, &mut known, state, choice)?;
            }
            builder.end_state();
        }
        Ok(())
    }

    fn choice(
        &self,
        builder: &mut Builder,
        known: &mut Known,
        state: usize,
        choice: usize,
    ) -> Step {
        let arrays = self.arrays;
        let is_chain = builder.plan.columns.choices.is_none();
        let mut action = match is_chain {
            true => 0,
            false => self.action(builder, known, choice)?,
        };
        let mut is_empty = true;
        for branch in elements(&arrays.branch_starts, choice..choice + 1) {
            let target = arrays.targets[branch];
            let weight = self.weight(builder, known, branch);
            let fault = |cause| format!("from state {state} to state {target}: {cause}");
            if let Some(weight) = weight.map_err(fault)? {
                if is_chain && builder.plan.schema.actions {
                    action = self.action(builder, known, branch)?;
                }
                builder.branch(action, weight, target.into());
                is_empty = false;
            }
        }
        // As in Storm's matrices, a row of zeros is no choice.
        if is_empty {
            return if is_chain {
                builder.end_choice(0)
            } else {
                Ok(())
            };
        }
        builder.end_choice(action)?;
        if let Some(&rate) = arrays.exit_rates.get(choice) {
            (builder.exit_rate(&rate.to_le_bytes(), |numbers| numbers.double(rate)))
                .map_err(|cause| format!("the exit rate of choice {choice}: {cause}"))?;
        }
        for (index, structure) in self.structures.iter().enumerate() {
            if let Some(rewards) = structure.on_choices {
                (self.reward_choice(builder, index, rewards[choice]))
                    .map_err(|cause| structure.fault("choice", choice, cause))?;
            }
        }
        Ok(())
    }

    fn reward_choice(&self, builder: &mut Builder, structure: usize, reward: f64) -> Step {
        if self.arrays.model_type != ModelType::Ctmc || reward == 0.0 {
            return builder.choice_reward(structure, &reward.to_le_bytes(), |n| n.double(reward));
        }
        let rates = builder.weights().iter();
        let exit_rate = exact_sum(rates.map(|&rate| builder.weight_value(rate)))?;
        let expected = builder.numbers.double(reward)? * exit_rate;
        builder.computed_choice_reward(structure, expected);
        Ok(())
    }

    #[inline]
    fn action(&self, builder: &mut Builder, known: &mut Known, owner: usize) -> Step<u64> {
        let place = self.arrays.actions.get(owner).map(|&place| place as usize);
        let cell = &mut known.actions[place.unwrap_or(0)];
        if let Some(cell) = cell {
            return Ok(*cell);
        }
        let name = place.map_or("", |place| &self.arrays.action_names[place]);
        Ok(*cell.insert(builder.action(name.as_bytes())?))
    }

    /// `None` for the weight 0.
    #[inline]
    fn weight(&self, builder: &mut Builder, known: &mut Known, branch: usize) -> Step<Option<u64>> {
        let Some(&weight) = self.arrays.weights.get(branch) else {
            return Ok(Some(0));
        };
        if let Some(&upper) = self.arrays.upper_bounds.get(branch) {
            let key = [weight.to_le_bytes(), upper.to_le_bytes()];
            let bounds = |numbers: &Numbers| Ok([numbers.double(weight)?, numbers.double(upper)?]);
            let is_absent = weight == 0.0 && upper == 0.0;
            return (!is_absent)
                .then(|| builder.interval(key.as_flattened(), bounds))
                .transpose();
        }
        if weight == 0.0 {
            return Ok(None);
        }
        let bits = weight.to_bits();
        let slot = &mut known.weights[(bits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
        if slot.0 != bits {
            *slot = (
                bits,
                builder.weight(&bits.to_le_bytes(), |n| n.double(weight))?,
            );
        }
        Ok(Some(slot.1))
    }
}
