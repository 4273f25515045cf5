//! How much memory a rank will need. `make scaling` compares this with real runs.

use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::sorts;

use crate::signature;
use crate::signature::{Keys, Tables};

/// The program and MPI before any model is loaded.
const PROCESS: f64 = 20e6;

/// MPI's buffers for a rank on the same host, and how many of those to expect at most.
const PER_PEER: f64 = 0.22e6;
const PEERS_ON_A_HOST: f64 = 64.0;

/// A block id and flags.
const PER_SLOT: f64 = 5.0;

/// What one peer reads of 64 neighbouring states.
const PER_READING: f64 = 24.0;

/// A remembered signature.
const PER_SLOT_IF_WEIGHTS_CANCEL: f64 = 16.0;

/// Tickets, parts and answers in a sweep where about half the signatures differ.
const PER_STATE: f64 = 32.0;

/// Predecessor lists, at a little less than their size since not every run builds them.
const PER_LISTED_EDGE: f64 = 3.0;

/// With more edges a state, a model seldom has sparse rounds.
const MOST_LISTED_EDGES: f64 = 8.0;

/// A value and its line in a table.
const PER_DICTIONARY_ENTRY: f64 = 72.0;

/// How many chunks stand for all.
const SAMPLES: usize = 8;

/// The peak resident memory of the largest of `workers` MPI ranks, in bytes.
///
/// A model with many edges a state that has sparse rounds all the same needs up to 4 more bytes
/// for each edge.
pub fn estimate_memory(model: &Encoding, workers: usize) -> copar_formats::Result<u64> {
    let (all_states, workers) = (model.states() as f64, workers.max(1) as f64);
    let states = all_states / workers;
    let edges = sorts::targets(model.functor(), model.rows()) as f64 / workers;
    // As if targets were random, which is the worst case.
    let ghosts = (all_states - states) * (1.0 - (-edges / all_states.max(1.0)).exp());
    let readings =
        (all_states - states) / 64.0 * (1.0 - (-64.0 * ghosts / all_states.max(1.0)).exp());
    let columns = model.chunks().iter().map(Entry::length).sum::<u64>() as f64 / workers;
    let (entries_per_state, may_cancel) = sample_dictionaries(model)?;
    let per_slot = PER_SLOT
        + if may_cancel {
            PER_SLOT_IF_WEIGHTS_CANCEL
        } else {
            0.0
        };
    let per_state = PER_STATE + entries_per_state * PER_DICTIONARY_ENTRY;
    let lists = edges.min(states * MOST_LISTED_EDGES) * PER_LISTED_EDGE;
    let process = PROCESS + PER_PEER * workers.min(PEERS_ON_A_HOST);
    Ok((process
        + columns
        + lists
        + readings * PER_READING
        + (states + ghosts) * per_slot
        + states * per_state) as u64)
}

fn sample_dictionaries(model: &Encoding) -> copar_formats::Result<(f64, bool)> {
    let functor = model.functor();
    let signature = signature::whole(functor, &Keys::new(model.fingerprint(), 0));
    let (mut states, mut entries, mut may_cancel) = (0, 0, false);
    for entry in model
        .chunks()
        .iter()
        .step_by(model.chunks().len() / SAMPLES + 1)
    {
        let chunk = model.chunk(entry)?;
        states += chunk.states();
        entries += (0..functor.nodes().len())
            .map(|node| chunk.dictionary(node).len())
            .sum::<usize>();
        may_cancel |= Tables::prepare(functor, &*signature, &chunk).may_cancel;
    }
    Ok((entries as f64 / states.max(1) as f64, may_cancel))
}
