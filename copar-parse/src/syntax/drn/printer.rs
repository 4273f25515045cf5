//! Writes DRN.

use std::borrow::Cow;

use copar_formats::output::{Output, OutputSet};
use copar_formats::schema::{INIT, ModelType};
use copar_formats::value::Rational;

use super::{ALL_LABELS, AUTOMATON, NO_ACTION};
use crate::error::Result;
use crate::export::observations::Observations;
use crate::export::render::{Part, Speller, check_name};
use crate::export::view::{Branch, Choice, IMPORTING_COMMANDS, Refusal, State, View};

type Written = std::result::Result<(), Refusal>;

pub fn print(view: &View) -> Result<OutputSet> {
    check(view).map_err(|why| view.refuse(&why))?;
    let labels = view
        .labels()
        .map(|(index, name)| (index, quoted(name)))
        .collect();
    let printer = Printer {
        view,
        labels,
        observations: Observations::of_model(view, false)?,
    };
    let rendered = view.render(
        1,
        |state, parts, speller| printer.state(state, &mut parts[0], speller),
        |_| (),
    )?;
    let mut output = Output::create(view.output)?;
    rendered.copy(&printer.header(rendered.counts[0]), 0, &mut output)?;
    view.note_how_to_read_back(view.model_type() == ModelType::Pomdp, view.model_type());
    Ok(output.into())
}

fn check(view: &View) -> Written {
    if view.model_type() == ModelType::Lts {
        return Err("it is an LTS, which has no probabilities; write .tra or .umb".into());
    }
    for (_, name) in view.labels() {
        check_name("label", name, |letter| letter == '"')?;
        if name.is_empty() {
            return Err("a label has an empty name".into());
        }
    }
    let mut names = view.schema().rewards.iter().map(|reward| &reward.name);
    names.try_for_each(|name| {
        check_name("reward structure", name, |letter| {
            letter == ' ' || (name.starts_with(letter) && "@/".contains(letter))
        })
    })
}

/// Quotes a label that would be cut at a space, or taken for another part of a state's line.
fn quoted(label: &str) -> String {
    match label.contains(' ') || label.starts_with(['[', '{', '!']) {
        true => format!("\"{label}\""),
        false => label.into(),
    }
}

struct Printer<'a> {
    view: &'a View<'a>,
    labels: Vec<(usize, String)>,
    observations: Observations,
}

impl Printer<'_> {
    fn header(&self, choices: u64) -> String {
        let view = self.view;
        let labels: String = self
            .labels
            .iter()
            .map(|(_, name)| format!(" {name}"))
            .collect();
        let rewards: String = view
            .schema()
            .rewards
            .iter()
            .map(|reward| format!("{} ", reward.name))
            .collect();
        let type_name = match view.model_type() {
            ModelType::Ma => AUTOMATON.into(),
            ModelType::Idtmc => ModelType::Dtmc.to_string(),
            ModelType::Imdp => ModelType::Mdp.to_string(),
            other => other.to_string(),
        };
        format!(
            "// Exported by copar\n{ALL_LABELS}{labels}\n@type: {type_name}\n@value_type: {}{}\n@parameters\n\n\
             @reward_models\n{rewards}\n@nr_states\n{}\n@nr_choices\n{choices}\n@model\n",
            if view.fractions { "rational" } else { "double" },
            if view.model_type().has_intervals() {
                "-interval"
            } else {
                ""
            },
            view.model.states(),
        )
    }

    /// Writes a state, and counts its choices in `out`.
    fn state(&self, state: &State, out: &mut Part, speller: &mut Speller) -> Written {
        out.text("state ").integer(state.number);
        if self.view.model_type().is_timed() {
            out.text(" !").text(speller.spell(&state.exit_rate())?);
        }
        if let Some(observation) = self.observations.of(state.number) {
            out.text(" {").integer(observation).text("}");
        }
        self.rewards(out, speller, |structure| {
            Ok(Cow::Borrowed(state.reward(structure)))
        })?;
        if state.initial {
            out.text(" ").text(INIT);
        }
        for (_, name) in self
            .labels
            .iter()
            .filter(|(label, _)| state.has_label(*label))
        {
            out.text(" ").text(name);
        }
        out.text("\n");
        if state.choices.is_empty() {
            out.text("\taction ").text(NO_ACTION).end_line();
        }
        for choice in &state.choices {
            out.text("\taction ").text(self.action(state, choice)?);
            self.rewards(out, speller, |structure| {
                state.reward_per_step(choice, structure)
            })?;
            out.end_line();
            for branch in state.branches(choice) {
                out.text("\t\t").integer(branch.target).text(" : ");
                out.weight(branch, ", ", speller)?.text("\n");
            }
        }
        if state
            .choices
            .iter()
            .all(|choice| state.branches(choice).is_empty())
        {
            // Storm wants a choice in every state, and an entry in the last one.
            out.text("\t\t").integer(state.number).text(" : 0\n");
        }
        Ok(())
    }

    fn action<'a>(
        &self,
        state: &'a State,
        choice: &'a Choice,
    ) -> std::result::Result<&'a str, Refusal> {
        let action: &str = match state.branches(choice) {
            [first, rest @ ..] if self.view.model_type().is_chain() => {
                if let Some(Branch { action, .. }) =
                    rest.iter().find(|other| other.action != first.action)
                {
                    return Err(format!(
                        "state {} has the actions {:?} and {action:?}, and a state of a Markov chain can have only one; write .tra or .umb, or use --actions ignore in {IMPORTING_COMMANDS}",
                        state.number, first.action
                    ));
                }
                &first.action
            }
            _ => &choice.action,
        };
        check_name("action", action, |letter| letter == ' ')?;
        match action {
            NO_ACTION => Err(format!("the action {NO_ACTION:?} would be read as unnamed")),
            "" => Ok(NO_ACTION),
            _ => Ok(action),
        }
    }

    fn rewards<'a>(
        &self,
        out: &mut Part,
        speller: &mut Speller,
        reward: impl Fn(usize) -> std::result::Result<Cow<'a, Rational>, Refusal>,
    ) -> Written {
        let structures = self.view.schema().rewards.len();
        for structure in 0..structures {
            out.text(if structure == 0 { " [" } else { ", " })
                .text(speller.spell(&*reward(structure)?)?);
        }
        if structures > 0 {
            out.text("]");
        }
        Ok(())
    }
}
