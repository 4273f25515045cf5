//! Replaces each number by one that is near it, where that is sure to give the result.
//!
//! The workers take a [`census`] of each node's numbers, and snap [`near`] ones together, or else
//! solve the [`relations`] between their sums. If any two totals that a state could have then agree
//! just when their snapped totals are equal, the exact bisimilarity of the snapped model is the
//! coarsest partition within the tolerance.

mod census;
mod near;
mod relations;

use copar_formats::functor::{Node, NodeId};
use copar_formats::question::Tolerance;
use copar_formats::value::{Monoid, Rational, Value};
use copar_transport::Link;

use self::near::Snapped;
use crate::loading::setting::Setting;
use crate::signature::Tables;
use crate::{Error, signature};

/// Snaps the model's numbers and returns true, or leaves them all. Every worker answers alike.
pub fn snap(setting: &mut Setting, tolerance: Tolerance, link: &mut Link) -> Result<bool, Error> {
    let applies = Tolerance::applies_to(&setting.manifest.functor);
    let mut changes = Vec::new();
    for node in (0..applies.len()).filter(|&node| applies[node]) {
        match prove(setting, node, tolerance, link)? {
            Some(snapped) if snapped.changes_nothing() => {}
            Some(snapped) => changes.push((node, snapped)),
            None => return Ok(false),
        }
    }
    if changes.is_empty() {
        return Ok(true);
    }
    let functor = &setting.manifest.functor;
    let signature = signature::whole(functor, &setting.keys);
    for piece in &mut setting.share.pieces {
        for (node, snapped) in &changes {
            for value in piece.chunk.dictionary_mut(*node) {
                if let Value::Rational(number) = value {
                    *number = snapped.of(number).clone();
                }
            }
        }
        piece.tables = Tables::prepare(functor, &*signature, &piece.chunk);
    }
    Ok(true)
}

fn prove(
    setting: &Setting,
    node: NodeId,
    tolerance: Tolerance,
    link: &mut Link,
) -> Result<Option<Snapped>, Error> {
    let (kind, share) = (&setting.manifest.functor[node], &setting.share);
    if matches!(kind, Node::Weighted(Monoid::Interval, _)) {
        return Ok(None);
    }
    let numbers = census::numbers(share, node, link)?;
    let Some(mut snapped) = numbers.and_then(|numbers| Snapped::new(numbers, tolerance)) else {
        return Ok(None);
    };
    let largest_sum = match kind {
        // Snapping cannot double a sum where the proof holds.
        Node::Weighted(Monoid::Distribution, _) => Rational::from(2u8),
        Node::Weighted(Monoid::Sum(_), _) => {
            snapped.largest() * Rational::from(census::longest_row(share, node, link)?)
        }
        // Nothing is added up here.
        _ => return Ok(Some(snapped)),
    };
    if snapped.holds_on_a_grid(&largest_sum) {
        return Ok(Some(snapped));
    }
    let rows = census::rows(share, node, &snapped.numbers, link)?;
    let holds = rows.is_some_and(|rows| relations::solve(&mut snapped, &rows));
    Ok(holds.then_some(snapped))
}
