//! Lets things with equal keys, on whichever workers, agree on one of them as their leader.

use copar_transport::{Link, put};

use super::distinct::Distinct;
use super::messages::{read, read_all, release};
use crate::Error;
use crate::signature::Digest;

const NUMBER_BITS: u32 = 40;

/// Orders numbers as if at random, so that leaders spread over the workers. The number stays in
/// the low bits, and no priority has all bits set.
pub fn priority(number: u64, salt: u64) -> u64 {
    let hash = Digest(salt, 0).absorb_word(number).finish().0;
    hash << NUMBER_BITS | number
}

/// The number that has `priority`.
pub fn number_with(priority: u64) -> u64 {
    priority & ((1 << NUMBER_BITS) - 1)
}

/// The leader's number for each of `keys`, whose own numbers count from `first`.
pub fn elect(
    keys: &mut dyn Iterator<Item = Digest>,
    first: u64,
    link: &mut Link,
) -> Result<Vec<u64>, Error> {
    let (mut distinct, mut best) = (Distinct::default(), Vec::new());
    let vote = |distinct: &mut Distinct, best: &mut Vec<u64>, key, candidate: u64| {
        let index = distinct.add(key) as usize;
        best.resize(distinct.digests.len(), 0);
        best[index] = candidate.max(best[index]);
        index as u64
    };
    let mut leaders: Vec<_> = (keys.zip(first..))
        .map(|(key, number)| vote(&mut distinct, &mut best, key, priority(number, 0)))
        .collect();

    let workers = link.workers() as u64;
    let home = |key: &Digest| (key.1 % workers) as usize;
    let keys = std::mem::take(&mut distinct).digests;
    link.clear();
    for (key, candidate) in keys.iter().zip(std::mem::take(&mut best)) {
        put(&mut link.mail[home(key)], [key.0, key.1, candidate]);
    }
    link.exchange([])?;
    let votes: Vec<_> = read_all::<[u64; 3]>(&link.mail)
        .map(|[a, b, candidate]| vote(&mut distinct, &mut best, Digest(a, b), candidate))
        .collect();
    let mut votes = votes.into_iter();
    for message in &mut link.mail {
        let count = message.len() / size_of::<[u64; 3]>();
        message.clear();
        (votes.by_ref().take(count)).for_each(|index| put(message, best[index as usize]));
    }
    link.exchange([])?;

    let mut answers: Vec<_> = link.mail.iter().map(|message| read(message)).collect();
    let answer = |key| answers[home(key)].next().expect("an answer for each key");
    let winners: Vec<u64> = keys.iter().map(answer).collect();
    for leader in &mut leaders {
        *leader = number_with(winners[*leader as usize]);
    }
    drop(answers);
    release(link);
    Ok(leaders)
}
