//! Repeats rounds until the partition is stable, and picks the kind of each.
//!
//! Every choice here depends only on totals, so all workers make the same one.

use copar_formats::progress::Progress;
use copar_transport::Link;

use super::Refined;
use crate::checkpoint::Checkpoints;
use crate::count::signer::Basis;
use crate::loading::setting::Setting;
use crate::round::Refinement;
use crate::stats::{Phase, Stopwatch};
use crate::{Algorithm, Error};

pub fn refine(
    setting: &Setting,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    let Setting {
        manifest,
        share,
        keys,
        options,
        ..
    } = setting;
    let (states, tuning, is_plain) = (
        manifest.states,
        &options.tuning,
        options.algorithm == Algorithm::Plain,
    );
    let (mut saved, mut rounds) = checkpoints
        .resume(link, progress)?
        .map_or((None, 0), |(ids, rounds)| (Some(ids), rounds - 1));
    let mut refinement = Refinement::new(manifest, share, keys, options.algorithm, tuning, link);
    let (mut blocks, mut active, mut wasteful_sweeps) = (states.min(1), states, 0);
    let mut basis = Basis::Outputs;
    progress.begin("refining, blocks:", None);
    progress.advance(blocks);
    refinement.select_active();
    watch.lap(Phase::Load, link);
    while blocks < states {
        rounds += 1;
        let any_large = refinement.count(saved.as_ref().map_or(basis, Basis::Saved), link)?;
        watch.lap(Phase::Sign, link);
        let totals = refinement.split(any_large, checkpoints.requests(), link)?;
        watch.lap(Phase::Split, link);
        refinement.apply(link);
        blocks += totals.blocks;
        progress.advance(totals.blocks);
        // A round that only restores a checkpoint says nothing about stability.
        let was_restoring = saved.take().is_some();
        if (totals.moved == 0 && !totals.any_parked && !was_restoring) || blocks == states {
            break;
        }
        watch.lap(Phase::Update, link);
        checkpoints.serve(totals.requests, &refinement.partition.ids, rounds, link)?;
        watch.lap(Phase::Checkpoint, link);

        // Predecessor lists cost a few sweeps to build, so they wait until as many were wasted.
        // The first round never counts: its signatures are not those that later rounds remember.
        active -= if is_plain { 0 } else { totals.alone };
        wasteful_sweeps += u32::from(
            matches!(basis, Basis::Successors) && totals.moved * tuning.sweep_ratio < active,
        );
        let is_sparse = refinement.is_sparse() || wasteful_sweeps >= tuning.wasteful_sweeps;
        refinement.update(is_sparse, link)?;
        watch.lap(Phase::Update, link);
        match is_sparse {
            true if totals.moved == 0 => refinement.select_parked(),
            true => refinement.select_predecessors(link),
            false if is_plain => {}
            false => refinement.select_active(),
        }
        basis = if is_plain {
            Basis::Everything
        } else {
            Basis::Successors
        };
        watch.lap(Phase::Mark, link);
    }
    watch.lap(Phase::Update, link);
    Ok(Refined {
        signatures: refinement.signatures,
        partition: refinement.partition,
        blocks,
        rounds,
    })
}
