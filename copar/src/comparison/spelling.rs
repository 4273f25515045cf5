//! Notes names that two tools spell differently, which is a common reason for "not equivalent".

use std::collections::BTreeSet;

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::functor::Node;
use copar_formats::progress::Progress;
use copar_formats::question::actions::{difference_in_spelling, plain_spelling};
use foldhash::HashMap;

use super::union::Side;

/// More pairs than this are only counted.
const NOTED: usize = 3;

/// Notes the actions and labels that one side has as the other does, but for blanks and the order
/// of a multi-action.
pub fn note_near_names(sides: [&Side; 2], progress: &dyn Progress) -> Result<()> {
    let [a, b] = [names(sides[0].model)?, names(sides[1].model)?];
    let of_b: HashMap<_, _> = b
        .difference(&a)
        .map(|name| (plain_spelling(name), name))
        .collect();
    let pairs = a
        .difference(&b)
        .filter_map(|name| Some((name, *of_b.get(&plain_spelling(name))?)));
    let pairs: Vec<_> = pairs.collect();
    let [file_a, file_b] = sides.map(|side| &side.label);
    for (own, other) in pairs.iter().take(NOTED) {
        let cause = difference_in_spelling(own, other);
        progress.note(&format!(
            "the labels {own:?} of {file_a} and {other:?} of {file_b} differ only in {cause}, but count as different"
        ));
    }
    if pairs.len() > NOTED {
        progress.note(&format!("so do {} more", pairs.len() - NOTED));
    }
    Ok(())
}

fn names(model: &Encoding) -> Result<BTreeSet<String>> {
    let schema = model.description().schema.iter();
    let mut names = BTreeSet::new();
    names.extend(schema.flat_map(|schema| schema.labels.clone()));
    for (id, node) in model.functor().nodes().iter().enumerate() {
        match node {
            Node::Finite(copar_formats::functor::Alphabet::Named(members)) => {
                names.extend(members.clone())
            }
            Node::Text => {
                for entry in model.chunks() {
                    names.extend(
                        model
                            .chunk(entry)?
                            .dictionary(id)
                            .iter()
                            .map(ToString::to_string),
                    );
                }
            }
            _ => {}
        }
    }
    Ok(names)
}
