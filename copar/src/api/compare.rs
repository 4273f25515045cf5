//! Whether the initial states of two models are equivalent.

use std::fmt;
use std::path::Path;

use anyhow::{Result, ensure};
use copar_formats::question::Tolerance;
use copar_formats::scratch::ScratchFile;
use copar_parse::{Actions, ImportOptions, Layout, Syntax};

use super::explain::Formula;
use super::model::Model;
use crate::comparison::doubles::judge;
use crate::comparison::initial::{Initial, mismatch, refuse_unlike};
use crate::comparison::spelling::note_near_names;
use crate::comparison::union::{Side, write_union};
use crate::comparison::verdict::Judged;
use crate::names::label;
use crate::pipeline::Pipeline;
use crate::{Error, Options};

/// One of the models of [`compare`]: a reference to a path or to a [`Model`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Input<'a> {
    /// A file, which is read with those of the options that its syntax can follow.
    Path(&'a Path),
    /// A model at hand.
    Model(&'a Model),
}

impl<'a, P: AsRef<Path> + ?Sized> From<&'a P> for Input<'a> {
    fn from(path: &'a P) -> Self {
        Self::Path(path.as_ref())
    }
}

impl<'a> From<&'a Model> for Input<'a> {
    fn from(model: &'a Model) -> Self {
        Self::Model(model)
    }
}

/// The answer of [`compare`]. It displays as `copar compare` prints it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Comparison {
    difference: Option<Difference>,
    verdict: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Difference {
    formula: Formula,
    /// The model and the state in which it holds.
    witness: (usize, usize),
}

impl Comparison {
    /// Whether each initial state of either model is equivalent to one of the other.
    pub fn is_equivalent(&self) -> bool {
        self.difference.is_none()
    }

    /// Otherwise, a formula that holds in the [`witness`](Self::witness) and fails in every initial
    /// state of the other model.
    pub fn formula(&self) -> Option<&Formula> {
        Some(&self.difference.as_ref()?.formula)
    }

    /// The model, 0 for the first and 1 for the second, and its state in which the formula holds.
    pub fn witness(&self) -> Option<(usize, usize)> {
        Some(self.difference.as_ref()?.witness)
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
/// If a model cannot be read or is empty, or if no functor fits both.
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
        let is_stdin =
            |input: &Input| matches!(input, Input::Path(path) if *path == Path::new("-"));
        ensure!(
            !inputs.iter().all(is_stdin),
            "only one model can come from standard input"
        );
        let mut models = [read(pipeline, inputs[0])?, read(pipeline, inputs[1])?];
        for (own, input) in inputs.into_iter().enumerate() {
            if let Input::Path(path) = input
                && options.import.actions.is_none()
                && lacks_the_actions_of(&models[own].0, &models[1 - own].0)
                && path.is_file()
            {
                let with_actions = ImportOptions {
                    actions: Some(Actions::Keep),
                    ..options.import.clone()
                };
                models[own] = read_file(pipeline, path, &with_actions)?;
            }
        }
        let [(model_a, unselected_a), (model_b, unselected_b)] = models;
        let sides = [side(&model_a, unselected_a), side(&model_b, unselected_b)];
        let printing = match options.compare.strict {
            true => Tolerance::default(),
            false => model_a.precision().between(model_b.precision()),
        };
        decide(pipeline, &sides, printing)
    })
}

/// Whether `model` is without actions, and `other` has them where it could. An MDP keeps its actions
/// by default in `.aut`, but not in the other syntaxes.
fn lacks_the_actions_of(model: &Model, other: &Model) -> bool {
    let (own, other) = (
        model.encoding().description(),
        other.encoding().description(),
    );
    match (&own.schema, Layout::of(other)) {
        (Some(own), Ok(Layout { schema: other, .. })) => {
            other.actions
                && !own.actions
                && own.model_type.is_chain() == other.model_type.is_chain()
        }
        _ => false,
    }
}

fn side(model: &Model, is_unselected: bool) -> Side<'_> {
    Side {
        label: model.label().into(),
        model: model.encoding(),
        is_unselected,
    }
}

/// The model, and whether `--labels` and `--rewards` are still to be applied to it.
fn read(pipeline: &Pipeline, input: Input) -> Result<(Model, bool)> {
    let options = &pipeline.options.import;
    let (model, is_unselected) = match input {
        Input::Path(path) => read_file(pipeline, path, options)?,
        Input::Model(model) => {
            let beyond_the_union = ImportOptions {
                from: None,
                labels: None,
                rewards: None,
                actions: None,
                model_type: None,
                ..without_side_files(options)
            };
            let model = match beyond_the_union.leave_encodings_alone() {
                true => model.clone(),
                false => model.narrowed(pipeline)?,
            };
            let is_imported = model.encoding().description().schema.is_some();
            let is_selected = is_imported && model.is_read_with(options);
            (model, !is_selected)
        }
    };
    if model.state_count() == 0 {
        let why = "the model is empty, so it has no initial state";
        return Err(copar_formats::Error::unusable(model.label().as_ref(), why).into());
    }
    Ok((model, is_unselected))
}

/// Reads a model with the options that its syntax can obey. CoPaR text and encodings are read
/// whole, since only the union knows the labels that it will make of their constants.
fn read_file(pipeline: &Pipeline, path: &Path, options: &ImportOptions) -> Result<(Model, bool)> {
    let syntax = options.from.or_else(|| copar_parse::syntax_of_file(path));
    let is_unselected = matches!(syntax, Some(Syntax::Copar | Syntax::Encoding));
    let own = match syntax {
        _ if is_unselected => ImportOptions {
            from: options.from,
            weights: options.weights,
            maximal_progress: options.maximal_progress,
            ..Default::default()
        },
        Some(Syntax::Aut | Syntax::Drn | Syntax::Umb) => without_side_files(options),
        _ => options.clone(),
    };
    let model = Model::import(pipeline, path, label(path), &own)?;
    Ok((model, is_unselected))
}

fn without_side_files(options: &ImportOptions) -> ImportOptions {
    ImportOptions {
        lab: None,
        sta: None,
        obs: None,
        srew: Vec::new(),
        trew: Vec::new(),
        ..options.clone()
    }
}

fn decide(
    pipeline: &Pipeline,
    [side_a, side_b]: &[Side; 2],
    printing: Tolerance,
) -> Result<Comparison> {
    let options = pipeline.options;
    let (both, own) = (&options.quotient.initial[..], &options.compare);
    let initial = &[
        Initial::find(side_a, 0, &[both, &own.initial_a].concat())?,
        Initial::find(
            side_b,
            side_a.model.states(),
            &[both, &own.initial_b].concat(),
        )?,
    ];
    refuse_unlike(initial)?;
    let file = ScratchFile::new("union.cpe");
    let (threads, progress) = (pipeline.threads, pipeline.progress);
    let union = write_union([side_a, side_b], &options.import, &file, threads, progress)?;
    let judged = judge(pipeline, &union, initial, printing)?;
    let Some(found) = mismatch(initial, &judged.blocks, judged.model.question().tolerance) else {
        return agreement(pipeline, &judged, initial);
    };
    note_near_names([side_a, side_b], progress)?;
    let formula = Formula::new(judged.explain(pipeline, found.state, &found.others)?);
    let (own, other) = (&initial[found.side], &initial[1 - found.side]);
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
        difference: Some(Difference {
            formula,
            witness: (found.side, (found.state - own.offset) as usize),
        }),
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
