//! Behavioural equivalence: the paper's rounds, until the partition is stable.

use std::time::Duration;

use copar_formats::progress::Progress;
use copar_transport::Link;

use super::Refined;
use crate::Error;
use crate::checkpoint::Checkpoints;
use crate::loading::setting::Setting;
use crate::round::Round;
use crate::schedule::plan::Plan;
use crate::stats::Stopwatch;

/// The most rows, of all nodes of the functor, that one rank takes over. Each costs it about 10
/// bytes.
const MOST_GATHERED_ROWS: u64 = 1 << 24;

/// A round that moves fewer states spends more time on a network than on them.
const NARROW: u64 = 256;

/// With a narrow round for every so many rows, even a fast network's latency has cost a tenth of what
/// one worker needs for everything.
const ROWS_PER_ROUND: u64 = 1 << 14;

/// A rank that goes on alone saves nothing, and is done well within this time.
const LONGEST_ALONE: Duration = Duration::from_secs(60);

/// The narrow rounds after which ranks leave the model to the first of them.
fn most_narrow_rounds(setting: &Setting, link: &Link) -> u64 {
    let rows: u64 = setting.manifest.rows.iter().sum();
    let checkpoint = setting.options.checkpoint.as_ref();
    let saves_often = checkpoint.is_some_and(|checkpoint| checkpoint.interval < LONGEST_ALONE);
    match link.shares_memory() || rows > MOST_GATHERED_ROWS || saves_often {
        true => u64::MAX,
        false => (rows / ROWS_PER_ROUND).max(setting.options.tuning.shared_rounds),
    }
}

pub fn refine(
    setting: &Setting,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    let saved = checkpoints.resume(link, progress)?;
    let mut plan = Plan::agree(setting, saved, link, progress)?;
    let (most_narrow, mut narrow) = (most_narrow_rounds(setting, link), 0);
    let mut is_stable = true;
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
        narrow += u64::from(plan.is_sparse() && totals.outcome.moved < NARROW);
        // After many wide rounds, most of the work is done and would be lost.
        if narrow > most_narrow && narrow > plan.rounds / 8 * 7 {
            is_stable = false;
            break;
        }
        round.select(selection, &plan);
        if plan.is_narrow() {
            let (rounds, outcome) = round.solo(&plan, checkpoints)?;
            plan.record(rounds, &outcome);
        }
    }
    Ok(Refined {
        is_stable,
        signatures: round.local.signatures,
        partition: round.local.partition,
        blocks: plan.blocks,
        rounds: plan.rounds,
    })
}
