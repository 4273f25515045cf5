//! Explores on ranks that share no memory, each of which holds a share of the states.
//!
//! While searching, a state belongs to the rank that its hash names. The states are then dealt out
//! again in ascending order, so that each rank has a range of the numbers that one process would give.

use std::collections::VecDeque;

use copar_formats::free_memory;

use crate::space::sort_states;
use crate::table::{Table, hash};
use crate::{Limits, Search, StateSpace, TooLarge};

/// A rank sends about this many words in one exchange.
pub const WORDS_PER_EXCHANGE: usize = 1 << 16;

/// The ranks of a search. All make the same exchanges in the same order.
pub trait Peers: Sync {
    /// This rank's number.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn count(&self) -> usize;

    /// Sends `mail[r]` to each rank `r`, and replaces it by what that rank sent here.
    fn exchange(&self, mail: &mut [Vec<u64>]) -> Result<(), Abandoned>;
}

/// Another rank has failed, and says why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Abandoned;

/// Why a rank left a search.
#[derive(Debug, PartialEq, Eq)]
pub enum RankFailure<E> {
    /// The successor function failed, with this cause and at this state.
    Fault(E, Vec<u64>),
    /// The system is too large.
    TooLarge(TooLarge),
    /// Another rank has left.
    Abandoned,
}

impl<E> From<TooLarge> for RankFailure<E> {
    fn from(limit: TooLarge) -> Self {
        Self::TooLarge(limit)
    }
}

impl<E> From<Abandoned> for RankFailure<E> {
    fn from(_: Abandoned) -> Self {
        Self::Abandoned
    }
}

/// One rank's range of the numbered states.
#[derive(Debug)]
pub struct Share {
    /// Its states, numbered from 0.
    pub own: StateSpace,
    /// The number that its first state has among all.
    pub first: u64,
    /// The states of all ranks.
    pub states: u64,
    /// The successors of the states of all ranks, with repeats.
    pub edges: u64,
    /// For each rank the least state that it would own.
    bounds: Vec<Vec<u64>>,
}

/// Exchanges `mail`, and adds up one `term` of each rank on the way.
fn exchange_adding(peers: &dyn Peers, mail: &mut [Vec<u64>], term: u64) -> Result<u64, Abandoned> {
    mail.iter_mut().for_each(|message| message.push(term));
    peers.exchange(mail)?;
    Ok(mail.iter_mut().filter_map(Vec::pop).sum())
}

/// Every rank's `own`.
fn gather(peers: &dyn Peers, own: &[u64]) -> Result<Vec<Vec<u64>>, Abandoned> {
    let mut mail = vec![own.to_vec(); peers.count()];
    peers.exchange(&mut mail).map(|()| mail)
}

fn total(peers: &dyn Peers, own: u64) -> Result<u64, Abandoned> {
    exchange_adding(peers, &mut vec![Vec::new(); peers.count()], own)
}

/// Like [`explore`](crate::explore), on one thread of each rank. Every rank is given all initial states.
///
/// `run_length` is told the numbers of states and of edges. Each rank's range then starts at a
/// multiple of what it returns.
pub fn explore_on_ranks<E>(
    search: &Search,
    peers: &dyn Peers,
    successors: impl FnMut(&[u64], &mut Vec<u64>) -> Result<(), E>,
    run_length: impl FnOnce(u64, u64) -> u64,
) -> Result<Share, RankFailure<E>> {
    let (table, edges) = visit(search, peers, successors)?;
    let (states, edges) = (total(peers, table.len as u64)?, total(peers, edges)?);
    let out_of_memory = TooLarge::Memory { found: states };
    let mut found = vec![0; table.len * search.words];
    table.copy_states(0..table.slots, &mut found);
    drop(table);
    sort_states(&mut found, search.words, 1, &|_| search.progress.advance(0));

    let run = run_length(states, edges);
    let runs = u128::from(states.div_ceil(run)) * peers.rank() as u128 / peers.count() as u128;
    let first = states.min(runs as u64 * run);
    let found: Sorted = (&found, search.words);
    let bounds = gather(peers, &select(peers, found, first)?)?;
    let table = deal(peers, found, &bounds)?.ok_or(out_of_memory)?;
    Ok(Share {
        own: StateSpace::new(search, vec![table], 0)?,
        first,
        states,
        edges,
        bounds,
    })
}

/// The states that this rank's hash values own, and the number of their successors.
fn visit<E>(
    search: &Search,
    peers: &dyn Peers,
    mut successors: impl FnMut(&[u64], &mut Vec<u64>) -> Result<(), E>,
) -> Result<(Table, u64), RankFailure<E>> {
    let (words, ranks) = (search.words, peers.count());
    let host = hash(
        &free_memory::host()
            .bytes()
            .map(u64::from)
            .collect::<Vec<_>>(),
    );
    let neighbours = gather(peers, &[host])?
        .into_iter()
        .filter(|other| other[0] == host);
    let limits = Limits::among(search, neighbours.count() as u64);
    // The table takes the high bits of a hash, so the owner is chosen by the low ones.
    let owner =
        |state: &[u64]| (((hash(state) & u64::from(u32::MAX)) * ranks as u64) >> 32) as usize;
    let mut mail = vec![Vec::new(); ranks];
    let own = search
        .initial
        .chunks_exact(words)
        .filter(|state| owner(state) == peers.rank());
    mail[peers.rank()].extend(own.flatten());

    search.progress.begin("exploring", None);
    let mut table = Table::new(words).map_err(|_| TooLarge::Memory { found: 0 })?;
    let (mut waiting, mut reached) = (VecDeque::<Vec<u64>>::new(), Vec::new());
    let (mut found, mut expanded, mut edges) = (0, 0, 0);
    loop {
        let mut new = Vec::new();
        for message in &mut mail {
            let added = table.insert_all(message, |state| new.extend_from_slice(state));
            added.map_err(|_| TooLarge::Memory { found })?;
            message.clear();
        }
        waiting.push_back(new);
        reached.clear();
        while let Some(states) = waiting
            .front_mut()
            .filter(|_| reached.len() < WORDS_PER_EXCHANGE)
        {
            let Some(start) = states.len().checked_sub(words) else {
                waiting.pop_front();
                continue;
            };
            if let Err(cause) = successors(&states[start..], &mut reached) {
                return Err(RankFailure::Fault(cause, states.split_off(start)));
            }
            states.truncate(start);
            expanded += 1;
        }
        edges += (reached.len() / words) as u64;
        crate::with_constant_width!(words, {
            for state in reached.chunks_exact(words) {
                mail[owner(state)].extend(state.iter().copied());
            }
        });
        let own = [
            table.len as u64,
            table.len as u64 - expanded,
            reached.len() as u64,
        ];
        mail.iter_mut().for_each(|message| message.extend(own));
        peers.exchange(&mut mail)?;
        let mut all = [0; 3];
        for message in &mut mail {
            let counts = message.drain(message.len() - own.len()..);
            all.iter_mut()
                .zip(counts)
                .for_each(|(sum, count)| *sum += count);
        }
        let [now_found, now_waiting, sent] = all;
        search.progress.waiting(now_waiting);
        search.progress.advance(now_found - found);
        found = now_found;
        limits.check_share(table.len as u64, found)?;
        if now_waiting == 0 && sent == 0 {
            return Ok((table, edges));
        }
    }
}

/// States in ascending order, and the words of each.
type Sorted<'a> = (&'a [u64], usize);

/// How many of `states` are less than `bound`.
fn count_below((states, words): Sorted, bound: &[u64]) -> usize {
    let (mut low, mut high) = (0, states.len() / words);
    while low < high {
        let middle = low.midpoint(high);
        match states[middle * words..][..words] < *bound {
            true => low = middle + 1,
            false => high = middle,
        }
    }
    low
}

/// The state with this `number` among those of all ranks, or a bound above all. It is found bit by
/// bit, as the greatest value with at most `number` states below it.
fn select(peers: &dyn Peers, own: Sorted, number: u64) -> Result<Vec<u64>, Abandoned> {
    let mut state = vec![0; own.1];
    for (word, bit) in (0..own.1).flat_map(|word| (0..64).rev().map(move |bit| (word, 1 << bit))) {
        state[word] |= bit;
        let mut mail = gather(peers, &state)?;
        for message in &mut mail {
            *message = vec![count_below(own, message) as u64];
        }
        peers.exchange(&mut mail)?;
        if mail.iter().map(|count| count[0]).sum::<u64>() > number {
            state[word] &= !bit;
        }
    }
    Ok(state)
}

/// Sends each of the states in `own` to the rank whose range has it, and returns those that come
/// here, unless they do not fit the memory.
fn deal(peers: &dyn Peers, own: Sorted, bounds: &[Vec<u64>]) -> Result<Option<Table>, Abandoned> {
    let (mut rest, words) = own;
    let mut parts = vec![&[][..]; bounds.len()];
    for (part, bound) in parts.iter_mut().zip(bounds).rev() {
        (rest, *part) = rest.split_at(count_below((rest, words), bound) * words);
    }
    let mut mail: Vec<_> = parts
        .iter()
        .map(|part| vec![(part.len() / words) as u64])
        .collect();
    peers.exchange(&mut mail)?;
    let coming = mail.iter().map(|count| count[0] as usize).sum();
    let Ok(mut table) = Table::with_room(words, coming) else {
        return Ok(None);
    };
    let piece = (WORDS_PER_EXCHANGE / words / bounds.len()).max(1) * words;
    loop {
        for (message, part) in mail.iter_mut().zip(&mut parts) {
            let now;
            (now, *part) = part.split_at(piece.min(part.len()));
            now.clone_into(message);
        }
        let left = parts.iter().map(|part| part.len() as u64).sum();
        let left = exchange_adding(peers, &mut mail, left)?;
        if mail
            .iter()
            .any(|states| table.insert_all(states, |_| {}).is_err())
        {
            return Ok(None);
        }
        if left == 0 {
            return Ok(Some(table));
        }
    }
}

impl Share {
    /// The rank that has `state`.
    #[inline]
    pub fn owner(&self, state: &[u64]) -> usize {
        self.bounds[1..].partition_point(|bound| bound[..] <= *state)
    }

    /// Like [`StateSpace::number_all`], for states of any rank. The other ranks must be in this call
    /// too, or in [`Self::serve`].
    pub fn number_all(
        &self,
        peers: &dyn Peers,
        states: &[u64],
        numbers: &mut Vec<u64>,
    ) -> Result<(), Abandoned> {
        let (words, start) = (self.bounds[0].len(), numbers.len());
        let mut mail = vec![Vec::new(); peers.count()];
        crate::with_constant_width!(words, {
            for state in states.chunks_exact(words) {
                let owner = self.owner(state);
                mail[owner].extend(state.iter().copied());
                numbers.push(owner as u64);
            }
        });
        self.answer(peers, &mut mail, true)?;
        let mut answers: Vec<_> = mail.iter().map(|numbers| numbers.iter()).collect();
        for number in &mut numbers[start..] {
            *number = *(answers[*number as usize].next()).expect("each question has an answer");
        }
        Ok(())
    }

    /// Answers the other ranks until none has more to ask.
    pub fn serve(&self, peers: &dyn Peers) -> Result<(), Abandoned> {
        while self.answer(peers, &mut vec![Vec::new(); peers.count()], false)? {}
        Ok(())
    }

    /// Replaces the states in `mail` by their numbers, and tells whether any rank is still asking.
    fn answer(
        &self,
        peers: &dyn Peers,
        mail: &mut [Vec<u64>],
        is_asking: bool,
    ) -> Result<bool, Abandoned> {
        let asking = exchange_adding(peers, mail, is_asking.into())?;
        for message in &mut *mail {
            let mut numbers = Vec::with_capacity(message.len());
            self.own.number_all(message, &mut numbers);
            numbers
                .iter_mut()
                .for_each(|number: &mut u64| *number += self.first);
            *message = numbers;
        }
        peers.exchange(mail).map(|()| asking > 0)
    }
}
