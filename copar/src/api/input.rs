//! Reads the models that are compared or composed, whose syntaxes may differ.

use std::path::Path;

use anyhow::{Result, ensure};
use copar_parse::{Actions, ImportOptions, Layout, Syntax};

use super::model::Model;
use crate::comparison::union::Side;
use crate::names::label;
use crate::pipeline::Pipeline;

/// A model for [`compare`](crate::compare) and its kin: a reference to a path or to a [`Model`].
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

/// An input that has been read.
pub(super) struct Operand {
    pub model: Model,
    /// Whether `--labels` and `--rewards` are still to be applied to it.
    is_unselected: bool,
}

impl Operand {
    pub fn read(pipeline: &Pipeline, input: Input) -> Result<Self> {
        let options = &pipeline.options.import;
        let operand = match input {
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
                let is_unselected = !(is_imported && model.is_read_with(options));
                Self {
                    model,
                    is_unselected,
                }
            }
        };
        if operand.model.state_count() == 0 {
            let (label, why) = (
                operand.model.label(),
                "the model is empty, so it has no initial state",
            );
            return Err(copar_formats::Error::unusable(label.as_ref(), why).into());
        }
        Ok(operand)
    }

    pub fn side(&self) -> Side<'_> {
        Side {
            label: self.model.label().into(),
            model: self.model.encoding(),
            is_unselected: self.is_unselected,
        }
    }
}

/// Refuses to read standard input twice.
pub(super) fn refuse_repeated_stdin(inputs: &[Input]) -> Result<()> {
    let is_stdin = |input: &&Input| matches!(input, Input::Path(path) if *path == Path::new("-"));
    ensure!(
        inputs.iter().filter(is_stdin).count() < 2,
        "only one model can come from standard input"
    );
    Ok(())
}

/// Two models that have been read alike.
pub(super) struct Pair(pub [Operand; 2]);

impl Pair {
    pub fn read(pipeline: &Pipeline, inputs: [Input; 2]) -> Result<Self> {
        refuse_repeated_stdin(&inputs)?;
        let options = &pipeline.options.import;
        let read = |input| Operand::read(pipeline, input);
        let mut operands = [read(inputs[0])?, read(inputs[1])?];
        for (own, input) in inputs.into_iter().enumerate() {
            if let Input::Path(path) = input
                && options.actions.is_none()
                && lacks_the_actions_of(&operands[own].model, &operands[1 - own].model)
                && path.is_file()
            {
                let with_actions = ImportOptions {
                    actions: Some(Actions::Keep),
                    ..options.clone()
                };
                operands[own] = read_file(pipeline, path, &with_actions)?;
            }
        }
        Ok(Self(operands))
    }

    pub fn sides(&self) -> [Side<'_>; 2] {
        self.0.each_ref().map(Operand::side)
    }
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

/// Reads a model with the options that its syntax can obey. CoPaR text and encodings are read
/// whole, since only the union knows the labels that it will make of their constants.
fn read_file(pipeline: &Pipeline, path: &Path, options: &ImportOptions) -> Result<Operand> {
    let syntax = options.from.or_else(|| copar_parse::syntax_of_file(path));
    let abilities = syntax.map(Syntax::abilities);
    let is_unselected = abilities.is_some_and(|it| it.holds_any_functor);
    let mut own = match abilities {
        _ if is_unselected => ImportOptions {
            from: options.from,
            weights: options.weights,
            maximal_progress: options.maximal_progress,
            ..Default::default()
        },
        Some(abilities) if !abilities.has_side_files => without_side_files(options),
        _ => options.clone(),
    };
    // Without conditions, the constants can only be meant for a source on the other side.
    let may_be_source = abilities.is_none_or(|it| it.is_source);
    if !may_be_source && own.properties.is_none() && own.label.is_empty() {
        own.constants.clear();
    }
    let model = Model::import(pipeline, path, label(path), &own)?;
    Ok(Operand {
        model,
        is_unselected,
    })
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
