//! Strong bisimilarity in which numbers that agree to a relative error count as equal.
//!
//! Most models have few weights, whose sums are either very near or far apart. [`snapping`] proves
//! that where it can, and makes the near ones equal, so that the exact engine finds the result. Any
//! other model takes [`rounds`], which compare the sums themselves. An exact run gets a [`hint`].

mod hint;
mod rounds;
mod snapping;

use copar_formats::functor::Node;
use copar_formats::progress::Progress;
use copar_formats::question::Tolerance;
use copar_formats::value::{Monoid, Rational, Value};
use copar_transport::Link;

pub use rounds::refine;

use crate::Error;
use crate::loading::setting::Setting;

/// What rounding to doubles can add to the deviation of two sums, with room to spare.
const ROUNDING: f64 = 2.5e-16;

/// Chooses the way to the result, and snaps the model's numbers if that is the way.
pub fn prepare(
    setting: &mut Setting,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Error> {
    let (tolerance, equivalence) = (setting.question.tolerance, setting.question.equivalence);
    if !Tolerance::applies_to(&setting.manifest.functor).contains(&true) {
        return Ok(());
    }
    match (setting.question.counts_every_step(), tolerance.is_exact()) {
        (true, true) => hint::suggest(setting, link, progress),
        (true, false) => {
            refuse_cancelling(setting).map_err(Error::Tolerance)?;
            setting.compares_sums =
                !(setting.options.tuning.snaps && snapping::snap(setting, tolerance, link)?);
            Ok(())
        }
        (false, true) => Ok(()),
        (false, false) => Err(Error::Tolerance(format!(
            "--tolerance works with strong bisimilarity only, not with {equivalence}; minimise with the tolerance first, and then that quotient with --equivalence {equivalence}"
        ))),
    }
}

/// Refuses weights that can cancel: what is left of such a sum has no bound on its relative error.
fn refuse_cancelling(setting: &Setting) -> Result<(), String> {
    for (id, node) in setting.manifest.functor.nodes().iter().enumerate() {
        let pieces = setting.share.pieces.iter();
        let mut weights = pieces.flat_map(|piece| piece.chunk.dictionary(id));
        let can_cancel = |weight: &Value| {
            weight
                .as_rational()
                .is_none_or(|number| *number < Rational::ZERO)
        };
        if matches!(node, Node::Weighted(Monoid::Sum(_), _)) && weights.any(can_cancel) {
            return Err(
                "--tolerance does not work with negative or complex weights, whose sums can cancel"
                    .into(),
            );
        }
    }
    Ok(())
}
