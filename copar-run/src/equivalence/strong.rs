//! Behavioural equivalence: the paper's rounds, until the partition is stable.

use copar_formats::progress::Progress;
use copar_transport::Link;

use super::Refined;
use crate::Error;
use crate::checkpoint::Checkpoints;
use crate::loading::setting::Setting;
use crate::round::Round;
use crate::schedule::plan::Plan;
use crate::stats::Stopwatch;

pub fn refine(
    setting: &Setting,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    let saved = checkpoints.resume(link, progress)?;
    let mut plan = Plan::agree(setting, saved, link, progress)?;
    let mut round = Round::new(setting, link, watch);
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
