//! Gathers the parts of a PRISM export, and reads them side by side.

use copar_formats::output::refuse_overwriting;
use copar_formats::schema::{INIT, ModelType, Reward};
use copar_formats::sorting::SharedSort;

use super::Kind;
use super::files::{Directory, SideFile, is_tra};
use super::headers::{Counted, Labels, Valuations, sections};
use super::lines::{Fields, entries_of};
use super::observations::{Observations, observables};
use super::renames::{Named, Renames};
use super::states::{CHOICES, REWARDS, States, TRANSITIONS};
use crate::error::{Error, Result};
use crate::import::parts::{Texts, encode_texts};
use crate::import::plan::{Offer, Plan};
use crate::import::section::Section;
use crate::input::Source;
use crate::job::Job;
use crate::options::{ImportOptions, Selection, is_none};

/// A `.srew` or a `.trew`.
struct RewardFile<'a> {
    kind: Kind,
    /// Files without a name belong together if this is the same.
    number: u64,
    /// Its place among the offered structures.
    structure: usize,
    file: Counted<'a>,
}

struct Export<'a> {
    transitions: Counted<'a>,
    labels: Option<Labels<'a>>,
    valuations: Option<Valuations<'a>>,
    observables: Option<Valuations<'a>>,
    rewards: Vec<RewardFile<'a>>,
    structures: Vec<Reward>,
}

pub fn read(source: &Source, job: &Job) -> Result<()> {
    if source.is_stream() || !is_tra(source.path()) {
        return read_parts(source, sections(source)?, Vec::new(), job);
    }
    let beside = Directory::around(source.path())?.side_files(source.path());
    // Looking for further sections would cost every `.tra` a pass, so only a failure prompts it.
    read_parts(
        source,
        vec![(Kind::Transitions, Section::whole(source))],
        beside,
        job,
    )
    .or_else(|error| match sections(source) {
        Ok(sections) if sections.len() > 1 => read_parts(source, sections, Vec::new(), job),
        _ => Err(error),
    })
}

/// The files that flags name in place of the parts of this kind.
fn named_files(options: &ImportOptions, kind: Kind) -> &[std::path::PathBuf] {
    match kind {
        Kind::Labels => options.lab.as_slice(),
        Kind::States => options.sta.as_slice(),
        Kind::StateRewards => &options.srew,
        Kind::TransitionRewards => &options.trew,
        Kind::Observations => options.obs.as_slice(),
        Kind::Transitions => &[],
    }
}

fn read_parts(
    source: &Source,
    sections: Vec<(Kind, Section)>,
    mut files: Vec<SideFile>,
    job: &Job,
) -> Result<()> {
    let is_wanted = |kind: Kind| match kind {
        Kind::States => !job.options.skips_valuations(),
        _ => !(kind.is_rewards() && job.options.rewards == Some(Selection(Vec::new()))),
    };
    let is_default = |kind: Kind| is_wanted(kind) && named_files(job.options, kind).is_empty();
    files.retain(|file| is_default(file.kind));
    for kind in Kind::ALL.into_iter().filter(|&kind| is_wanted(kind)) {
        let named = (1..)
            .zip(named_files(job.options, kind))
            .filter(|(_, path)| !is_none(path));
        files.extend(named.map(|(number, path)| SideFile {
            number,
            kind,
            path: path.clone(),
        }));
    }
    files
        .iter()
        .try_for_each(|file| refuse_overwriting(&file.path, job.output))?;
    let sources = files
        .iter()
        .map(|file| Source::open(&file.path))
        .collect::<Result<Vec<_>>>();
    if is_tra(source.path()) {
        source.refuse_replaced()?;
    }
    let sources = sources?;

    let mut seen = [0; Kind::ALL.len()];
    let mut parts = Vec::new();
    for (kind, section) in sections.into_iter().filter(|&(kind, _)| is_default(kind)) {
        seen[kind as usize] += 1;
        parts.push((kind, seen[kind as usize], section));
    }
    parts.extend(
        files
            .iter()
            .zip(&sources)
            .map(|(file, source)| (file.kind, file.number.max(1), Section::whole(source))),
    );
    let mut export = Export::gather(source, parts)?;
    let plan = export
        .read(job)
        .or_else(|error| match export.diagnose(job)? {
            true => export.read(job),
            false => Err(error),
        })?;
    export.note_files(&plan, job);
    Ok(())
}

impl<'a> Export<'a> {
    fn gather(source: &Source, parts: Vec<(Kind, u64, Section<'a>)>) -> Result<Self> {
        let (mut transitions, mut labels, mut valuations, mut rewards) =
            (None, None, None, Vec::new());
        let mut observables = None;
        for (kind, number, section) in parts {
            let (place, line) = (section.source, section.lines.start);
            let is_second = match kind {
                Kind::Transitions => transitions.replace(Counted::read(section, kind)?).is_some(),
                Kind::Labels => labels.replace(Labels::read(section)?).is_some(),
                Kind::States => valuations.replace(Valuations::read(section)?).is_some(),
                Kind::Observations => observables.replace(Valuations::read(section)?).is_some(),
                Kind::StateRewards | Kind::TransitionRewards => {
                    rewards.push(RewardFile {
                        kind,
                        number,
                        structure: 0,
                        file: Counted::read(section, kind)?,
                    });
                    false
                }
            };
            if is_second {
                return Err(place.error_at_line(
                    line,
                    0,
                    format!(
                        "this is a second section of {}",
                        kind.title().to_lowercase()
                    ),
                ));
            }
        }
        rewards.arrange_by_key(|rewards| (rewards.number, rewards.kind));
        Ok(Self {
            transitions: transitions.ok_or_else(|| source.error("the file has no section of transitions; give the .tra file, which brings the files beside it"))?,
            labels,
            valuations: valuations.filter(|valuations| !valuations.variables.is_empty()),
            observables: observables.filter(|observables| !observables.variables.is_empty()),
            structures: pair_up(&mut rewards),
            rewards,
        })
    }

    fn read(&self, job: &Job) -> Result<Plan> {
        let transitions = &self.transitions;
        if let Some(model_type) = transitions.stated_type()?.or(job.options.model_type) {
            return self.read_as(model_type, job);
        }
        let (plan, reason) = match (transitions.choices, transitions.observations) {
            (_, Some(_)) => (self.read_as(ModelType::Pomdp, job)?, "it has four counts"),
            (choices, _) if transitions.has_intervals()? => (
                self.read_as(choices.map_or(ModelType::Idtmc, |_| ModelType::Imdp), job)?,
                "its lines have intervals",
            ),
            (Some(_), _) if transitions.lacks_probabilities()? => (
                self.read_as(ModelType::Lts, job)?,
                "its lines have no probabilities",
            ),
            (Some(_), _) => (self.read_as(ModelType::Mdp, job)?, "it has three counts"),

            (None, _) => match self.read_as(ModelType::Dtmc, job) {
                Err(Error::Text(fault)) if fault.cause.contains("the probabilities sum to") => (
                    self.read_as(ModelType::Ctmc, job)?,
                    "some row does not sum to 1",
                ),
                plan => (plan?, "every row sums to 1 or is empty"),
            },
        };
        let (path, model_type) = (
            transitions.body.source.path().display(),
            plan.schema.model_type,
        );
        job.progress.note(&format!("{path} does not name its type; took it as {model_type}, since {reason}; --type overrides that"));
        Ok(plan)
    }

    fn read_as(&self, model_type: ModelType, job: &Job) -> Result<Plan> {
        let transitions = &self.transitions;
        transitions.expect_type(model_type)?;
        let renames = &Renames::read(&transitions.comments)?;
        let labels: Vec<_> = self
            .labels
            .iter()
            .flat_map(|labels| labels.names.values())
            .map(|name| renames.of(Named::Label, name).to_owned())
            .collect();
        let declares_init = labels.iter().any(|name| name == INIT);
        let mut structures = self.structures.clone();
        for reward in &mut structures {
            reward.name = renames.of(Named::Reward, &reward.name).to_owned();
        }
        let mut plan = Plan::new(
            Offer {
                model_type,
                labels,
                rewards: structures,
            },
            transitions.body.source,
            job,
        )?;
        transitions
            .body
            .expect_room(&plan, transitions.states, &transitions.header)?;
        if let Some(file) = self
            .observables
            .as_ref()
            .filter(|_| model_type == ModelType::Pomdp)
        {
            plan.schema.observables = Some(observables(file, renames)?);
        }
        let rewards: Vec<_> = self.kept_rewards(&plan).collect();
        rewards.iter().try_for_each(|(rewards, _)| {
            rewards.file.expect_same_model(transitions, rewards.kind)
        })?;
        let observations = Observations::collect(transitions, job)?;
        let states = States {
            count: transitions.states,
            fields: Fields {
                choice: !model_type.is_chain(),
                value: model_type != ModelType::Lts,
                observation: model_type == ModelType::Pomdp,
                numeric_actions: transitions.stated_type()?.is_some(),
            },
            rewards: rewards
                .iter()
                .map(|&(rewards, structure)| (rewards.kind, &rewards.file, structure))
                .collect(),
            renames,
            labels: self.labels.as_ref(),
            valuations: self.valuations.as_ref(),
            observations: &observations,
            initial: if declares_init || !observations.initial.is_empty() {
                &observations.initial
            } else {
                &[0]
            },
        };
        let mut bodies = vec![&transitions.body];
        bodies.extend(rewards.iter().map(|(rewards, _)| &rewards.file.body));
        bodies.extend(self.labels.as_ref().map(|labels| &labels.body));
        bodies.extend(self.valuations.as_ref().map(|valuations| &valuations.body));
        let variables = self
            .valuations
            .as_ref()
            .map_or(&[][..], |valuations| &valuations.variables);
        let texts = Texts {
            sections: &bodies,
            states: transitions.states,
        };
        let encoded = encode_texts(
            job,
            &plan,
            variables,
            REWARDS + rewards.len(),
            texts,
            &|builder, batch| states.fill(builder, &batch),
        )?;

        transitions.header.expect_count(
            "transitions",
            transitions.entries,
            encoded.counts[TRANSITIONS],
        )?;
        if let Some(choices) = transitions.choices {
            transitions
                .header
                .expect_count("choices", choices, encoded.counts[CHOICES])?;
        }
        for ((RewardFile { file, .. }, _), &found) in rewards.iter().zip(&encoded.counts[REWARDS..])
        {
            file.header.expect_count("rewards", file.entries, found)?;
        }
        encoded.finish()?;
        Ok(plan)
    }

    /// The files of the preserved structures, each with the place of its structure in the schema.
    fn kept_rewards<'s>(
        &'s self,
        plan: &'s Plan,
    ) -> impl Iterator<Item = (&'s RewardFile<'a>, usize)> {
        self.rewards.iter().filter_map(|rewards| {
            Some((
                rewards,
                plan.rewards.binary_search(&rewards.structure).ok()?,
            ))
        })
    }

    /// Sorts the parts that are out of order, and says whether there were any.
    fn diagnose(&mut self, job: &Job) -> Result<bool> {
        let Counted {
            body,
            header,
            entries,
            ..
        } = &mut self.transitions;
        let mut sorted = body.diagnose(
            Some((header, "transitions", *entries)),
            entries_of,
            job.progress,
        )?;
        let rewards = self
            .rewards
            .iter_mut()
            .map(|rewards| &mut rewards.file.body);
        let labels = self.labels.iter_mut().map(|labels| &mut labels.body);
        for body in rewards.chain(labels).chain(
            self.valuations
                .iter_mut()
                .map(|valuations| &mut valuations.body),
        ) {
            sorted |= body.diagnose(None, entries_of, job.progress)?;
        }
        Ok(sorted)
    }

    fn note_files(&self, plan: &Plan, job: &Job) {
        let model = self.transitions.body.source.path();
        let bodies = (self.labels.iter().map(|labels| &labels.body))
            .chain(
                self.valuations
                    .iter()
                    .chain(&self.observables)
                    .map(|table| &table.body),
            )
            .chain(
                self.kept_rewards(plan)
                    .map(|(rewards, _)| &rewards.file.body),
            );
        let paths = bodies
            .map(|body| body.source.path())
            .filter(|&path| path != model);
        let name = |path: &std::path::Path| match path
            .file_name()
            .filter(|_| path.parent() == model.parent())
        {
            Some(name) => name.display().to_string(),
            None => path.display().to_string(),
        };
        match paths.map(name).collect::<Vec<_>>().join(", ") {
            list if !list.is_empty() => job
                .progress
                .note(&format!("read {} with {list}", model.display())),
            _ if self.labels.is_none() => job.progress.note(&format!(
                "read {} without a .lab, so no state has a label",
                model.display()
            )),
            _ => {}
        }
    }
}

/// Joins files into structures: by name where both have one, and otherwise by number.
fn pair_up(files: &mut [RewardFile]) -> Vec<Reward> {
    let mut structures: Vec<(Reward, u64, Vec<Kind>)> = Vec::new();
    for RewardFile {
        kind,
        number,
        structure,
        file,
    } in files
    {
        let name = file.structure();
        let fits = |(known, own, kinds): &(Reward, u64, Vec<Kind>)| {
            !kinds.contains(kind)
                && if name.is_empty() || known.name.is_empty() {
                    own == number
                } else {
                    known.name == name
                }
        };
        *structure = structures.iter().position(fits).unwrap_or_else(|| {
            structures.push((
                Reward {
                    name: String::new(),
                    on_states: false,
                    on_choices: false,
                },
                *number,
                Vec::new(),
            ));
            structures.len() - 1
        });
        let (reward, _, kinds) = &mut structures[*structure];
        kinds.push(*kind);
        if reward.name.is_empty() {
            reward.name = name.to_owned();
        }
        *(if *kind == Kind::StateRewards {
            &mut reward.on_states
        } else {
            &mut reward.on_choices
        }) = file.entries > 0;
    }
    structures.into_iter().map(|(reward, ..)| reward).collect()
}
