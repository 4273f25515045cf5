//! Reads a model from its source in PRISM's language, by exploring its states.
//!
//! The `front` parses the source and resolves its names. `variables` packs a state into words, and
//! `commands` compiles the modules, whose guards become `conditions` and whose updates become
//! `branches`. `successors` is the function that the `explorer` is given, from the `initial` states
//! on. Once the `space` of all states is numbered, `writing` has `rows` go through them again, now with their
//! `weights`, `rewards` and `observations`.
//!
//! An `evaluator` interprets expressions, with `exact` arithmetic where they are weights, and keeps
//! the results in a `memo`. `stopping` finds the states that decide the properties, and `choices`
//! names the commands behind a choice.

mod branches;
mod choices;
mod commands;
mod conditions;
mod evaluator;
mod exact;
mod explorer;
mod front;
mod initial;
mod memo;
mod observations;
mod rewards;
mod rows;
mod space;
mod stopping;
mod successors;
mod variables;
mod weights;
mod writing;

use copar_formats::encoding::Encoding;
use copar_formats::handover::Handover;
use copar_formats::schema::{INIT, Reward};
use copar_formats::scratch::ScratchFile;

pub use self::choices::{CommandNames, NamedChoice, with_command_names};
use self::front::Front;
use self::writing::{Wanted, write};
use crate::error::Result;
use crate::import::plan::{Offer, Plan, refuse_side_files};
use crate::input::Source;
use crate::job::Job;
use crate::options::{ImportOptions, Selection, Valuations};
use crate::properties::demands::Demands;
use crate::properties::language::scope::DEADLOCK;
use crate::properties::language::term::Term;
use crate::properties::language::text::{Place, Text};
use crate::properties::rewards::name_in_quotient;
use crate::properties::{self, labelling};

/// The label `deadlock` has no condition, and every other label has one.
type Label<'a> = (String, Option<(Term, Place<'a>)>);

pub fn read(source: &Source, job: &Job) -> Result<()> {
    refuse_side_files(source, job.options)?;
    properties::protect_inputs(source, job)?;
    front::open(Text::of(source)?, job.options, job.progress, |front| {
        let options = job.options;
        let stop = match options.stop_when_decided {
            true => Some(stopping::decided(front, source)?),
            false => None,
        };
        let labels = front.labels()?;
        let asks_more = options.properties.is_some()
            || options.valuations == Some(Valuations::Representative)
            || [&options.label, &options.variables, &options.property] != [&[] as &[String]; 3];
        if asks_more {
            return read_for_demands(front, labels, stop, source, job);
        }
        let mut handover = Handover::default();
        handover.explored_from = front.origin(options);
        let wanted = Wanted {
            plan: Plan::new(offer(front, &labels), source, job)?,
            has_valuations: !options.skips_valuations(),
            handover,
            rounded: Vec::new(),
            labels,
            stop,
        };
        write(front, wanted, source, job)
    })
}

fn offer(front: &Front, labels: &[Label]) -> Offer {
    let rewards = front.program.rewards.iter().map(|structure| Reward {
        name: structure.name.as_str().to_owned(),
        // A structure without items gives every state 0.
        on_states: structure.items.iter().any(|item| item.action.is_none())
            || structure.items.is_empty(),
        on_choices: structure.items.iter().any(|item| item.action.is_some()),
    });
    Offer {
        model_type: front.model_type,
        labels: labels.iter().map(|(name, _)| name.clone()).collect(),
        rewards: rewards.collect(),
    }
}

/// Preserves what `--properties`, `--label` and `--variables` ask for.
fn read_for_demands<'a>(
    front: &Front<'a>,
    labels: Vec<Label<'a>>,
    stop: Option<(Term, Place<'a>)>,
    source: &Source,
    job: &Job,
) -> Result<()> {
    let plan_with = |offer, labels, rewards| {
        let options = &ImportOptions {
            labels,
            rewards,
            ..job.options.clone()
        };
        Plan::new(offer, source, &Job { options, ..*job })
    };
    let rewards = (job.options.rewards.clone()).filter(|_| job.options.properties.is_none());
    let whole = plan_with(offer(front, &labels), None, rewards)?;
    let (scope, schema) = (front.scope, whole.schema.clone());
    let mut demands =
        properties::selected(job.options, &schema, scope).map_err(|cause| source.error(cause))?;
    properties::add_demands(
        front.texts,
        front.declarations,
        scope,
        &schema,
        &mut demands,
        source,
        job,
    )?;
    demands.handover.explored_from = front.origin(job.options);
    if stop.is_some() {
        stopping::warn(&mut demands.handover);
    }
    let Some(kept) = direct_labels(front, &labels, &demands) else {
        let explored = ScratchFile::new("model.cpe");
        let wanted = Wanted {
            plan: whole,
            has_valuations: true,
            handover: Handover::default(),
            rounded: Vec::new(),
            labels,
            stop,
        };
        let output = &explored;
        write(front, wanted, source, &Job { output, ..*job })?;
        let model = Encoding::open(&explored)?;
        let schema = model.description().schema.as_ref().unwrap_or(&schema);
        return labelling::write(&model, source, schema, scope.vocabulary, demands, job);
    };
    let mut names: Vec<_> = kept.iter().map(|(name, _)| name.clone()).collect();
    let mut offer = Offer {
        model_type: front.model_type,
        labels: names.clone(),
        rewards: (demands
            .rewards
            .iter()
            .map(|&index| schema.rewards[index].clone()))
        .collect(),
    };
    for (reward, &index) in offer.rewards.iter_mut().zip(&demands.rewards) {
        if demands.handover.properties.is_some() {
            reward.name = name_in_quotient(&schema.rewards, index, demands.rewards.len());
        }
    }
    names.extend(demands.initial.then(|| INIT.into()));
    let mut plan = plan_with(offer, Some(Selection(names)), None)?;
    plan.rewards = demands
        .rewards
        .iter()
        .map(|&index| whole.rewards[index])
        .collect();
    plan.schema.tool = demands.tool;
    demands.handover.marks_initial = demands.initial;
    let is_new = |name: &String| demands.new_labels.iter().any(|new| new.name == *name);
    let new = kept.iter().filter(|(name, _)| is_new(name));
    let conditions = new.filter_map(|(_, condition)| condition.clone());
    let wanted = Wanted {
        rounded: conditions
            .filter(|(term, _)| term.has_fractions())
            .collect(),
        plan,
        has_valuations: job.options.valuations != Some(Valuations::None),
        handover: demands.handover,
        labels: kept,
        stop,
    };
    write(front, wanted, source, job)
}

/// The labels that meet the `demands`, if conditions on the variables can do so. Preserved numbers
/// take a pass over the written model.
fn direct_labels<'a>(
    front: &Front<'a>,
    own: &[Label<'a>],
    demands: &Demands<'a>,
) -> Option<Vec<Label<'a>>> {
    if !demands.variables.is_empty() || !demands.counted.is_empty() {
        return None;
    }
    let is_replaced = |name: &String| {
        demands.deadlock && name == DEADLOCK
            || demands.new_labels.iter().any(|new| new.name == *name)
    };
    let kept = demands.labels.iter().map(|&index| own[index].clone());
    let mut labels: Vec<_> = kept.filter(|(name, _)| !is_replaced(name)).collect();
    for new in &demands.new_labels {
        let term = front.on_variables(&new.term, own)?;
        labels.push((new.name.clone(), Some((term, new.place?))));
    }
    labels.extend(demands.deadlock.then(|| (DEADLOCK.into(), None)));
    Some(labels)
}
