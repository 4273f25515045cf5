//! Finishes a search on one worker.

use copar_transport::{Link, put};

use super::search::Search;
use super::tarjan::for_each_component;
use crate::Error;
use crate::graph::election::{number_with, priority};
use crate::graph::layout::Numbers;
use crate::graph::lists::Lists;
use crate::graph::messages::{read, release, take};

const GATHERER: usize = 0;

pub fn finish(search: &mut Search, link: &mut Link) -> Result<(), Error> {
    let open = search.open_nodes();
    send(search, &open, link)?;
    let [edges] = link.exchange([(link.mail[GATHERER].len() / 4) as u64])?;
    let room = if link.rank() == GATHERER { edges } else { 0 };
    let mut successors = Lists::with_room(room as usize / 4, room as usize);
    let (mut numbers, mut ends) = (Vec::new(), Vec::new());
    for message in &mut link.mail {
        let mut rest = &std::mem::take(message)[..];
        while !rest.is_empty() {
            numbers.push(take::<u64>(&mut rest));
            for _ in 0..take::<u32>(&mut rest) {
                successors.items.push(take::<u32>(&mut rest));
            }
            successors.close()?;
        }
        ends.push(numbers.len());
    }
    for_each_component(&successors, numbers.len(), &mut |members| {
        let priorities = members.iter().map(|&it| priority(numbers[it as usize], 0));
        let leader = number_with(priorities.max().unwrap_or(0));
        members.iter().for_each(|&it| numbers[it as usize] = leader);
    });
    drop(successors);
    let mut start = 0;
    for (message, end) in link.mail.iter_mut().zip(ends) {
        message.extend_from_slice(bytemuck::cast_slice(&numbers[start..end]));
        start = end;
    }
    link.exchange([])?;
    for (node, leader) in open.into_iter().zip(read(&link.mail[GATHERER])) {
        search.leaders[node as usize] = leader;
    }
    release(link);
    Ok(())
}

/// Writes each `open` node's number, degree and successors, which go by their places among the
/// open nodes of all workers.
fn send(search: &Search, open: &[u32], link: &mut Link) -> Result<(), Error> {
    let layout = &search.graph.layout;
    let mut places = vec![0; layout.own() as usize];
    for (&node, place) in open.iter().zip(Numbers::agree(open.len(), link)?.first..) {
        places[node as usize] = place as u32;
    }
    let places = layout.spread(|node| places[node as usize].into(), link)?;
    link.clear();
    let message = &mut link.mail[GATHERER];
    for &node in open {
        put(message, layout.numbers.first + u64::from(node));
        put(message, search.successors(node).count() as u32);
        for target in search.successors(node) {
            put(message, places[target as usize] as u32);
        }
    }
    Ok(())
}
