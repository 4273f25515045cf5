//! The first half of a round: signatures go to the counters, and verdicts come back.

use bytemuck::{Pod, Zeroable};

use crate::Error;
use crate::blocks::Blocks;
use crate::groups::Groups;
use crate::ids::U40;
use crate::message::{Count, Notice, Verdict, put, records};
use crate::transport::Link;

/// How many counts are prefetched before they are added.
const BATCH: usize = 64;

/// Where a dirty state will find its verdict.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Ticket {
    counter: u16,
    /// The number of its group among all that went to that counter this round.
    group: u32,
}

/// The groups of a round.
///
/// Those for other counters are sent in instalments, which keeps their tables in the cache. Those
/// for this worker's own counter go straight into its parts.
pub struct Counting {
    rank: usize,
    /// By counter.
    groups: Vec<Groups>,
    /// By counter, the groups of earlier instalments.
    sent: Vec<u32>,
    /// By sender, the part that each of its groups joined.
    received: Vec<Vec<u32>>,
    /// One for each dirty state.
    tickets: Vec<Ticket>,
    has_large: bool,
}

impl Counting {
    pub fn new(rank: usize, workers: usize) -> Self {
        let groups = std::iter::repeat_with(Groups::default)
            .take(workers)
            .collect();
        Self {
            rank,
            groups,
            sent: vec![0; workers],
            received: vec![Vec::new(); workers],
            tickets: Vec::new(),
            has_large: false,
        }
    }

    /// Starts a round for `dirty` states, sent `instalment` at a time.
    pub fn begin(&mut self, dirty: usize, instalment: usize) {
        let workers = self.groups.len();
        // Parts multiply quickly in early rounds.
        let parts = dirty.min(self.parts().len() * 2 + instalment / 2);
        for (counter, groups) in self.groups.iter_mut().enumerate() {
            groups.reset(if counter == self.rank {
                parts
            } else {
                dirty.min(instalment) / workers
            });
        }
        self.sent.fill(0);
        self.received.iter_mut().for_each(Vec::clear);
        self.tickets.clear();
        self.tickets.reserve(dirty);
        self.has_large = false;
    }

    /// Adds a count for each of the next dirty states.
    #[inline]
    pub fn add(&mut self, counts: &mut [Count], blocks: &Blocks) {
        for counts in counts.chunks_mut(BATCH) {
            let mut counters = [0; BATCH];
            for (count, counter) in counts.iter_mut().zip(&mut counters) {
                let (chosen, is_large) = blocks.counter_of(count.block.get(), count.signature);
                count.block = U40::flagged(count.block.get(), is_large);
                self.has_large |= is_large;
                self.groups[chosen].prefetch(count);
                *counter = chosen;
            }
            let ticket = |(count, counter): (&Count, usize)| Ticket {
                counter: counter as u16,
                group: self.sent[counter] + self.groups[counter].add(count),
            };
            self.tickets.extend(counts.iter().zip(counters).map(ticket));
        }
    }

    /// Exchanges an instalment, after which this worker will add `upcoming` more states to the
    /// next. Returns whether any worker has more, and whether any has counted a large block.
    pub fn exchange(&mut self, upcoming: usize, link: &mut Link) -> Result<(bool, bool), Error> {
        link.clear();
        let workers = self.groups.len();
        for counter in (0..workers).filter(|&counter| counter != self.rank) {
            link.mail[counter]
                .extend_from_slice(bytemuck::cast_slice(&self.groups[counter].counts));
            self.sent[counter] += self.groups[counter].counts.len() as u32;
            self.groups[counter].reset(upcoming / workers);
        }
        let [more, large] = link.exchange([upcoming as u64, u64::from(self.has_large)])?;
        let parts = &mut self.groups[self.rank];
        for (message, received) in link.mail.iter().zip(&mut self.received) {
            for counts in records::<Count>(message).chunks(BATCH) {
                counts.iter().for_each(|count| parts.prefetch(count));
                received.extend(counts.iter().map(|count| parts.add(count)));
            }
        }
        Ok((more > 0, large > 0))
    }

    /// What this worker's counter has to judge.
    pub fn parts(&self) -> &[Count] {
        &self.groups[self.rank].counts
    }

    /// Puts the `verdicts` on the parts and the `notices` into the mail.
    pub fn answer(&self, verdicts: &[Verdict], notices: &[Vec<u8>], link: &mut Link) {
        link.clear();
        for ((message, received), notices) in link.mail.iter_mut().zip(&self.received).zip(notices)
        {
            message.reserve(received.len() * size_of::<Verdict>() + notices.len());
            received
                .iter()
                .for_each(|&part| put(message, verdicts[part as usize]));
            message.extend_from_slice(notices);
        }
    }

    /// The notices among the answers in `mail`.
    pub fn notices<'a>(&'a self, mail: &'a [Vec<u8>]) -> impl Iterator<Item = Notice> + 'a {
        mail.iter()
            .zip(&self.sent)
            .flat_map(|(message, &sent)| records(&message[sent as usize * size_of::<Verdict>()..]))
            .copied()
    }

    /// The verdict on each dirty state, from the answers in `mail` and this counter's `own`.
    #[inline]
    pub fn verdicts<'a>(
        &'a self,
        mail: &'a [Vec<u8>],
        own: &'a [Verdict],
    ) -> impl Iterator<Item = Verdict> + 'a {
        let answer = |(message, &sent): (&'a Vec<u8>, &u32)| {
            records(&message[..sent as usize * size_of::<Verdict>()])
        };
        let mut answers: Vec<&[Verdict]> = mail.iter().zip(&self.sent).map(answer).collect();
        answers[self.rank] = own;
        self.tickets
            .iter()
            .map(move |ticket| answers[usize::from(ticket.counter)][ticket.group as usize])
    }
}
