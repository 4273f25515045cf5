//! Confirms that arrays fit each other, so that the reader can index them.

use super::model::{Arrays, ModelType};
use crate::error::quote;
use crate::import::builder::Step;

pub fn check(arrays: &Arrays) -> Step {
    let kind = arrays.model_type.stored();
    let (is_chain, is_lts) = (kind.is_chain(), arrays.model_type == ModelType::Lts);
    let (states, branches) = (arrays.state_count(), arrays.targets.len());
    let choices = match is_lts {
        true => branches,
        false => arrays.branch_starts.len().saturating_sub(1),
    };
    let unused = |name: &str, length: usize| match length {
        0 => Ok(()),
        _ => Err(format!("a model of the type {kind} has no {name}")),
    };
    let sized = |is_needed: bool, name: &str, length: usize, count: usize, of: &str| match is_needed
    {
        true => one_each(name, length, count, of),
        false => unused(name, length),
    };
    match is_chain {
        true => unused("choice_starts", arrays.choice_starts.len())?,
        false => ascend("choice_starts", &arrays.choice_starts, choices, "choices")?,
    }
    match is_lts {
        true => unused("branch_starts", arrays.branch_starts.len())?,
        false => ascend("branch_starts", &arrays.branch_starts, branches, "targets")?,
    }
    sized(
        !is_lts,
        "weights",
        arrays.weights.len(),
        branches,
        "targets",
    )?;
    let bounds = arrays.upper_bounds.len();
    sized(
        kind.has_intervals(),
        "upper_bounds",
        bounds,
        branches,
        "targets",
    )?;
    let (is_ma, rates) = (arrays.model_type == ModelType::Ma, arrays.exit_rates.len());
    sized(is_ma, "exit_rates", rates, choices, "choices")?;
    let is_pomdp = arrays.model_type == ModelType::Pomdp;
    sized(
        is_pomdp,
        "observations",
        arrays.observations.len(),
        states,
        "states",
    )?;
    match arrays.actions.len() {
        0 => {}
        length if is_chain => one_each("actions", length, branches, "targets")?,
        length => one_each("actions", length, choices, "choices")?,
    }
    below(
        "actions",
        &arrays.actions,
        arrays.action_names.len(),
        "action names",
    )?;
    below("targets", &arrays.targets, states, "states")?;
    below("initial", &arrays.initial, states, "states")?;
    for (name, marks) in &arrays.labels {
        if name.is_empty() {
            return Err("a label has no name".into());
        }
        let what = || format!("the label {}", quote(name));
        if marks.len() != states {
            one_each(&what(), marks.len(), states, "states")?;
        }
    }
    for (rewards, count, of) in [
        (&arrays.state_rewards, states, "states"),
        (&arrays.choice_rewards, choices, "choices"),
    ] {
        for (index, (name, values)) in rewards.iter().enumerate() {
            let what = format!("the reward structure {}", quote(name));
            one_each(&what, values.len(), count, of)?;
            if rewards[..index].iter().any(|(earlier, _)| earlier == name) {
                return Err(format!("{what} is given twice"));
            }
        }
    }
    Ok(())
}

fn one_each(name: &str, length: usize, count: usize, of: &str) -> Step {
    match length == count {
        true => Ok(()),
        false => Err(format!(
            "{name} has {length} entries, but there are {count} {of}"
        )),
    }
}

fn ascend(name: &str, starts: &[usize], end: usize, of: &str) -> Step {
    if let Some(place) = starts.windows(2).position(|pair| pair[0] > pair[1]) {
        return Err(format!(
            "{name} must not descend, but does after entry {place}"
        ));
    }
    match (starts.first(), starts.last()) {
        (Some(0), Some(&last)) if last == end => Ok(()),
        (Some(0), Some(last)) => Err(format!("{name} ends at {last}, but there are {end} {of}")),
        _ => Err(format!("{name} must start with 0")),
    }
}

fn below(name: &str, indices: &[u32], count: usize, of: &str) -> Step {
    // Unlike a search, the maximum is found with vector instructions.
    let largest = indices.iter().fold(0, |largest, &index| largest.max(index));
    if (largest as usize) < count {
        return Ok(());
    }
    match indices.iter().position(|&index| index as usize >= count) {
        Some(place) => Err(format!(
            "{name}[{place}] is {}, but there are only {count} {of}",
            indices[place]
        )),
        None => Ok(()),
    }
}
