//! How much memory a rank will need. `make scaling` compares this with real runs.

use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::question::Shape;
use copar_formats::sorts;

use crate::signature::{Keys, Tables};
use crate::{Tuning, signature};

/// The program and MPI before any model is loaded.
const PROCESS: f64 = 18e6;

/// MPI's buffers for a rank on the same host, and how many of those to expect at most.
const PER_PEER: f64 = 0.22e6;
const PEERS_ON_A_HOST: f64 = 64.0;

/// A block id and flags.
const PER_SLOT: f64 = 4.5;

/// In the in-sets: what one peer reads of a group of neighbouring states, beside a byte for each.
const PER_READING: f64 = 7.0;

/// A remembered signature.
const PER_SLOT_IF_WEIGHTS_CANCEL: f64 = 16.0;

/// Tickets, parts and answers in a round where about half the signatures differ.
const PER_STATE: f64 = 28.0;

/// In sparse rounds: the predecessor lists, and for a ghost its list and its time in the backlog.
const PER_LISTED_EDGE: f64 = 4.0;
const PER_LISTED_GHOST: f64 = 17.0;

/// With silent steps: the graph in both directions, and signatures that are real sets.
const PER_SILENT_STATE: f64 = 200.0;
const PER_SILENT_EDGE: f64 = 24.0;
const PER_SILENT_GHOST: f64 = 50.0;

/// A value and its line in a table.
const PER_DICTIONARY_ENTRY: f64 = 88.0;

/// How many chunks stand for all.
const SAMPLES: usize = 8;

/// The peak resident memory of the largest rank, in bytes.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    /// Under strong bisimilarity, and under any if no step is silent. A model with many edges a
    /// state that has sparse rounds all the same needs up to 4 more bytes for each edge.
    pub strong: u64,
    /// For a transition system with silent steps, under branching bisimilarity, if few merge.
    pub branching: Option<u64>,
}

/// What the largest of `workers` MPI ranks will need.
pub fn estimate_memory(model: &Encoding, workers: usize) -> copar_formats::Result<Estimate> {
    let (all_states, workers) = (model.states() as f64, workers.max(1) as f64);
    let states = all_states / workers;
    let edges = sorts::targets(model.functor(), model.rows()) as f64 / workers;
    // As if targets were random, which is the worst case.
    let share_read = 1.0 - (-edges / all_states.max(1.0)).exp();
    let ghosts = (all_states - states) * share_read;
    let group = f64::from(crate::in_sets::GROUP);
    let groups = (all_states - states) / group;
    let in_sets = groups * (1.0 - (-group * share_read).exp()) * PER_READING
        + ghosts.min(groups * group / 8.0);
    let columns = model.chunks().iter().map(Entry::length).sum::<u64>() as f64 / workers;
    let (entries_per_state, may_cancel) = sample_dictionaries(model)?;
    let loaded = PROCESS
        + PER_PEER * workers.min(PEERS_ON_A_HOST)
        + columns
        + in_sets
        + states * entries_per_state * PER_DICTIONARY_ENTRY;
    let per_slot = PER_SLOT + f64::from(u8::from(may_cancel)) * PER_SLOT_IF_WEIGHTS_CANCEL;
    let lists = match edges <= states * Tuning::default().listed_edges as f64 {
        true => edges * PER_LISTED_EDGE + ghosts * PER_LISTED_GHOST,
        false => 0.0,
    };
    let graph = states * PER_SILENT_STATE + edges * PER_SILENT_EDGE + ghosts * PER_SILENT_GHOST;
    let is_labelled = Shape::of_system(model.functor()).is_some();
    Ok(Estimate {
        strong: (loaded + lists + (states + ghosts) * per_slot + states * PER_STATE) as u64,
        branching: is_labelled.then_some((loaded + graph) as u64),
    })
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
