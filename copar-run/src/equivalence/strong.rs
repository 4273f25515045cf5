//! Behavioural equivalence: the paper's rounds, until the partition is stable.

use copar_formats::progress::Progress;
use copar_transport::Link;

use crate::Error;
use crate::acyclic::{peel, settle};
use crate::checkpoint::Checkpoints;
use crate::in_sets::InSet;
use crate::loading::setting::Setting;
use crate::partition::Refined;
use crate::round::Round;
use crate::schedule::pace::Pace;
use crate::schedule::plan::Plan;
use crate::schedule::scope::Scope;
use crate::stats::{Phase, Stopwatch};

/// The rounds leave out the states that no cycle reaches, where those are many.
pub fn refine(
    setting: &Setting,
    in_sets: Vec<InSet>,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    watch.lap(Phase::Load, link);
    progress.begin("refining, blocks:", None);
    let pace = Pace::agree(&setting.options.tuning, link)?;
    let (scope, layers) = peel(setting, in_sets, pace, link, progress)?;
    watch.lap(Phase::Mark, link);
    let mut refined = run_rounds(setting, scope, pace, checkpoints, link, watch, progress)?;
    if let Some(layers) = layers.filter(|_| refined.is_stable) {
        settle(setting, layers, &mut refined, link, progress)?;
        watch.lap(Phase::Sign, link);
    }
    Ok(refined)
}

/// The paper's loop.
fn run_rounds(
    setting: &Setting,
    scope: Scope,
    pace: Pace,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    let saved = checkpoints.resume(link, progress)?;
    let mut plan = Plan::agree(setting, &scope, pace, saved, link, progress)?;
    let mut round = Round::new(setting, scope, link, watch);
    while !plan.is_done() {
        round.count(&plan)?;
        let totals = round.split(checkpoints.requests())?;
        plan.record(1, &totals.outcome);
        plan.followed = totals.followed;
        let backlog = round.update(&plan)?;
        let Some(selection) = plan.select(backlog, totals.any_parked) else {
            break;
        };
        round.serve(checkpoints, totals.requests, plan.rounds)?;
        if plan.leaves_to_first() {
            break;
        }
        round.select(selection, &plan);
        if plan.is_narrow() {
            let (rounds, outcome) = round.solo(&plan, checkpoints)?;
            plan.record(rounds, &outcome);
        }
    }
    Ok(Refined {
        is_stable: !plan.leaves_to_first(),
        signatures: round.local.signatures,
        partition: round.local.partition,
        blocks: plan.blocks,
        rounds: plan.rounds,
    })
}
