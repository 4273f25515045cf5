//! Writes `.aut`.

use copar_formats::output::{Output, OutputSet};
use copar_formats::schema::ModelType;

use crate::error::Result;
use crate::export::render::{Part, check_name};
use crate::export::view::{IMPORTING_COMMANDS, Refusal, State, View};

const TRANSITIONS: usize = 0;
/// Only counts the transitions that have several targets.
const PROBABILISTIC: usize = 1;

pub fn print(view: &View) -> Result<OutputSet> {
    check(view).map_err(|why| view.refuse(&why))?;
    let rendered = view.render(2, |state, parts, _| transitions(state, parts), |_| ())?;
    let header = format!(
        "des ({},{},{})\n",
        initial_state(view),
        rendered.counts[TRANSITIONS],
        view.model.states()
    );
    let mut output = Output::create(view.output)?;
    rendered.copy(&header, TRANSITIONS, &mut output)?;
    let read_as = if rendered.counts[PROBABILISTIC] > 0 {
        ModelType::Mdp
    } else {
        ModelType::Lts
    };
    view.note_how_to_read_back(true, read_as);
    Ok(output.into())
}

fn initial_state(view: &View) -> String {
    let distribution = &view.model.description().initial_distribution;
    let Some(((last, _), others)) = distribution.branches().split_last() else {
        return view.initial[0].to_string();
    };
    let others = (others.iter()).map(|(state, probability)| format!("{state} {probability} "));
    others.chain([last.to_string()]).collect()
}

fn check(view: &View) -> std::result::Result<(), Refusal> {
    let model_type = view.model_type();
    if !matches!(model_type, ModelType::Lts | ModelType::Mdp) {
        let others = match model_type {
            ModelType::Ma => ".drn or .umb",
            _ => ".tra or .umb",
        };
        return Err(format!(
            "it is a {model_type}, and only an LTS or an MDP fits; write {others}"
        ));
    }
    let label = (view.labels().next()).map(|(_, name)| {
        (
            format!("its states have labels, such as {name:?}"),
            "--labels none",
        )
    });
    let reward = (view.schema().rewards.first()).map(|it| {
        (
            format!("it has rewards, such as {:?}", it.name),
            "--rewards none",
        )
    });
    let (causes, flags): (Vec<_>, Vec<_>) = label.into_iter().chain(reward).unzip();
    if !causes.is_empty() {
        let (causes, flags) = (causes.join(", and "), flags.join(" "));
        return Err(format!(
            "{causes}; write .tra or .umb, or drop them with {flags} in {IMPORTING_COMMANDS}"
        ));
    }
    match view.initial.len() {
        1 => Ok(()),
        _ if !view.model.description().initial_distribution.is_empty() => Ok(()),
        count => Err(format!(
            "it has {count} initial states, and only one fits; write .tra or .umb"
        )),
    }
}

fn transitions(state: &State, parts: &mut [Part]) -> std::result::Result<(), Refusal> {
    for choice in &state.choices {
        // A label ends at the last quote of its line, and any space in the first pair of quotes is kept.
        if choice
            .action
            .contains(|letter: char| letter == '"' || (letter.is_control() && letter != '\t'))
        {
            check_name("action", &choice.action, |_| false)?;
        }
        let branches = state.branches(choice);
        parts[PROBABILISTIC].count += u64::from(branches.len() > 1);
        let line = &mut parts[TRANSITIONS];
        line.text("(")
            .integer(state.number)
            .text(",\"")
            .text(&choice.action)
            .text("\",");
        for (index, branch) in branches.iter().enumerate() {
            line.integer(branch.target);
            // mCRL2 reads fractions only, and the last target takes what is left.
            if index + 1 < branches.len() {
                line.text(&format!(" {} ", branch.weight));
            }
        }
        line.text(")").end_line();
    }
    Ok(())
}
