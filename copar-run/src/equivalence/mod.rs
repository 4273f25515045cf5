//! What counts as equivalent: a module for each answer, which takes a worker from its loaded
//! shards to its part of the partition.
//!
//! [`strong`] is the paper's, and [`tolerance`] compares its numbers less strictly. [`branching`],
//! [`weak`] and [`markov`] look past silent steps, and share the rounds of [`stepwise`].

mod branching;
mod markov;
mod stepwise;
mod strong;
mod tolerance;
mod weak;

use copar_formats::progress::Progress;
use copar_formats::question::{Equivalence, Shape, Steps};
use copar_transport::Link;

use crate::checkpoint::Checkpoints;
use crate::graph::labels::has_silent_step;
use crate::in_sets::InSet;
use crate::loading::setting::Setting;
use crate::partition::{LocalPartition, Refined};
use crate::stats::{Phase, Stopwatch};
use crate::{Error, check};
use stepwise::Run;

/// Where the model's silent steps are, if the question looks past them.
fn shape_of(setting: &Setting) -> Result<Option<Shape>, Error> {
    match setting.question.equivalence {
        Equivalence::Strong => Ok(None),
        other => (Shape::of(&setting.manifest.functor, other).map(Some)).map_err(Error::Start),
    }
}

/// The model's shape, unless the strong rounds give the same answer: for a balanced CTMC, and for
/// a transition system without a silent step.
fn stepwise_shape(setting: &Setting, link: &mut Link) -> Result<Option<Shape>, Error> {
    Ok(match shape_of(setting)? {
        Some(shape) if shape.steps == Steps::Labelled => {
            has_silent_step(setting, &shape, link)?.then_some(shape)
        }
        shape => shape.filter(|shape| shape.steps != Steps::Rates),
    })
}

/// Changes the loaded model, where that turns the question into one for the strong rounds.
pub fn prepare(
    setting: &mut Setting,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Error> {
    let shape = shape_of(setting)?;
    if setting.options.check {
        let is_labelled = shape.as_ref().is_some_and(|it| it.steps == Steps::Labelled);
        check::refuse_question(&setting.question, is_labelled)?;
    }
    tolerance::prepare(setting, link, progress)?;
    match shape {
        Some(shape) if shape.steps != Steps::Labelled => markov::prepare(setting, &shape, progress),
        _ => Ok(()),
    }
}

/// Refines by the equivalence that the setting's question names. The in-sets come as they were
/// `listed` in their files.
pub fn refine(
    setting: &Setting,
    listed: Vec<InSet>,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    if setting.compares_sums {
        drop(listed);
        return tolerance::refine(setting, checkpoints, link, watch, progress);
    }
    let Some(shape) = stepwise_shape(setting, link)? else {
        let mut refined = strong::refine(setting, listed, checkpoints, link, watch, progress)?;
        // Blocks of one state each are stable.
        if setting.options.check && refined.is_stable && refined.blocks < setting.manifest.states {
            check::confirm(setting, &mut refined.partition, link, progress)?;
            watch.lap(Phase::Check, link);
        }
        return Ok(refined);
    };
    drop(listed);
    let refine = match shape.steps {
        Steps::Labelled if setting.question.equivalence.is_weak() => weak::refine,
        Steps::Labelled => branching::refine,
        _ => markov::refine,
    };
    let mut run = Run {
        setting,
        checkpoints,
        watch,
        progress,
        rounds: 0,
        signatures: 0,
    };
    let (blocks, of_states) = refine(&mut run, &shape, link)?;
    if setting.options.check {
        branching::check::confirm_outputs(setting, &shape, &of_states, link)?;
        run.watch.lap(Phase::Check, link);
    }
    let mut partition = LocalPartition::new(&setting.share, setting.manifest.states);
    partition.ids = run.by_slot(of_states);
    Ok(Refined {
        is_stable: true,
        partition,
        blocks,
        rounds: run.rounds,
        signatures: run.signatures,
    })
}
