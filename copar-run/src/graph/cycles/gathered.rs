//! Finishes a search on one worker, with Tarjan's algorithm.

use copar_transport::{Link, put};

use super::search::Search;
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
    for_each_component(&successors, numbers.len(), |members| {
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

/// A node's index is its height on the stack of unfinished nodes.
fn for_each_component(successors: &Lists<u32>, nodes: usize, mut visit: impl FnMut(&[u32])) {
    const UNSEEN: u32 = 0;
    const FINISHED: u32 = u32::MAX;
    let (mut lows, mut unfinished) = (vec![UNSEEN; nodes], Vec::new());
    // Each node of the path, its index and how many of its edges are done.
    let mut path: Vec<[u32; 3]> = Vec::new();
    for root in 0..nodes as u32 {
        let mut next = (lows[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = next.take() {
                unfinished.push(node);
                lows[node as usize] = unfinished.len() as u32;
                path.push([node, unfinished.len() as u32, 0]);
            }
            let Some([node, index, done]) = path.last_mut() else {
                break;
            };
            let (node, index) = (*node, *index);
            for &target in &successors.get(node)[*done as usize..] {
                if lows[target as usize] == UNSEEN {
                    next = Some(target);
                    break;
                }
                lows[node as usize] = lows[node as usize].min(lows[target as usize]);
                *done += 1;
            }
            if next.is_none() && path.pop().is_some() && lows[node as usize] == index {
                let members = &unfinished[index as usize - 1..];
                visit(members);
                members.iter().for_each(|&it| lows[it as usize] = FINISHED);
                unfinished.truncate(index as usize - 1);
            }
        }
    }
}
