//! One phase of colouring, in which no worker holds more than its share.
//!
//! A node's colour is the highest priority that it reaches. The node with that priority is a root,
//! and what it reaches in its own colour is its component. The colours then become the zones, and
//! as the priorities are random, they cut a long chain of components as quicksort cuts a list.

use copar_transport::{Link, put};

use super::search::{DONE, Search};
use crate::Error;
use crate::graph::election::{number_with, priority};
use crate::graph::indexed::Along;
use crate::graph::messages::{exchange_any, read_all, take};

pub fn cut(search: &mut Search, phase: u64, link: &mut Link) -> Result<(), Error> {
    let first = search.graph.layout.numbers.first;
    let own_colour = |node: u32| priority(first + u64::from(node), phase);
    let colours = spread_colours(search, &own_colour, link)?;
    for (zone, colour) in search.zones.iter_mut().zip(colours) {
        *zone = if *zone == DONE { DONE } else { colour };
    }
    let mut roots = search.open_nodes();
    roots.retain(|&node| search.zones[node as usize] == own_colour(node));
    finish_components(search, roots, link)?;
    let zones = std::mem::take(&mut search.zones);
    search.zones = (search.graph.layout).spread(|node| zones[node as usize], link)?;
    Ok(())
}

fn spread_colours(
    search: &Search,
    own_colour: &dyn Fn(u32) -> u64,
    link: &mut Link,
) -> Result<Vec<u64>, Error> {
    let Search { graph, zones, .. } = search;
    let mut colours = vec![0; zones.len()];
    let open = search.open_nodes().into_iter();
    let mut sources: Vec<_> = open.map(|node| (own_colour(node), node)).collect();
    let mut pending = Vec::new();
    loop {
        link.clear();
        // With the highest first, a node changes its colour once between two exchanges.
        sources.sort_unstable();
        while let Some((colour, source)) = sources.pop() {
            let mut paint = |slot: u32, pending: &mut Vec<u32>| {
                if colours[slot as usize] < colour {
                    colours[slot as usize] = colour;
                    pending.push(slot);
                }
            };
            paint(source, &mut pending);
            while let Some(slot) = pending.pop() {
                graph.tell(slot, Along::All, &colour.to_ne_bytes(), &mut link.mail);
                for &node in graph.predecessors(slot, Along::All) {
                    if zones[node as usize] == zones[slot as usize] {
                        paint(node, &mut pending);
                    }
                }
            }
        }
        if !exchange_any(link)? {
            return Ok(colours);
        }
        for mut message in link.mail.iter().map(Vec::as_slice) {
            while !message.is_empty() {
                let ghost = take(&mut message);
                sources.push((take(&mut message), ghost));
            }
        }
    }
}

/// Finishes what the roots in `pending` reach within their zones.
fn finish_components(
    search: &mut Search,
    mut pending: Vec<u32>,
    link: &mut Link,
) -> Result<(), Error> {
    let layout = &search.graph.layout;
    loop {
        link.clear();
        while let Some(slot) = pending.pop() {
            let zone = search.zones[slot as usize];
            if zone == DONE {
                continue;
            }
            if slot < layout.own() {
                search.leaders[slot as usize] = number_with(zone);
                pending.extend(search.successors(slot));
            } else {
                let (worker, node) = layout.place(slot);
                put(&mut link.mail[worker], node);
            }
            search.zones[slot as usize] = DONE;
        }
        if !exchange_any(link)? {
            return Ok(());
        }
        pending.extend(read_all::<u32>(&link.mail));
    }
}
