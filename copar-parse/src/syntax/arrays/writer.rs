//! Fills arrays from an encoding.

use std::borrow::Cow;
use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::model::{Arrays, ModelType};
use crate::error::Result;
use crate::export::layout::Layout;
use crate::export::observations::Observations;
use crate::export::render::nearest_double;
use crate::export::view::{Refusal, State, View};
use crate::options::PrintOptions;

/// The type that [`print_arrays`] would give `model`, if its functor is that of one.
pub fn type_of_arrays(model: &Encoding) -> Option<ModelType> {
    let layout = Layout::of(model.description()).ok()?;
    Some(ModelType::of(layout.schema.model_type))
}

/// `model` as arrays, with the doubles nearest to its numbers. Errors call it `label`.
pub fn print_arrays(
    model: &Encoding,
    label: &Path,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Arrays<'static>> {
    let options = PrintOptions::default();
    let view = View::new(model, label, "the array form", &options, threads, progress)?;
    if u32::try_from(model.states()).is_err() {
        return Err(view.refuse("it has 2^32 states or more").into());
    }
    let mut whole = Part::new(&view);
    let append = |part| {
        whole.append(part);
        Ok(())
    };
    let add = |part: &mut Part, state: &State| part.add(&view, state);
    view.visit("filling the arrays", || Part::new(&view), add, append)?;
    let mut arrays = whole.arrays;
    arrays.action_names = whole.actions.into_iter().collect();
    arrays.initial = view.initial.iter().map(|&state| state as u32).collect();
    if arrays.model_type == ModelType::Pomdp {
        let observations = Observations::of_model(&view, false)?;
        let numbers = (0..model.states()).filter_map(|state| observations.of(state));
        let numbers = numbers
            .map(u32::try_from)
            .collect::<std::result::Result<_, _>>();
        arrays.observations = numbers.map_err(|_| view.refuse("an observation is 2^32 or more"))?;
    }
    Ok(arrays)
}

/// The arrays of some consecutive states.
struct Part {
    arrays: Arrays<'static>,
    actions: IndexSet<String, RandomState>,
    choices: usize,
}

impl Part {
    fn new(view: &View) -> Self {
        let schema = view.schema();
        let mut arrays = Arrays::new(ModelType::of(schema.model_type));
        if !schema.model_type.is_chain() {
            arrays.choice_starts = vec![0].into();
        }
        if arrays.model_type != ModelType::Lts {
            arrays.branch_starts = vec![0].into();
        }
        let labels = view.labels().map(|(_, name)| (name.into(), Cow::default()));
        arrays.labels = labels.collect();
        for reward in &schema.rewards {
            let empty = || (reward.name.clone(), Cow::default());
            arrays.state_rewards.extend(reward.on_states.then(empty));
            arrays.choice_rewards.extend(reward.on_choices.then(empty));
        }
        Self {
            arrays,
            actions: IndexSet::default(),
            choices: 0,
        }
    }

    fn add(&mut self, view: &View, state: &State) -> std::result::Result<(), Refusal> {
        let Self {
            arrays, actions, ..
        } = self;
        let schema = view.schema();
        let (is_chain, is_lts) = (
            schema.model_type.is_chain(),
            arrays.model_type == ModelType::Lts,
        );
        let structures = || schema.rewards.iter().enumerate();
        for ((label, _), (_, marks)) in view.labels().zip(&mut arrays.labels) {
            marks.to_mut().push(state.has_label(label));
        }
        let on_states = structures().filter(|(_, reward)| reward.on_states);
        for ((structure, _), (_, values)) in on_states.zip(&mut arrays.state_rewards) {
            values
                .to_mut()
                .push(nearest_double(state.reward(structure))?);
        }
        if arrays.model_type == ModelType::Ma && !state.choices.is_empty() {
            // Only the first choice can be the timed one.
            let rates = arrays.exit_rates.to_mut();
            rates.push(nearest_double(&state.exit_rate())?);
            rates.resize(self.choices + state.choices.len(), 0.0);
        }
        for choice in &state.choices {
            for branch in state.branches(choice) {
                arrays.targets.to_mut().push(branch.target as u32);
                if !is_lts {
                    arrays
                        .weights
                        .to_mut()
                        .push(nearest_double(&branch.weight)?);
                }
                if let Some(upper) = &branch.upper {
                    arrays.upper_bounds.to_mut().push(nearest_double(upper)?);
                }
                if schema.actions && is_chain {
                    arrays.actions.to_mut().push(place(actions, &branch.action));
                }
            }
            if !is_lts {
                arrays.branch_starts.to_mut().push(arrays.targets.len());
            }
            if schema.actions && !is_chain {
                arrays.actions.to_mut().push(place(actions, &choice.action));
            }
            let on_choices = structures().filter(|(_, reward)| reward.on_choices);
            for ((structure, _), (_, values)) in on_choices.zip(&mut arrays.choice_rewards) {
                let reward = state.reward_per_step(choice, structure)?;
                values.to_mut().push(nearest_double(&reward)?);
            }
        }
        self.choices += state.choices.len();
        if !is_chain {
            arrays.choice_starts.to_mut().push(self.choices);
        }
        Ok(())
    }

    fn append(&mut self, later: Self) {
        let (own, more) = (&mut self.arrays, later.arrays);
        for (starts, more, shift) in [
            (&mut own.choice_starts, &more.choice_starts, self.choices),
            (
                &mut own.branch_starts,
                &more.branch_starts,
                own.targets.len(),
            ),
        ] {
            (starts.to_mut()).extend(more.iter().skip(1).map(|start| start + shift));
        }
        self.choices += later.choices;
        let names = later.actions.iter();
        let places: Vec<_> = names.map(|name| place(&mut self.actions, name)).collect();
        (own.actions.to_mut()).extend(more.actions.iter().map(|&old| places[old as usize]));
        own.targets.to_mut().extend_from_slice(&more.targets);
        own.weights.to_mut().extend_from_slice(&more.weights);
        own.upper_bounds
            .to_mut()
            .extend_from_slice(&more.upper_bounds);
        own.exit_rates.to_mut().extend_from_slice(&more.exit_rates);
        for ((_, marks), (_, more)) in own.labels.iter_mut().zip(&more.labels) {
            marks.to_mut().extend_from_slice(more);
        }
        let rewards = own.state_rewards.iter_mut().chain(&mut own.choice_rewards);
        let more = more.state_rewards.iter().chain(&more.choice_rewards);
        for ((_, values), (_, more)) in rewards.zip(more) {
            values.to_mut().extend_from_slice(more);
        }
    }
}

fn place(names: &mut IndexSet<String, RandomState>, name: &str) -> u32 {
    let known = names.get_index_of(name);
    known.unwrap_or_else(|| names.insert_full(name.into()).0) as u32
}
