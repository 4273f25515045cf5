//! Writes PRISM's explicit files. The lines of [`rewards`] and of [`tables`] have modules of their own.

mod rewards;
mod tables;

use std::path::PathBuf;

use copar_formats::output::{Output, OutputSet};
use copar_formats::schema::{INIT, ModelType};

use self::tables::Columns;
use super::files::{is_tra, replace_side_files, side_path};
use super::renames::{Named, Renames};
use super::{Kind, LAST_LINE_COUNTS, REWARD_STRUCTURE};
use crate::error::Result;
use crate::export::actions;
use crate::export::observations::Observations;
use crate::export::render::{Part, Rendered, Speller};
use crate::export::view::{Refusal, State, View};

const TRANSITIONS: usize = 0;
/// Counts the choices, and holds the lines for a POMDP's initial states.
const CHOICES: usize = 1;
const LABELS: usize = 2;
/// Only counts the rewards that repeat a pair of states.
const REPEATS: usize = 3;
/// The state rewards of the first structure. Its transition rewards and the other structures follow.
const REWARDS: usize = 4;

type Written = std::result::Result<(), Refusal>;

struct Printer<'a> {
    view: &'a View<'a>,
    labels: Vec<(usize, &'a str)>,
    observations: &'a Observations,
    renames: Renames,
    variables: Option<Columns<'a>>,
    observables: Option<Columns<'a>>,
}

/// Writes `.tra` with its side files. Any other output gets them all as the sections of a `.pexp`.
pub fn print(view: &View) -> Result<OutputSet> {
    if view.model_type() == ModelType::Ma {
        return Err(view
            .refuse("it is a Markov automaton; write .drn or .umb")
            .into());
    }
    let observations = Observations::of_model(view, true)?;
    let observables = observations
        .observables
        .as_ref()
        .map_or(&[][..], |table| &table.names);
    let variables = view.variables();
    let printer = Printer {
        view,
        labels: view.labels().collect(),
        observations: &observations,
        renames: renames(view, &observations)?,
        variables: Columns::of(view, &variables, view.valuations())?,
        observables: Columns::of(view, observables, observed(&observations))?,
    };
    printer.check_observations()?;
    let parts = printer.parts();
    let paths: Vec<_> = parts
        .iter()
        .skip(1)
        .map(|&(kind, structure)| printer.path(kind, structure))
        .collect();
    let is_split = is_tra(view.output);
    let mut set = match is_split {
        true => replace_side_files(view.output, paths.clone())?,
        false => OutputSet::default(),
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
    set.add(outputs);
    if view.model_type() == ModelType::Idtmc && view.schema().rewards.iter().any(|it| it.on_choices)
    {
        view.note("PRISM refuses the transition rewards of an interval DTMC, and in this syntax all rewards beside them; for those write .umb with --for prism");
    }
    printer.renames.notes().for_each(|note| view.note(&note));
    view.note_how_to_read_back(
        matches!(view.model_type(), ModelType::Lts | ModelType::Pomdp),
        view.model_type(),
    );
    Ok(set)
}

fn renames(view: &View, observations: &Observations) -> Result<Renames> {
    let (mut renames, schema) = (Renames::default(), view.schema());
    renames.legalise(Named::Label, schema.labels.iter().map(String::as_str));
    renames.legalise(
        Named::Reward,
        schema.rewards.iter().map(|reward| &*reward.name),
    );
    renames.legalise(
        Named::Action,
        actions::collect(view)?.iter().map(|name| &**name),
    );
    for (number, name) in observations.renamed() {
        renames.insert(Named::Observation, name, number);
    }
    Ok(renames)
}

fn observed(observations: &Observations) -> impl Iterator<Item = Result<String>> {
    observations
        .observables
        .iter()
        .map(|table| Ok(table.lines.clone()))
}

impl Printer<'_> {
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
            Some(state) => Err(self.view.refuse(&format!("no transition leads to state {state}, so its observation would be lost; write .drn or .umb, or use --reachable in copar minimize or copar quotient")).into()),
            None => Ok(()),
        }
    }

    /// The kind of each file, and its reward structure.
    fn parts(&self) -> Vec<(Kind, usize)> {
        let mut parts = vec![(Kind::Transitions, 0)];
        parts.extend(self.variables.as_ref().map(|_| (Kind::States, 0)));
        parts.extend(self.observables.as_ref().map(|_| (Kind::Observations, 0)));
        parts.push((Kind::Labels, 0));
        let structures = 0..self.view.schema().rewards.len();
        parts.extend(structures.flat_map(|structure| {
            [
                (Kind::StateRewards, structure),
                (Kind::TransitionRewards, structure),
            ]
        }));
        // PRISM refuses every reward property of an interval DTMC that has a `.trew`, even an empty one.
        let schema = self.view.schema();
        if schema.model_type == ModelType::Idtmc
            && !schema.rewards.iter().any(|reward| reward.on_choices)
        {
            parts.retain(|&(kind, _)| kind != Kind::TransitionRewards);
        }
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
                    "# {title} ({model_type})\n{}{states}{choices} {}{observations}\n",
                    self.renames.comments(),
                    rendered.counts[TRANSITIONS]
                );
                rendered.copy(&header, CHOICES, output)?;
                rendered.copy("", TRANSITIONS, output)?;
            }
            Kind::Labels => {
                let others: String = (1..)
                    .zip(&self.labels)
                    .map(|(index, (_, name))| {
                        format!(" {index}=\"{}\"", self.renames.of(Named::Label, name))
                    })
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
                let name = match self
                    .renames
                    .of(Named::Reward, &self.view.schema().rewards[structure].name)
                {
                    "" => String::new(),
                    name => format!(" \"{name}\""),
                };
                let choices = if on_states { "" } else { &choices };
                let rule = match on_states || rendered.counts[REPEATS] == 0 {
                    true => String::new(),
                    false => format!("{LAST_LINE_COUNTS}\n"),
                };
                rendered.copy(
                    &format!(
                        "# {REWARD_STRUCTURE}{name}\n# {title}\n{rule}{states}{choices} {}\n",
                        rendered.counts[part]
                    ),
                    part,
                    output,
                )?;
            }
            Kind::States => (self.variables.iter())
                .try_for_each(|columns| columns.write(kind, self.view.valuations(), output))?,
            Kind::Observations => (self.observables.iter())
                .try_for_each(|columns| columns.write(kind, observed(self.observations), output))?,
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
                let line = self.start_line(&mut parts[TRANSITIONS], state, index, branch.target);
                if self.view.model_type() != ModelType::Lts {
                    line.text(" ").weight(branch, ",", speller)?;
                }
                if let Some(observation) = self.observations.of(branch.target) {
                    line.text(" ").integer(observation);
                }
                if !choice.action_of(branch).is_empty() {
                    line.text(" ")
                        .text(self.renames.of(Named::Action, choice.action_of(branch)));
                }
                line.end_line();
            }
        }
        let mut repeats = 0;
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
                let lines = rewards::lines(state, choice, structure, self.view.model_type())?;
                repeats += u64::from(lines.repeat_a_pair);
                for (target, reward) in lines.rewards {
                    self.start_line(on_transitions, state, index, target)
                        .text(" ")
                        .text(speller.spell(&reward)?)
                        .end_line();
                }
            }
        }
        parts[REPEATS].count += repeats;
        Ok(())
    }

    fn start_line<'p>(
        &self,
        part: &'p mut Part,
        state: &State,
        choice: usize,
        target: u64,
    ) -> &'p mut Part {
        part.integer(state.number).text(" ");
        if !self.view.model_type().is_chain() {
            part.integer(choice as u64).text(" ");
        }
        part.integer(target)
    }
}
