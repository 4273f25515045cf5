//! Replaces each number by the simplest that is near it, where that is sure to give the result.
//!
//! The workers take a [`census`] of each node's numbers. If there is a [`proof`] that any two totals
//! which a state could have agree exactly when their snapped totals are equal, then the exact
//! bisimilarity of the snapped model is the coarsest partition within the tolerance.

mod census;
mod proof;

use copar_formats::functor::{Node, NodeId};
use copar_formats::question::Tolerance;
use copar_formats::value::{Monoid, Rational, Value};
use copar_transport::Link;

use self::proof::Snapped;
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
    let Some(snapped) = numbers.and_then(|numbers| Snapped::new(numbers, tolerance)) else {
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
    let holds = snapped.holds_on_a_grid(&largest_sum)
        || census::rows(share, node, snapped.numbers(), link)?
            .is_some_and(|rows| snapped.holds_for(&rows));
    Ok(holds.then_some(snapped))
}
