//! States by the names that the input gives them.

use std::path::Path;

use anyhow::Result;
use copar_formats::Error;
use copar_formats::encoding::Encoding;
use copar_formats::frame::FrameKind;
use foldhash::HashMap;

use crate::exact::blocks::{states_of, within};

/// What messages call the model at `path`.
pub fn label(path: &Path) -> String {
    match path == Path::new("-") {
        true => "standard input".into(),
        false => path.display().to_string(),
    }
}

/// The name of `state`, which is its number in a numbered format.
pub fn name_of(model: &Encoding, state: u64) -> Result<String> {
    Ok(names_of(model, &[state])?.remove(0))
}

/// The [`name_of`] each of `states`.
pub fn names_of(model: &Encoding, states: &[u64]) -> Result<Vec<String>> {
    let mut names: HashMap<_, _> = states.iter().map(|&it| (it, it.to_string())).collect();
    let mut wanted = states.to_vec();
    wanted.sort_unstable();
    for entry in model.frames().entries(FrameKind::Names) {
        if !within(&wanted, entry).is_empty() {
            let lines = model.frames().lines(entry)?;
            for (line, state) in lines.split('\n').zip(states_of(entry)) {
                names.entry(state).and_modify(|name| *name = line.into());
            }
        }
    }
    Ok(states.iter().map(|state| names[state].clone()).collect())
}

/// The state of each of `names`. An error calls the model `label`.
pub fn find_states(model: &Encoding, label: &str, names: &[String]) -> Result<Vec<u64>> {
    let mut found: HashMap<&str, Option<u64>> =
        names.iter().map(|name| (name.as_str(), None)).collect();
    let mut missing = found.len();
    for entry in model.frames().entries(FrameKind::Names) {
        if missing == 0 {
            break;
        }
        let lines = model.frames().lines(entry)?;
        for (name, state) in lines.split('\n').zip(states_of(entry)) {
            if let Some(slot @ None) = found.get_mut(name) {
                *slot = Some(state);
                missing -= 1;
            }
        }
    }
    let find = |name: &String| {
        let (state, hint) = match model.states() {
            0 => (None, ": the model is empty".into()),
            _ if model.has_names() => (found[name.as_str()], String::new()),
            states => (
                name.parse().ok().filter(|&state| state < states),
                format!(": the states are numbered 0 to {}", states - 1),
            ),
        };
        let why = || format!("there is no state {name:?}{hint}");
        Ok(state.ok_or_else(|| Error::unusable(label.as_ref(), why()))?)
    };
    names.iter().map(find).collect()
}

/// The states called `names`, or without any those that the model marks as initial.
pub fn marked_initial(model: &Encoding, label: &str, names: &[String]) -> Result<Vec<u64>> {
    match names {
        [] => Ok(model.initial_states()?),
        names => find_states(model, label, names),
    }
}

/// Where no state is `marked`, the first state is initial.
pub fn initial_or_first(model: &Encoding, marked: &[u64]) -> Vec<u64> {
    match marked {
        [] => (0..model.states().min(1)).collect(),
        marked => marked.to_vec(),
    }
}
