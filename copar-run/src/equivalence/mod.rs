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
use copar_formats::question::{Method, Shape, Steps};
use copar_transport::Link;

use crate::checkpoint::Checkpoints;
use crate::graph::labels::has_silent_step;
use crate::in_sets::InSet;
use crate::loading::setting::Setting;
use crate::partition::{LocalPartition, Refined};
use crate::stats::{Phase, Stopwatch};
use crate::{Error, check};
use stepwise::Run;

/// Refines by the rounds of [`stepwise`], and returns the number of blocks and each state's.
type Stepwise = fn(&mut Run, &Shape, &mut Link) -> Result<(u64, Vec<u64>), Error>;

fn method_of(setting: &Setting) -> Result<Method, Error> {
    Method::of(&setting.manifest.functor, setting.question.equivalence).map_err(Error::Start)
}

/// How to refine, and the model's shape. `None` where the strong rounds give the same answer, as
/// they do for a CTMC after [`prepare`] and for a transition system without a silent step.
fn stepwise_for(setting: &Setting, link: &mut Link) -> Result<Option<(Stepwise, Shape)>, Error> {
    let mut if_silent = |refine: Stepwise, shape: Shape| {
        Ok(has_silent_step(setting, &shape, link)?.then_some((refine, shape)))
    };
    match method_of(setting)? {
        Method::Strong => Ok(None),
        Method::Branching(shape) => if_silent(branching::refine, shape),
        Method::Weak(shape) => if_silent(weak::refine, shape),
        Method::WeakChain(shape) if shape.steps == Steps::Rates => Ok(None),
        Method::WeakChain(shape) => Ok(Some((markov::refine, shape))),
    }
}

/// Refuses `--check` before the work, if the workers could not judge the result.
fn refuse_check(setting: &Setting, method: &Method) -> Result<(), Error> {
    let what = match method {
        _ if !setting.question.tolerance.is_exact() => "a run with a tolerance",
        Method::Strong | Method::Branching(_) | Method::Weak(_) => return Ok(()),
        Method::WeakChain(_) => "weak bisimilarity of a Markov chain",
    };
    Err(Error::Start(format!(
        "--check cannot confirm {what}; leave it out, and give the result to `copar check`"
    )))
}

/// Changes the loaded model, where that turns the question into one for the strong rounds.
pub fn prepare(
    setting: &mut Setting,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Error> {
    let method = method_of(setting)?;
    if setting.options.check {
        refuse_check(setting, &method)?;
    }
    tolerance::prepare(setting, link, progress)?;
    match method {
        Method::Strong | Method::Branching(_) | Method::Weak(_) => Ok(()),
        Method::WeakChain(shape) => markov::prepare(setting, &shape, progress),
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
    let Some((refine, shape)) = stepwise_for(setting, link)? else {
        let mut refined = strong::refine(setting, listed, checkpoints, link, watch, progress)?;
        // Blocks of one state each are stable.
        if setting.options.check && refined.is_stable && refined.blocks < setting.manifest.states {
            check::confirm(setting, &mut refined.partition, link, progress)?;
            watch.lap(Phase::Check, link);
        }
        return Ok(refined);
    };
    drop(listed);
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
