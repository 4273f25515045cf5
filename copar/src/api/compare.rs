//! Whether the initial states of two models are equivalent.

use std::fmt;

use anyhow::Result;
use copar_formats::question::Tolerance;
use copar_formats::scratch::ScratchFile;

use super::explain::Formula;
use super::input::{Input, Pair};
use super::refines::{self, Directions};
use crate::comparison::doubles::judge;
use crate::comparison::initial::{Initial, mismatch, refuse_unlike};
use crate::comparison::spelling::note_near_names;
use crate::comparison::union::{Side, write_union};
use crate::comparison::verdict::Judged;
use crate::options::relation::Traces;
use crate::pipeline::Pipeline;
use crate::preorders::counterexample::Counterexample;
use crate::preorders::criteria::Preorder;
use crate::preorders::reduced::explain_by_path;
use crate::{Error, Options};

/// The answer of [`compare`]. It displays as `copar compare` prints it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Comparison {
    difference: Option<Difference>,
    verdict: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Difference {
    /// With the model and the state in which it holds.
    Formula(Formula, (usize, usize)),
    /// The traces differ.
    Traces(Option<Counterexample>),
}

impl Comparison {
    /// Whether each initial state of either model is equivalent to one of the other.
    pub fn is_equivalent(&self) -> bool {
        self.difference.is_none()
    }

    /// Otherwise, a formula that holds in the [`witness`](Self::witness) and fails in every initial
    /// state of the other model. The trace equivalences have none.
    pub fn formula(&self) -> Option<&Formula> {
        match self.difference.as_ref()? {
            Difference::Formula(formula, _) => Some(formula),
            Difference::Traces(_) => None,
        }
    }

    /// The model, 0 for the first and 1 for the second, and its state in which the formula holds.
    /// Under a trace equivalence it is the state in which the counterexample starts.
    pub fn witness(&self) -> Option<(usize, usize)> {
        match self.difference.as_ref()? {
            Difference::Formula(_, witness) => Some(*witness),
            Difference::Traces(path) => path.as_ref().map(|it| (it.side(), it.states()[0])),
        }
    }

    /// A path that shows the difference, as for [`Formula::counterexample`].
    pub fn counterexample(&self) -> Option<&Counterexample> {
        match self.difference.as_ref()? {
            Difference::Formula(formula, _) => formula.counterexample(),
            Difference::Traces(path) => path.as_ref(),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.verdict)
    }
}

/// Decides whether the initial states of two models are equivalent.
///
/// Without the option `strict`, numbers count as equal where only the printing of doubles can have
/// separated them.
///
/// # Errors
/// If a model cannot be read or is empty, or if no functor fits both. The trace equivalences fail
/// as [`refines`](crate::refines) does.
pub fn compare<'a>(
    first: impl Into<Input<'a>>,
    second: impl Into<Input<'a>>,
    options: &Options,
) -> Result<Comparison, Error> {
    compare_inputs([first.into(), second.into()], options)
}

/// Apart from [`compare`], so that it is compiled once.
fn compare_inputs(inputs: [Input; 2], options: &Options) -> Result<Comparison, Error> {
    Pipeline::call(options, |pipeline| {
        let pair = Pair::read(pipeline, inputs)?;
        if let Some(traces) = options.refine.traces() {
            return compare_traces(pipeline, &pair, traces);
        }
        let [first, second] = pair.0.each_ref().map(|it| it.model.precision());
        let printing = match options.compare.strict {
            true => Tolerance::default(),
            false => first.between(second),
        };
        decide(pipeline, &pair.sides(), printing)
    })
}

fn compare_traces(pipeline: &Pipeline, pair: &Pair, traces: Traces) -> Result<Comparison> {
    let preorder = match traces {
        Traces::Strong => Preorder::Trace,
        Traces::Weak => Preorder::WeakTrace,
    };
    let answer = refines::decide(pipeline, pair, preorder, Directions::Both, traces.flag())?;
    Ok(Comparison {
        difference: (!answer.holds).then_some(Difference::Traces(answer.counterexample)),
        verdict: answer.verdict,
    })
}

fn decide(pipeline: &Pipeline, sides: &[Side; 2], printing: Tolerance) -> Result<Comparison> {
    let (options, [side_a, side_b]) = (pipeline.options, sides);
    let initial = &Initial::of_both(sides, pipeline)?;
    refuse_unlike(initial)?;
    let file = ScratchFile::new("union.cpe");
    let (threads, progress) = (pipeline.threads, pipeline.progress);
    let union = write_union(&[side_a, side_b], &options.import, &file, threads, progress)?;
    let judged = judge(pipeline, &union, initial, printing)?;
    let Some(found) = mismatch(initial, &judged.blocks, judged.model.question().tolerance) else {
        return agreement(pipeline, &judged, initial);
    };
    note_near_names([side_a, side_b], progress)?;
    let (own, other) = (&initial[found.side], &initial[1 - found.side]);
    let roots = [&[found.state], &found.others[..]].concat();
    let quotient = judged.reachable_quotient(pipeline, &roots)?;
    // No path shows that two models start with different probabilities.
    let path = match found.probabilities {
        Some(_) => None,
        None => explain_by_path(
            &quotient,
            &[own.party_of(found.state)?, other.party()?],
            pipeline,
        )?,
    };
    let formula = Formula::new(quotient.formula(progress)?, path);
    let witness = (found.side, (found.state - own.offset) as usize);
    let truth = match found.probabilities {
        Some([in_a, in_b]) => format!(
            "holds at the start with probability {in_a} in {} and {in_b} in {}",
            side_a.label, side_b.label
        ),
        None => format!(
            "holds in {} and fails in {}",
            own.name(found.state)?,
            other.name_all()?
        ),
    };
    Ok(Comparison {
        verdict: format!("not equivalent: {}\n{formula}", formula.heading(&truth)),
        difference: Some(Difference::Formula(formula, witness)),
    })
}

fn agreement(pipeline: &Pipeline, judged: &Judged, [a, b]: &[Initial; 2]) -> Result<Comparison> {
    let states = format!("{} and {}", a.name_all()?, b.name_all()?);
    let deviation = judged.finding.deviation_text().unwrap_or_default();
    let (asked, is_exact) = (
        pipeline.question().tolerance,
        judged.finding.deviation.is_none(),
    );
    let verdict = match (asked.is_exact(), is_exact) {
        (true, true) => format!("equivalent: {states}"),
        (true, false) => format!(
            "equivalent up to the printing of doubles: {states}\nnumbers differ by a relative error of at most {deviation}; --strict counts that as a difference"
        ),
        (false, _) => format!(
            "equivalent within the tolerance {asked}: {states}\nthe largest deviation is {deviation}"
        ),
    };
    Ok(Comparison {
        difference: None,
        verdict,
    })
}
