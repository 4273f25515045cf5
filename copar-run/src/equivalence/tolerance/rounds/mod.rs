//! Refinement that compares sums, not their hashes.
//!
//! In a round each [`voter`] sends the [`forms`] of its dirty states to their blocks' [`home`]s,
//! which sort the numbers into [`classes`] and split. [`lists`] finds the states that this touches.
//! Chains are left whole until nothing else splits, since most dissolve before. All that decides a
//! split is the set of forms in a block, so the result is the same for any workers.

mod classes;
mod forms;
mod home;
mod lists;
mod saving;
mod voter;

use copar_formats::progress::Progress;
use copar_transport::Link;

use self::home::Home;
use self::voter::Voter;
use crate::Error;
use crate::checkpoint::Checkpoints;
use crate::loading::setting::Setting;
use crate::partition::LocalPartition;
use crate::partition::Refined;
use crate::stats::{Phase, Stopwatch};

pub fn refine(
    setting: &Setting,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    let states = setting.manifest.states;
    let mut partition = LocalPartition::new(&setting.share, states);
    let mut home = Home::new(states, link.workers(), setting.question.tolerance);
    let (mut blocks, mut rounds, mut signatures, mut dirty) = (states.min(1), 0, 0, Vec::new());
    checkpoints.id_bound = states * saving::WORDS_PER_ID;
    if let Some((words, done)) = checkpoints.resume(link, progress)? {
        (dirty, blocks) = saving::unpack(setting, &words, &mut partition, &mut home, link)?;
        rounds = done;
    } else {
        partition.active.list(&mut dirty);
        if states > 0 && home.homes.of(0).0 == link.rank() {
            home.set_size(0, states);
        }
    }
    let mut voter = Voter::new(setting, partition).ok_or_else(|| {
        Error::Tolerance(
            "--tolerance needs the model's numbers to be 0, or between 1e-350 and 1e200 in size"
                .into(),
        )
    })?;
    voter.dirty = dirty;
    progress.begin("refining, blocks:", None);
    progress.advance(blocks);
    watch.lap(Phase::Load, link);
    while blocks < states {
        rounds += 1;
        signatures += voter.dirty.len() as u64;
        voter.vote(&home, link);
        link.exchange([])?;
        watch.lap(Phase::Sign, link);
        let outcome = home.split(link);
        let ([save, stop], met_chain) = (checkpoints.requests(), home.classes.met_chain.into());
        let [moved, added, met_chain, requests @ ..] =
            link.exchange([outcome.moved, outcome.blocks, met_chain, save, stop])?;
        watch.lap(Phase::Split, link);
        voter.follow(&mut home, link);
        blocks += added;
        progress.advance(added);
        watch.lap(Phase::Update, link);
        if moved > 0 {
            voter.select_predecessors(link)?;
        } else if met_chain > 0 {
            (home.classes.cuts_chains, home.classes.met_chain) = (true, false);
            voter.select_all();
        } else {
            break;
        }
        watch.lap(Phase::Mark, link);
        if requests != [0; 2] && blocks < states {
            let words = saving::pack(
                setting,
                &voter.partition.ids,
                &voter.dirty,
                home.classes.cuts_chains,
            );
            checkpoints.serve(requests, &words, rounds, link)?;
            watch.lap(Phase::Checkpoint, link);
        }
    }
    Ok(Refined {
        is_stable: true,
        partition: voter.partition,
        blocks,
        rounds,
        signatures,
    })
}
