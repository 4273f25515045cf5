//! Narrow rounds on threads: the first goes on for all, with no exchange.

use copar_formats::bits::ones;
use copar_transport::records;

use super::local::Local;
use crate::count::counter::Outcome;
use crate::count::groups::Groups;
use crate::count::message::{Count, Notice};
use crate::count::signer::Basis;
use crate::schedule::backlog::Release;
use crate::signature::Digest;
use crate::storage::ids::U40;
use crate::update::moves;

/// This few dirty states may be told apart without signing them.
const FEW: usize = 8;

/// When a solo ends.
pub struct Limits<'a> {
    /// The moved slots that a round follows up.
    pub budget: u64,
    /// The dirty states that are worth sharing.
    pub dirty: usize,
    /// The followed edges at which the plan changes.
    pub followed: u64,
    /// Whether a state with a moved successor may have kept its signature.
    pub may_cancel: bool,
    /// Whether somebody waits for the workers to meet.
    pub is_awaited: &'a dyn Fn(u64) -> bool,
}

#[derive(Default)]
struct Solo {
    groups: Groups,
    /// The group of each state that is counted, worker by worker.
    group_of: Vec<u32>,
    notices: Vec<Vec<u8>>,
    mail: Vec<Vec<u8>>,
}

/// Runs rounds from the dirty states of all `workers` on, and leaves them with those of the next.
/// Returns the number of rounds, and what they did.
pub fn run(workers: &mut [&mut Local], limits: &Limits) -> (u64, Outcome) {
    trade_sizes(workers);
    let large = workers[0].counter.blocks.suspend_large();
    let mut solo = Solo {
        notices: vec![Vec::new()],
        mail: vec![Vec::new(); workers.len()],
        ..Solo::default()
    };
    let (mut rounds, mut total) = (0, Outcome::default());
    loop {
        let dirty = workers.iter().map(|worker| worker.dirty.len()).sum();
        let followed: u64 = workers.iter().map(|worker| worker.followed()).sum();
        if dirty > limits.dirty || followed >= limits.followed || (limits.is_awaited)(rounds) {
            break;
        }
        rounds += 1;
        solo.count(workers, dirty, limits.may_cancel);
        total += workers[0]
            .counter
            .split_with(&solo.groups.counts, None, &mut solo.notices);
        solo.apply(workers);
        solo.update(workers);
        let release = release(workers, limits.budget);
        workers
            .iter_mut()
            .for_each(|worker| worker.follow(release.map_or(0, |release| release.class)));
        if release.is_none() {
            break;
        }
    }
    workers[0].counter.blocks.restore_large(large);
    trade_sizes(workers);
    let large = workers[0].counter.blocks.large.clone();
    workers[1..]
        .iter_mut()
        .for_each(|worker| worker.counter.blocks.large.clone_from(&large));
    (rounds, total)
}

/// Gives the first worker's counter the sizes of all blocks, or gives them back.
fn trade_sizes(workers: &mut [&mut Local]) {
    let [first, others @ ..] = workers else {
        return;
    };
    for (home, other) in (1..).zip(others) {
        first.counter.blocks.trade(home, &mut other.counter.blocks);
    }
}

fn release(workers: &[&mut Local], budget: u64) -> Option<Release> {
    let backlogs = || workers.iter().filter_map(|worker| worker.backlog.as_ref());
    let used = backlogs().fold(0, |used, backlog| used | backlog.used());
    let count = |class| (class, backlogs().map(|backlog| backlog.count(class)).sum());
    Release::of_counts(ones(used.into()).map(|class| count(class as usize)), budget)
}

impl Solo {
    fn count(&mut self, workers: &mut [&mut Local], dirty: usize, may_cancel: bool) {
        self.group_of.clear();
        if dirty <= FEW && !may_cancel && self.count_apart(workers) {
            return;
        }
        self.groups.reset(dirty, dirty);
        for worker in workers.iter_mut().filter(|worker| !worker.dirty.is_empty()) {
            worker.sign(0..worker.dirty.len(), Basis::Successors, |signed, _| {
                let (mut run, mut group) = (None, 0);
                for &next in signed.count_of {
                    if run.replace(next) != Some(next) {
                        group = self.groups.add(&signed.counts[usize::from(next)]);
                    }
                    self.group_of.push(group);
                }
            });
        }
    }

    /// A dirty state is a part of its own, whatever its signature, if no other of its block has
    /// edges into the same followed blocks. Returns false unless that is known of all.
    fn count_apart(&mut self, workers: &mut [&mut Local]) -> bool {
        let (parts, mut touched) = (&mut self.groups.counts, [None; FEW]);
        parts.clear();
        for worker in workers.iter() {
            let (ids, frontier) = (&worker.partition.ids, worker.frontier.as_ref());
            for &state in &worker.dirty {
                let block = ids.get(state);
                let own = frontier.and_then(|frontier| frontier.touched_blocks(state, ids));
                let may_be_alike = |(part, other): (&Count, _)| {
                    part.block.get() == block && own.zip(other).is_none_or(|(a, b)| a == b)
                };
                if parts.iter().zip(touched).any(may_be_alike) {
                    return false;
                }
                touched[parts.len()] = own;
                parts.push(Count {
                    signature: Digest::default(),
                    block: U40::new(block),
                    states: U40::flagged(1, true),
                });
            }
        }
        self.group_of.extend(0..parts.len() as u32);

        true
    }

    fn apply(&mut self, workers: &mut [&mut Local]) {
        let verdicts = std::mem::take(&mut workers[0].counter.verdicts);
        let mut groups = &self.group_of[..];
        for worker in workers.iter_mut() {
            worker.rename(records::<Notice>(&self.notices[0]));
            if worker.counted() > 0 {
                worker.apply(|states, batch| {
                    let own = groups.split_off(..states).expect("a group for each state");
                    batch.fill(own.iter().map(|&group| verdicts[group as usize]));
                    for (own, index) in batch.index_of[..states].iter_mut().enumerate() {
                        *index = own as u8;
                    }
                });
            }
        }
        self.notices[0].clear();
        workers[0].counter.verdicts = verdicts;
    }

    fn update(&mut self, workers: &mut [&mut Local]) {
        for worker in workers.iter_mut().filter(|worker| !worker.moved.is_empty()) {
            if let Some(backlog) = &worker.backlog {
                moves::send(
                    &worker.share.in_sets,
                    &worker.moved,
                    usize::MAX,
                    &worker.partition.ids,
                    backlog,
                    &mut self.mail,
                );
            }
            worker.moved.clear();
        }
        for (worker, message) in workers.iter_mut().zip(&mut self.mail) {
            if let Some(backlog) = worker.backlog.as_mut().filter(|_| !message.is_empty()) {
                moves::receive(message, &mut worker.partition.ids, backlog);
                message.clear();
            }
        }
    }
}
