//! Brings transition systems of any syntax into one form, and refuses other models.

use anyhow::{Result, bail, ensure};
use copar_formats::Error;
use copar_formats::encoding::Encoding;
use copar_formats::schema::ModelType;
use copar_formats::scratch::ScratchFile;
use copar_parse::{Actions, ImportOptions, Layout};

use super::automaton::Automaton;
use crate::comparison::union::{Side, write_union};
use crate::pipeline::Pipeline;

/// The states of one or two models as an imported transition system without rewards.
pub struct Fitted {
    pub model: Encoding,
    /// The labels of its states.
    pub state_labels: Vec<String>,
    _file: ScratchFile,
}

impl Fitted {
    /// `purpose` is the command or option that needs the models in this form.
    pub fn new(sides: &[&Side], purpose: &str, pipeline: &Pipeline) -> Result<Self> {
        ensure!(
            pipeline.question().tolerance.is_exact(),
            "--tolerance is about weights and rewards, and does not go with {purpose}"
        );
        ensure!(
            pipeline.options.import.properties.is_none(),
            "{purpose} does not preserve --properties"
        );
        let rewritten = sides.iter().map(|side| {
            let file = ScratchFile::new("automaton.cpe");
            let model = Automaton::of(side.model).map(|it| it.write(&file, pipeline.progress));
            Ok((model.transpose()?, file))
        });
        let rewritten = rewritten.collect::<Result<Vec<_>>>()?;
        let mut systems = Vec::new();
        for (side, (model, _)) in sides.iter().zip(&rewritten) {
            let model = model.as_ref().unwrap_or(side.model);
            refuse_other_types(side, model, purpose)?;
            systems.push(Side {
                label: side.label.clone(),
                model,
                is_unselected: side.is_unselected,
            });
        }
        // A selection makes the union go by the meaning of the parts, also for CoPaR text.
        let import = &pipeline.options.import;
        let import = ImportOptions {
            actions: import.actions.or(Some(Actions::Keep)),
            ..import.clone()
        };
        let (file, systems) = (ScratchFile::new("union.cpe"), Vec::from_iter(&systems));
        let model = write_union(
            &systems,
            &import,
            &file,
            pipeline.threads,
            pipeline.progress,
        )?;
        let schema = model.description().schema.as_ref();
        let schema = schema.expect("a union by meaning has a schema");
        if let Some(reward) = schema.rewards.first() {
            bail!(
                "{}: {purpose} does not take rewards, such as {:?}; drop them with --rewards none",
                list_labels(sides),
                reward.name
            );
        }
        Ok(Self {
            state_labels: schema.labels.clone(),
            model,
            _file: file,
        })
    }

    /// Refuses state labels, for a `purpose` that has no meaning for them.
    pub fn refuse_state_labels(&self, sides: &[&Side], purpose: &str) -> Result<()> {
        match self.state_labels.first() {
            None => Ok(()),
            Some(label) => bail!(
                "{}: {purpose} does not take labels of states, such as {label:?}; drop them with --labels none",
                list_labels(sides)
            ),
        }
    }

    /// What a user must know about traces where the states have labels.
    pub fn acceptance(&self) -> Option<String> {
        let labels: Vec<_> = (self.state_labels.iter().map(|it| format!("{it:?}"))).collect();
        let accepting = match &labels[..] {
            [] => return None,
            [only] => format!("the label {only}"),
            _ => format!("each of the labels {}", labels.join(", ")),
        };
        Some(format!(
            "{accepting} marks accepting states, and only traces that end in one count; --labels chooses the labels, and with --labels none every trace counts"
        ))
    }
}

fn list_labels(sides: &[&Side]) -> String {
    Vec::from_iter(sides.iter().map(|side| side.label.as_str())).join(" and ")
}

/// `model` is that of `side`, or the transition system that was made of it.
fn refuse_other_types(side: &Side, model: &Encoding, purpose: &str) -> Result<()> {
    let own = match Layout::of(model.description()).map(|layout| layout.schema.model_type) {
        Ok(ModelType::Lts) if model.description().initial_distribution.is_empty() => return Ok(()),
        Ok(ModelType::Lts) => "has a probabilistic initial state".to_owned(),
        Ok(other) => format!("has the type {other}"),
        Err(_) => format!("has the functor {}", side.model.functor()),
    };
    let why = format!(
        "{purpose} is for labelled transition systems (.aut without probabilities, P(A x X) or PX) and automata ((PX)^A or X^A), but this model {own}"
    );
    Err(Error::unusable(side.label.as_ref(), why).into())
}
