//! The first half of a round: signatures go to the counters, and verdicts come back.

use bytemuck::{Pod, Zeroable};
use copar_transport::{Link, put, records};

use super::groups::Groups;
use super::message::{Count, Notice, Verdict};
use super::signer::Signed;
use super::sizes::{Sieve, Sizes};
use super::verdicts::Verdicts;
use crate::Error;
use crate::storage::memory;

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
pub struct Ballots {
    rank: usize,
    /// By counter.
    groups: Vec<Groups>,
    /// By counter, the groups of earlier instalments.
    sent: Vec<u32>,
    /// By sender, the part that each of its groups joined.
    received: Vec<Vec<u32>>,
    /// One for each count.
    tickets: Vec<Ticket>,
    /// For each dirty state, the low byte of its ticket's index. That rises in steps of 0 and 1.
    ticket_of: Vec<u8>,
    has_large: bool,
    large: Sieve,
}

impl Ballots {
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
            ticket_of: Vec::new(),
            has_large: false,
            large: Sieve::default(),
        }
    }

    /// Starts a round for `dirty` states, sent `instalment` at a time.
    pub fn begin(&mut self, dirty: usize, instalment: usize, blocks: &Sizes) {
        self.large = Sieve::of(blocks.large.keys());
        let workers = self.groups.len();
        // A guess: a table that is too small grows.
        let parts = dirty.min(self.parts().len() + instalment / 2);
        for (counter, groups) in self.groups.iter_mut().enumerate() {
            let sent = dirty.min(instalment) / workers;
            if counter == self.rank {
                groups.reset(parts, dirty + dirty / 8)
            } else {
                groups.reset(sent, sent)
            }
        }
        self.sent.fill(0);
        self.received.iter_mut().for_each(Vec::clear);
        self.tickets.clear();
        memory::reserve(&mut self.tickets, dirty);
        self.ticket_of.clear();
        memory::reserve(&mut self.ticket_of, dirty);
        self.has_large = false;
    }

    /// Adds the counts of the next dirty states.
    #[inline(always)]
    pub fn add(&mut self, Signed { counts, count_of }: Signed, blocks: &Sizes) {
        let (groups, sent) = (&mut self.groups[..], &self.sent[..]);
        let first = self.tickets.len();
        self.tickets.resize(first + counts.len(), Ticket::zeroed());
        let (homes, large) = (blocks.homes, self.large);
        let is_cached = groups[self.rank].is_cached();
        for (counts, tickets) in counts
            .chunks_mut(BATCH)
            .zip(self.tickets[first..].chunks_mut(BATCH))
        {
            for (count, ticket) in counts.iter_mut().zip(&mut *tickets) {
                let block = count.block.get();
                let mut counter = homes.of(block).0;
                if large.may_have(block) && blocks.large.contains_key(&block) {
                    count.block.raise_flag();
                    counter = blocks.counter_of_large(block, count.signature);
                    self.has_large = true;
                }
                groups[counter].prefetch(count.signature);
                ticket.counter = counter as u16;
            }
            if !is_cached {
                for (count, ticket) in counts.iter().zip(&*tickets) {
                    groups[usize::from(ticket.counter)].prefetch_group(count.signature);
                }
            }
            for (count, ticket) in counts.iter().zip(&mut *tickets) {
                let counter = usize::from(ticket.counter);
                ticket.group = sent[counter] + groups[counter].add(count);
            }
        }
        self.ticket_of
            .extend(count_of.iter().map(|count| count.wrapping_add(first as u8)));
    }

    /// Exchanges an instalment, after which this worker will add `upcoming` more states to the
    /// next. Returns whether any worker has more, and whether any has counted a large block.
    pub fn exchange(&mut self, upcoming: usize, link: &mut Link) -> Result<(bool, bool), Error> {
        self.send(upcoming, link);
        self.receive(link)
    }

    /// The first half of [`Self::exchange`]. The next instalment may be added before the second.
    pub fn send(&mut self, upcoming: usize, link: &mut Link) {
        link.clear();
        let workers = self.groups.len();
        for counter in (0..workers).filter(|&counter| counter != self.rank) {
            link.mail[counter]
                .extend_from_slice(bytemuck::cast_slice(&self.groups[counter].counts));
            self.sent[counter] += self.groups[counter].counts.len() as u32;
            self.groups[counter].reset(upcoming / workers, 0);
        }
        link.begin([upcoming as u64, u64::from(self.has_large)]);
    }

    /// The second half of [`Self::exchange`].
    pub fn receive(&mut self, link: &mut Link) -> Result<(bool, bool), Error> {
        let [more, large] = link.finish()?;
        let parts = &mut self.groups[self.rank];
        for (message, received) in link.mail.iter().zip(&mut self.received) {
            for counts in records::<Count>(message).chunks(BATCH) {
                counts
                    .iter()
                    .for_each(|count| parts.prefetch(count.signature));
                counts
                    .iter()
                    .for_each(|count| parts.prefetch_group(count.signature));
                received.extend(counts.iter().map(|count| parts.add(count)));
            }
        }
        Ok((more > 0, large > 0))
    }

    /// What this worker's counter has to judge.
    pub fn parts(&self) -> &[Count] {
        &self.groups[self.rank].counts
    }

    /// Adds the `verdicts` on the parts to the notices in the mail.
    pub fn answer(&self, verdicts: &[Verdict], link: &mut Link) {
        for (message, received) in link.mail.iter_mut().zip(&self.received) {
            message.reserve_exact(received.len() * size_of::<Verdict>());
            received
                .iter()
                .for_each(|&part| put(message, verdicts[part as usize]));
        }
    }

    /// Each counter's notices and verdicts in `mail`.
    fn answers<'a>(
        &'a self,
        mail: &'a [Vec<u8>],
    ) -> impl Iterator<Item = (&'a [Notice], &'a [Verdict])> {
        mail.iter().zip(&self.sent).map(|(message, &sent)| {
            let (notices, verdicts) =
                message.split_at(message.len() - sent as usize * size_of::<Verdict>());
            (records(notices), records(verdicts))
        })
    }

    /// The notices among the answers in `mail`.
    pub fn notices<'a>(&'a self, mail: &'a [Vec<u8>]) -> impl Iterator<Item = Notice> + 'a {
        self.answers(mail).flat_map(|(notices, _)| notices).copied()
    }

    /// The verdict on each dirty state, from the answers in `mail` and this counter's `own`.
    pub fn verdicts<'a>(
        &'a self,
        mail: &'a [Vec<u8>],
        own: &'a [Verdict],
    ) -> impl Iterator<Item = Verdict> + 'a {
        let (verdict, mut index) = (self.by_ticket(mail, own), 0);
        self.ticket_of.iter().map(move |low| {
            index += usize::from(low.wrapping_sub(index as u8));
            verdict(&self.tickets[index])
        })
    }

    #[inline(always)]
    fn by_ticket<'a>(
        &'a self,
        mail: &'a [Vec<u8>],
        own: &'a [Verdict],
    ) -> impl Fn(&Ticket) -> Verdict + 'a {
        let mut answers: Vec<_> = self.answers(mail).map(|(_, verdicts)| verdicts).collect();
        answers[self.rank] = own;
        move |ticket| answers[usize::from(ticket.counter)][ticket.group as usize]
    }

    /// Like [`Self::verdicts`], for so many more states at each call.
    #[inline]
    pub fn verdicts_in_batches<'a>(
        &'a self,
        mail: &'a [Vec<u8>],
        own: &'a [Verdict],
    ) -> impl FnMut(usize, &mut Verdicts) + 'a {
        let verdict = self.by_ticket(mail, own);
        let (mut rest, mut last) = (&self.ticket_of[..], 0);
        move |states, verdicts| {
            let lows = rest.split_off(..states).expect("a ticket for each state");
            let first = last + usize::from(lows[0].wrapping_sub(last as u8));
            last = first + usize::from(lows[states - 1].wrapping_sub(lows[0]));
            verdicts.fill(self.tickets[first..=last].iter().map(&verdict));
            for (index, low) in verdicts.index_of.iter_mut().zip(lows) {
                *index = low.wrapping_sub(first as u8);
            }
        }
    }
}
