//! Writes PRISM's explicit files.

use std::fs;
use std::path::{Path, PathBuf};

use copar_formats::frame::FrameKind;
use copar_formats::output::Output;
use copar_formats::schema::{INIT, ModelType};

use super::files::{Directory, is_tra, side_path};
use super::{Kind, REWARD_STRUCTURE};
use crate::error::{Error, Result};
use crate::export::render::{Observations, Part, Rendered, Speller, check_name};
use crate::export::view::{Branch, Refusal, State, View};

const TRANSITIONS: usize = 0;
/// Counts the choices, and holds the lines for a POMDP's initial states.
const CHOICES: usize = 1;
const LABELS: usize = 2;
/// The state rewards of the first structure. Its transition rewards and the other structures follow.
const REWARDS: usize = 3;

type Written = std::result::Result<(), Refusal>;

struct Printer<'a> {
    view: &'a View<'a>,
    labels: Vec<(usize, &'a str)>,
    observations: Observations,
}

/// Writes `.tra` with its side files. Any other output gets them all as the sections of a `.pexp`.
pub fn print(view: &View) -> Result<()> {
    let printer = Printer {
        view,
        labels: view.labels().collect(),
        observations: view.observations()?,
    };
    printer.check().map_err(|why| view.refuse(&why))?;
    printer.check_observations()?;
    let parts = printer.parts();
    let paths: Vec<_> = parts
        .iter()
        .skip(1)
        .map(|&(kind, structure)| printer.path(kind, structure))
        .collect();
    let is_split = is_tra(view.output);
    let stale = if is_split {
        stale_files(view.output, &paths)?
    } else {
        Vec::new()
    };
    let rendered = view.render(
        REWARDS + 2 * view.schema().rewards.len(),
        |state, parts, speller| printer.state(state, parts, speller),
        |_| (),
    )?;

    let mut outputs = vec![Output::create(view.output)?];
    printer.write(Kind::Transitions, 0, &rendered, &mut outputs[0])?;
    for (&(kind, structure), path) in parts[1..].iter().zip(&paths) {
        match is_split {
            // The `.tra` stays last, so that make never sees it without its side files.
            true => outputs.insert(0, Output::create(path)?),
            false => outputs[0].put(b"\n")?,
        }
        printer.write(kind, structure, &rendered, &mut outputs[0])?;
    }
    Output::commit_all(outputs)?;
    for path in stale {
        fs::remove_file(&path).map_err(Error::io(&path))?;
        view.progress.note(&format!(
            "removed {}, a side file of the earlier {}",
            path.display(),
            view.output.display()
        ));
    }
    view.note_how_to_read_back(
        matches!(view.model_type(), ModelType::Lts | ModelType::Pomdp),
        view.model_type(),
    );
    Ok(())
}

/// The side files of an earlier `tra` that `written` will not replace. Files that may be another
/// model's are neither removed nor overwritten.
fn stale_files(tra: &Path, written: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let before = Directory::around(tra)?;
    let mut after = Directory::around(tra)?;
    after.add(tra);
    let present: Vec<_> = after
        .all_side_files(tra)
        .into_iter()
        .map(|file| file.path)
        .collect();
    let claimed = |directory: &Directory, path: &PathBuf| {
        let owner = directory
            .owner(path)
            .filter(|&owner| owner != tra && !(tra.exists() && directory.belongs(path, tra)))?;
        Some(format!(
            "the side file {} would be shared with {}; choose another name",
            path.display(),
            owner.display()
        ))
    };
    let shared = written.iter().find_map(|path| {
        after
            .owner(path)
            .filter(|_| !after.belongs(path, tra))
            .and_then(|_| claimed(&after, path))
    });
    if let Some(cause) = shared.or_else(|| present.iter().find_map(|path| claimed(&before, path))) {
        return Err(Error::file(tra, cause));
    }
    let stale: Vec<_> = present
        .into_iter()
        .filter(|path| !written.contains(path))
        .collect();
    match stale.first() {
        Some(path) if !tra.exists() => Err(Error::file(
            tra,
            format!(
                "{} would be read as a part of this model; remove it, or choose another name",
                path.display()
            ),
        )),
        _ => Ok(stale),
    }
}

impl Printer<'_> {
    fn check(&self) -> Written {
        self.labels
            .iter()
            .try_for_each(|(_, name)| check_name("label", name, |letter| letter == '"'))?;
        self.view.schema().rewards.iter().try_for_each(|reward| {
            check_name("reward structure", &reward.name, |letter| letter == '"')
        })?;
        let variables = &self.view.model.description().variables;
        variables
            .iter()
            .try_for_each(|name| check_name("variable", name, |letter| letter == ','))
    }

    /// Only the lines into a state and those for initial states give observations.
    fn check_observations(&self) -> Result<()> {
        if self.view.model_type() != ModelType::Pomdp {
            return Ok(());
        }
        let mut mentioned = vec![false; self.view.model.states() as usize];
        let targets = |seen: &mut Vec<u64>, state: &State| {
            seen.extend((state.initial || state.observation().is_empty()).then_some(state.number));
            seen.extend(
                state
                    .choices
                    .iter()
                    .flat_map(|choice| state.branches(choice))
                    .map(|branch| branch.target),
            );
            Ok(())
        };
        self.view
            .visit("checking observations", Vec::new, targets, |seen| {
                seen.into_iter()
                    .for_each(|state| mentioned[state as usize] = true);
                Ok(())
            })?;
        match mentioned.iter().position(|&mentioned| !mentioned) {
            Some(state) => Err(self.view.refuse(&format!("no transition leads to state {state}, so its observation would be lost; use --reachable, or write .drn or .umb")).into()),
            None => Ok(()),
        }
    }

    /// The kind of each file, and its reward structure.
    fn parts(&self) -> Vec<(Kind, usize)> {
        let mut parts = vec![(Kind::Transitions, 0)];
        parts.extend(
            (!self.view.model.description().variables.is_empty()).then_some((Kind::States, 0)),
        );
        parts.push((Kind::Labels, 0));
        let structures = 0..self.view.schema().rewards.len();
        parts.extend(structures.flat_map(|structure| {
            [
                (Kind::StateRewards, structure),
                (Kind::TransitionRewards, structure),
            ]
        }));
        parts
    }

    fn path(&self, kind: Kind, structure: usize) -> PathBuf {
        let is_numbered = kind.is_rewards() && self.view.schema().rewards.len() > 1;
        side_path(
            self.view.output,
            if is_numbered { structure as u64 + 1 } else { 0 },
            kind,
        )
    }

    fn write(
        &self,
        kind: Kind,
        structure: usize,
        rendered: &Rendered,
        output: &mut Output,
    ) -> Result<()> {
        let (model_type, states, title) = (
            self.view.model_type(),
            self.view.model.states(),
            kind.title(),
        );
        let choices = if model_type.is_chain() {
            String::new()
        } else {
            format!(" {}", rendered.counts[CHOICES])
        };
        match kind {
            Kind::Transitions => {
                let observations = if model_type == ModelType::Pomdp {
                    format!(" {}", self.observations.count)
                } else {
                    String::new()
                };
                let header = format!(
                    "# {title} ({model_type})\n{states}{choices} {}{observations}\n",
                    rendered.counts[TRANSITIONS]
                );
                rendered.copy(&header, CHOICES, output)?;
                rendered.copy("", TRANSITIONS, output)?;
            }
            Kind::Labels => {
                let others: String = (1..)
                    .zip(&self.labels)
                    .map(|(index, (_, name))| format!(" {index}=\"{name}\""))
                    .collect();
                rendered.copy(
                    &format!("# {title}\n0=\"{INIT}\"{others}\n"),
                    LABELS,
                    output,
                )?;
            }
            Kind::StateRewards | Kind::TransitionRewards => {
                let on_states = kind == Kind::StateRewards;
                let part = REWARDS + 2 * structure + usize::from(!on_states);
                let name = match self.view.schema().rewards[structure].name.as_str() {
                    "" => String::new(),
                    name => format!(" \"{name}\""),
                };
                let choices = if on_states { "" } else { &choices };
                rendered.copy(
                    &format!(
                        "# {REWARD_STRUCTURE}{name}\n# {title}\n{states}{choices} {}\n",
                        rendered.counts[part]
                    ),
                    part,
                    output,
                )?;
            }
            Kind::States | Kind::Observations => self.write_valuations(output)?,
        }
        Ok(())
    }

    fn write_valuations(&self, output: &mut Output) -> Result<()> {
        let (frames, variables) = (
            self.view.model.frames(),
            &self.view.model.description().variables,
        );
        output
            .put(format!("# {}\n({})\n", Kind::States.title(), variables.join(",")).as_bytes())?;
        for entry in frames.entries(FrameKind::Valuations) {
            let mut part = Part::default();
            for (state, values) in (entry.first..).zip(frames.lines(entry)?.lines()) {
                part.integer(state).text(":").text(values).end_line();
            }
            output.put(&part.bytes)?;
        }
        Ok(())
    }

    fn state(&self, state: &State, parts: &mut [Part], speller: &mut Speller) -> Written {
        let labels = (1..)
            .zip(&self.labels)
            .filter(|(_, (label, _))| state.has_label(*label))
            .map(|(index, _)| index);
        let mut labels = state
            .initial
            .then_some(0)
            .into_iter()
            .chain(labels)
            .peekable();
        if labels.peek().is_some() {
            let line = parts[LABELS].integer(state.number).text(":");
            labels
                .fold(line, |line, index| line.text(" ").integer(index))
                .end_line();
        }
        if let Some(observation) = self.observations.of(state.number).filter(|_| state.initial) {
            parts[CHOICES]
                .text("- - ")
                .integer(state.number)
                .text(" - ")
                .integer(observation)
                .text("\n");
        }
        parts[CHOICES].count += state.choices.len() as u64;
        for (index, choice) in state.choices.iter().enumerate() {
            for branch in state.branches(choice) {
                let line = self.start_line(&mut parts[TRANSITIONS], state, index, branch);
                if self.view.model_type() != ModelType::Lts {
                    line.text(" ").text(speller.spell(&branch.weight)?);
                }
                if let Some(observation) = self.observations.of(branch.target) {
                    line.text(" ").integer(observation);
                }
                for action in [&choice.action, &branch.action]
                    .into_iter()
                    .filter(|action| !action.is_empty())
                {
                    check_name("action", action, |letter| {
                        letter == ' ' || (letter == '#' && action.starts_with('#'))
                    })?;
                    line.text(" ").text(action);
                }
                line.end_line();
            }
        }
        for (structure, [on_states, on_transitions]) in
            parts[REWARDS..].as_chunks_mut().0.iter_mut().enumerate()
        {
            if !state.reward(structure).is_zero() {
                on_states
                    .integer(state.number)
                    .text(" ")
                    .text(speller.spell(state.reward(structure))?)
                    .end_line();
            }
            for (index, choice) in state
                .choices
                .iter()
                .enumerate()
                .filter(|(_, choice)| !state.expected_reward(choice, structure).is_zero())
            {
                let (branches, reward) = state.spread_reward(choice, structure)?;
                for branch in &state.branches(choice)[branches] {
                    self.start_line(on_transitions, state, index, branch)
                        .text(" ")
                        .text(speller.spell(&reward)?)
                        .end_line();
                }
            }
        }
        Ok(())
    }

    fn start_line<'p>(
        &self,
        part: &'p mut Part,
        state: &State,
        choice: usize,
        branch: &Branch,
    ) -> &'p mut Part {
        part.integer(state.number).text(" ");
        if !self.view.model_type().is_chain() {
            part.integer(choice as u64).text(" ");
        }
        part.integer(branch.target)
    }
}
