//! Describes a model by its encoding.

use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::functor::{Functor, ROOT};
use copar_formats::sorts::{Desorted, targets};
use copar_run::{Estimate, estimate_memory};
use serde_json::json;

use super::Report;
use crate::cli::report::{counted, grouped, listed, size, type_of};

const TYPICAL_WORKERS: [usize; 5] = [1, 2, 8, 32, 128];

pub(super) fn model(
    path: &Path,
    kind: &str,
    model: &Encoding,
    workers: &[NonZeroUsize],
) -> Result<Report> {
    let description = model.description();
    let mut report = Report::new(path, kind, model.fingerprint());
    let bytes = model.frames().size();
    report.field("bytes", bytes);
    report.facts.add(
        if kind == "model" {
            "encoded size"
        } else {
            "size"
        },
        size(bytes),
    );
    report.field("schema", &description.schema);
    if description.schema.is_some() {
        report.facts.add("type", type_of(description));
    }
    sizes(&mut report, model.functor(), model.rows());
    report.count("initial_states", model.initial_states()?.len() as u64);
    if !description.initial_distribution.is_empty() {
        let branches = description.initial_distribution.branches().iter();
        let text = listed(branches.map(|(state, chance)| format!("{state} with {chance}")));
        report.field("initial_distribution", &description.initial_distribution);
        report.facts.add("starts in", text);
    }
    report.field("named_states", model.has_names());
    report.field("variables", &description.variables);
    if !description.variables.is_empty() {
        let variables = listed(description.variables.iter().cloned());
        report.facts.add("variables", variables);
    }
    let counts = match workers {
        [] => TYPICAL_WORKERS.to_vec(),
        workers => workers.iter().copied().map(usize::from).collect(),
    };
    let (mut estimates, mut rows, mut silent_rows) = (Vec::new(), Vec::new(), Vec::new());
    for workers in counts {
        let Estimate { strong, branching } = estimate_memory(model, workers)?;
        let mut estimate = json!({"workers": workers, "bytes_per_rank": strong});
        if let Some(bytes) = branching {
            estimate["bytes_per_rank_with_silent_steps"] = bytes.into();
            silent_rows.push([grouped(workers as u64), size(strong), size(bytes)]);
        }
        estimates.push(estimate);
        rows.push([grouped(workers as u64), size(strong)]);
    }
    report.field("memory", estimates);
    let [count, memory] = ["workers", "estimated memory per rank"];
    match silent_rows.is_empty() {
        true => report.table([count, memory], rows),
        false => report.table([count, memory, "branching, with silent steps"], silent_rows),
    }
    Ok(report)
}

/// The functor, the sorts and their sizes.
pub(super) fn sizes(report: &mut Report, functor: &Functor, rows: &[u64]) {
    let Desorted {
        sorts,
        states,
        edges,
    } = Desorted::count(functor, rows);
    report.both("functor", functor.to_string(), functor);
    report.count("states", rows[ROOT]);
    report.count("edges", targets(functor, rows));
    report.field("desorted_states", states);
    report.field("desorted_edges", edges);
    let (states, edges) = (counted(states, "state"), counted(edges, "edge"));
    report.facts.add("desorted", format!("{states}, {edges}"));
    for (index, sort) in sorts.iter().enumerate() {
        let fact = format!("{} of {}", counted(sort.states, "state"), sort.functor);
        report.facts.add(&format!("sort {index}"), fact);
    }
    report.field("sorts", sorts);
}
