//! How the counters share the splitting of a large block, of which each has some parts.

use copar_transport::{Link, records};
use foldhash::HashMap;

use super::message::{Count, Tally};
use super::sizes::Sizes;
use crate::Error;

/// One counter's role in splitting a large block.
pub struct Role {
    /// Where the ids end that its parts take.
    pub rest: u64,
    /// Whether it has the largest part, and so has the last word.
    pub leads: bool,
    /// If it leads, the largest of its parts so far.
    pub largest: Option<u32>,
}

/// This counter's role for each large block that is dirty. Counters take ids from the top in the
/// order of their ranks, but the leader goes last.
pub fn agree(
    parts: &[Count],
    blocks: &Sizes,
    link: &mut Link,
) -> Result<HashMap<u64, Role>, Error> {
    link.clear();
    tally(parts)
        .values()
        .for_each(|tally| link.broadcast(bytemuck::bytes_of(tally)));
    link.exchange([])?;
    let rank = link.rank();
    let tallies = || {
        link.mail.iter().enumerate().flat_map(|(counter, message)| {
            records::<Tally>(message)
                .iter()
                .map(move |&tally| (counter, tally))
        })
    };
    let mut leaders = HashMap::default();
    for (
        counter,
        Tally {
            block,
            largest_part,
            ..
        },
    ) in tallies()
    {
        let leader = leaders.entry(block).or_insert((0, 0));
        *leader = (largest_part, counter).max(*leader);
    }
    let mut roles = HashMap::default();
    for (counter, Tally { block, states, .. }) in tallies() {
        let leader = leaders[&block].1;
        let role = roles.entry(block).or_insert_with(|| Role {
            rest: blocks.large[&block],
            leads: leader == rank,
            largest: None,
        });
        if counter != leader && (role.leads || counter < rank) {
            role.rest -= states;
        }
    }
    Ok(roles)
}

/// This counter's role for each large block that it has parts of, if those are all the parts.
pub fn lead(parts: &[Count], blocks: &Sizes) -> HashMap<u64, Role> {
    let role = |block| {
        (
            block,
            Role {
                rest: blocks.large[&block],
                leads: true,
                largest: None,
            },
        )
    };
    tally(parts).into_keys().map(role).collect()
}

fn tally(parts: &[Count]) -> HashMap<u64, Tally> {
    let mut tallies = HashMap::default();
    for part in parts.iter().filter(|part| part.block.flag()) {
        let block = part.block.get();
        let tally = tallies.entry(block).or_insert(Tally {
            block,
            states: 0,
            largest_part: 0,
        });
        tally.states += part.states.get();
        tally.largest_part = part.states.get().max(tally.largest_part);
    }
    tallies
}
