//! Warns where a quotient would be read with another silent label than its model had.

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::functor::{Alphabet, Node};
use copar_formats::progress::Progress;
use copar_formats::question::action_node;
use copar_formats::question::actions::{INTERNAL, TAU, default_silent};

/// No file records its silent label. So a quotient that has lost its last `tau` and kept an `i`
/// looks like a file of CADP, in which `i` is silent.
pub fn note_change(model: &Encoding, quotient: &Encoding, progress: &dyn Progress) -> Result<()> {
    let Some(afterwards) = usual_silent_step(quotient)? else {
        return Ok(());
    };
    let before = match model.question().silent.as_deref() {
        Some(settled) => settled,
        None if afterwards == TAU => TAU,
        None => usual_silent_step(model)?.unwrap_or(TAU),
    };
    if before != afterwards {
        let flag = copar_formats::question::shell_word(before);
        progress.note(&format!(
            "{afterwards} is an ordinary action of the quotient, but would pass for the silent label when that is read; give --silent {flag} then"
        ));
    }
    Ok(())
}

/// The label that would be silent by default, if a transition of `model` has it.
fn usual_silent_step(model: &Encoding) -> Result<Option<&'static str>> {
    let Some(node) = action_node(model.functor()) else {
        return Ok(None);
    };
    let mut found = [false; 2];
    for entry in model.chunks() {
        let chunk = model.chunk(entry)?;
        let names = match &model.functor()[node] {
            Node::Finite(Alphabet::Named(members)) => members.to_vec(),
            _ => Vec::from_iter(chunk.dictionary(node).iter().map(ToString::to_string)),
        };
        for (found, label) in found.iter_mut().zip([TAU, INTERNAL]) {
            let is_label = |cell: u64| names[cell as usize] == label;
            *found = *found
                || names.iter().any(|name| name == label) && chunk.cells(node).iter().any(is_label);
        }
    }
    Ok((found != [false; 2]).then(|| default_silent(found[0], found[1])))
}
