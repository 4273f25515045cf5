//! Whether one transition system refines another, or has the same traces.

use std::fmt;

use anyhow::Result;
use copar_formats::question::{Question, Tolerance};

use super::explain::Formula;
use super::input::{Input, Pair};
use crate::comparison::initial::Initial;
use crate::comparison::spelling::note_near_names;
use crate::comparison::verdict::Judged;
use crate::lts::fit::Fitted;
use crate::lts::load::Facts;
use crate::pipeline::Pipeline;
use crate::preorders::allowance::{Allowance, Exhausted, out_of_memory};
use crate::preorders::counterexample::Counterexample;
use crate::preorders::criteria::{Criteria, Preorder};
use crate::preorders::reduced::{Reduced, explaining};
use crate::preorders::simulation;
use crate::{Error, Options};

/// The answer of [`refines`]. It displays as `copar compare --preorder` prints it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refinement {
    pub(super) holds: bool,
    pub(super) counterexample: Option<Counterexample>,
    formula: Option<Formula>,
    pub(super) verdict: String,
}

impl Refinement {
    /// Whether the implementation refines the specification.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// Otherwise, a path of the implementation that the specification does not allow. There is
    /// none if only the branching refutes a simulation, or if replaying the path would take more
    /// than the option `memory` allows.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }

    /// Where there is no simulation, a formula without negation that holds in an initial state of
    /// the implementation and in none of the specification.
    pub fn formula(&self) -> Option<&Formula> {
        self.formula.as_ref()
    }
}

impl fmt::Display for Refinement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.verdict)
    }
}

/// Decides whether the initial states of `implementation` refine those of `specification`. Follows
/// the options of importing and hiding, `initial` and `memory`.
///
/// ```
/// use copar::{Ending, Model, Options, Preorder};
///
/// let options = Options::default();
/// let lossy = Model::from_text("des (0,3,3)\n(0,put,1)\n(1,get,0)\n(1,tau,2)\n", &options)?;
/// let buffer = Model::from_text("des (0,2,2)\n(0,put,1)\n(1,get,0)\n", &options)?;
/// assert!(copar::refines(&lossy, &buffer, Preorder::WeakTrace, &options)?.holds());
///
/// let answer = copar::refines(&lossy, &buffer, Preorder::WeakFailures, &options)?;
/// let path = answer.counterexample().expect("a message can get lost");
/// assert_eq!((path.states(), path.ending()), (&[0, 1, 2][..], &Ending::Deadlock));
/// # Ok::<(), copar::Error>(())
/// ```
///
/// # Errors
/// If a model cannot be read or is no transition system, or if the search outgrows `memory`.
pub fn refines<'a>(
    implementation: impl Into<Input<'a>>,
    specification: impl Into<Input<'a>>,
    preorder: Preorder,
    options: &Options,
) -> Result<Refinement, Error> {
    let inputs = [implementation.into(), specification.into()];
    let (purpose, directions) = (format!("--preorder {preorder}"), Directions::Forwards);
    Pipeline::call(options, |pipeline| {
        let pair = Pair::read(pipeline, inputs)?;
        decide(pipeline, &pair, preorder, directions, &purpose)
    })
}

/// Whether the first model is to refine the second, or each the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Directions {
    Forwards,
    Both,
}

/// `purpose` is the flag that asks the question.
pub(super) fn decide(
    pipeline: &Pipeline,
    pair: &Pair,
    preorder: Preorder,
    directions: Directions,
    purpose: &str,
) -> Result<Refinement> {
    let sides = pair.sides();
    let (sides, initial) = (sides.each_ref(), Initial::of_both(&sides, pipeline)?);
    let parties = [initial[0].party()?, initial[1].party()?];
    let fitted = Fitted::new(&sides, purpose, pipeline)?;
    if !matches!(preorder, Preorder::Trace | Preorder::WeakTrace) {
        fitted.refuse_state_labels(&sides, purpose)?;
    }
    let question = Question {
        equivalence: preorder.kept_by(),
        ..pipeline.question()
    };
    let judged = Judged::new(pipeline, &fitted.model, &question, parties[1].offset)?;
    let [first, second] = parties.each_ref().map(|party| &party.name);
    let (yes, no, searched): (_, _, &[_]) = match directions {
        Directions::Forwards => (
            format!("refines: {first} refines {second} in the preorder {preorder}"),
            "does not refine",
            &[0],
        ),
        Directions::Both => (
            format!("equivalent: {first} and {second}"),
            "not equivalent",
            &[0, 1],
        ),
    };
    let acceptance = fitted.acceptance().map(|text| format!("\n{text}"));
    let agreement = Refinement {
        holds: true,
        counterexample: None,
        formula: None,
        verdict: yes + &acceptance.clone().unwrap_or_default(),
    };
    if (searched.iter()).all(|&side| parties[side].is_among(&parties[1 - side], &judged.blocks)) {
        return Ok(agreement);
    }

    let roots = [&parties[0].states[..], &parties[1].states].concat();
    let quotient = judged.quotient(pipeline, &roots)?;
    let reduced = Reduced::new(&quotient, &parties, Facts::Labels, pipeline)?;
    let criteria = Criteria {
        traces: acceptance.is_none(),
        ..Criteria::of_preorder(preorder)
    };
    let allowance = Allowance::new(pipeline);
    let refuse = |Exhausted| out_of_memory(&format!("comparing {first} with {second}"), pipeline);
    let (found, formula) = if preorder == Preorder::Simulation {
        let (system, roots) = (&reduced.system, reduced.roots.each_ref().map(Vec::as_slice));
        let refutation = simulation::refute(system, roots, &reduced.lts.labels, allowance.clone());
        let Some(explanation) = refutation.map_err(refuse)? else {
            return Ok(agreement);
        };
        let found = reduced.find(searched, criteria, &explaining(system.size(), pipeline));
        let formula = Formula::new((explanation, Tolerance::default()), None);
        (found.ok().flatten(), Some(formula))
    } else {
        match reduced
            .find(searched, criteria, &allowance)
            .map_err(refuse)?
        {
            None => return Ok(agreement),
            found => (found, None),
        }
    };
    let replayed = found.map(|found| reduced.counterexample(found, criteria, allowance, pipeline));
    let counterexample = replayed.transpose()?.flatten();
    note_near_names(sides, pipeline.progress)?;
    let reason = match (&counterexample, &formula) {
        (Some(path), _) => path.to_string(),
        (None, Some(formula)) => {
            let truth = format!("holds in {} and fails in {second}", parties[0].name_one());
            format!("{}\n{formula}", formula.heading(&truth))
        }
        (None, None) => format!("{first} and {second}"),
    };
    Ok(Refinement {
        holds: false,
        counterexample,
        formula,
        verdict: format!("{no}: {reason}{}", acceptance.unwrap_or_default()),
    })
}
