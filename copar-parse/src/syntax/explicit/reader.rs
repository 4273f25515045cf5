//! Opens the files of a model, and reads them side by side.

use copar_formats::output::refuse_overwriting;
use copar_formats::schema::{ModelType, Reward};

use super::Dialect;
use super::files::{Kind, SideFile, side_files};
use super::headers::{Labels, Rewards, Transitions};
use super::lines::Form;
use super::states::{LOOPS, REWARDS, States, TRANSITIONS};
use crate::error::{Error, Result};
use crate::import::miscount;
use crate::import::parts::{Texts, encode_texts};
use crate::import::plan::{Offer, Plan};
use crate::input::Source;
use crate::job::Job;

struct Model<'a> {
    dialect: Dialect,
    transitions: Transitions<'a>,
    labels: Option<Labels<'a>>,
    /// Each with its kind and its place among the `structures`.
    rewards: Vec<(Rewards<'a>, Kind, usize)>,
    structures: Vec<Reward>,
}

pub fn read_storm(source: &Source, job: &Job) -> Result<()> {
    read(source, Dialect::Storm, job)
}

pub fn read_mrmc(source: &Source, job: &Job) -> Result<()> {
    read(source, Dialect::Mrmc, job)
}

fn read(source: &Source, dialect: Dialect, job: &Job) -> Result<()> {
    let files = side_files(source, job.options)?;
    let mut sources = Vec::new();
    for file in &files {
        refuse_overwriting(&file.path, job.output)?;
        sources.push(Source::open(&file.path)?);
    }
    let mut model = Model::open(source, dialect, &files, &sources, job)?;
    model.read(job).or_else(|error| match model.sort(job)? {
        true => model.read(job),
        false => Err(error),
    })?;
    let path = source.path().display();
    let names: Vec<_> = (files.iter().map(|file| file.path.display().to_string())).collect();
    job.progress.note(&match names.is_empty() {
        true => format!("read {path} without a .lab, so no state has a label"),
        false => format!("read {path} with {}", names.join(", ")),
    });
    Ok(())
}

impl<'a> Model<'a> {
    fn open(
        source: &'a Source,
        dialect: Dialect,
        files: &[SideFile],
        sources: &'a [Source],
        job: &Job,
    ) -> Result<Self> {
        let mut model = Self {
            dialect,
            transitions: Transitions::read(source, dialect, job)?,
            labels: None,
            rewards: Vec::new(),
            structures: Vec::new(),
        };
        let mut latest = None;
        for (file, source) in files.iter().zip(sources) {
            if file.kind == Kind::Labels {
                model.labels = Some(Labels::read(source, dialect)?);
                continue;
            }
            let own = (&file.structure, file.position);
            if latest.replace(own) != Some(own) {
                model.structures.push(Reward {
                    name: file.structure.clone(),
                    on_states: false,
                    on_choices: false,
                });
            }
            let place = model.structures.len() - 1;
            match file.kind {
                Kind::StateRewards => model.structures[place].on_states = true,
                _ => model.structures[place].on_choices = true,
            }
            (model.rewards).push((Rewards::read(source, dialect)?, file.kind, place));
        }
        Ok(model)
    }

    fn read(&self, job: &Job) -> Result<()> {
        let source = self.transitions.body.source;
        match (self.transitions.model_type, job.options.model_type) {
            (Some(known), _) | (None, Some(known @ (ModelType::Dtmc | ModelType::Ctmc))) => {
                return self.read_as(known, job);
            }
            (None, Some(told)) => {
                return Err(source.error(format!(
                    "--type asks for the type {told}, but MRMC's files hold a DTMC or a CTMC"
                )));
            }
            (None, None) => {}
        }
        let taken = match self.read_as(ModelType::Dtmc, job) {
            Err(Error::Text(fault)) if fault.cause.contains("the probabilities sum to") => (self
                .read_as(ModelType::Ctmc, job))
            .map(|()| "CTMC, since some row does not sum to 1"),
            outcome => outcome.map(|()| "DTMC, since every row sums to 1 or is empty"),
        }?;
        job.progress.note(&format!(
            "{} does not name its type; took it as {taken}; --type overrides that",
            source.path().display()
        ));
        Ok(())
    }

    fn read_as(&self, model_type: ModelType, job: &Job) -> Result<()> {
        let Transitions {
            body,
            states,
            entries,
            ..
        } = &self.transitions;
        let labels = self.labels.as_ref();
        let offer = Offer {
            model_type,
            labels: labels.map_or(Vec::new(), |labels| labels.names.clone()),
            rewards: self.structures.clone(),
        };
        let plan = Plan::new(offer, body.source, job)?;
        body.expect_room(&plan, states.number, &states.line)?;
        let mut reader = States {
            form: Form {
                states: states.number,
                first_state: self.dialect.first_state(),
                has_choices: !model_type.is_chain(),
            },
            last_source: self.transitions.last_source,
            rewards: Vec::new(),
            labels,
        };
        let (mut bodies, mut counts) = (vec![body], vec![(entries, "transitions", TRANSITIONS)]);
        for (file, kind, offered) in &self.rewards {
            if let Some(structure) = plan.rewards.iter().position(|kept| kept == offered) {
                counts.push((&file.entries, "rewards", REWARDS + reader.rewards.len()));
                reader.rewards.push((*kind, structure));
                bodies.push(&file.body);
            }
        }
        bodies.extend(labels.map(|labels| &labels.body));
        let texts = Texts {
            sections: &bodies,
            states: states.number,
        };
        let counters = REWARDS + reader.rewards.len();
        let mut encoded = encode_texts(job, &plan, &[], counters, texts, &|builder, batch| {
            reader.fill(builder, &batch)
        })?;
        for (declared, what, counter) in counts {
            let found = encoded.counts[counter];
            match declared {
                // MRMC never looks at the count, and a file that was cut short has fewer.
                Some(declared) if found > declared.number => {
                    let cause = miscount(what, declared.number, found);
                    job.progress.note(&format!(
                        "{}: {cause}; read them all",
                        body.source.path().display()
                    ));
                }
                Some(declared) => (declared.line).expect_count(what, declared.number, found)?,
                None => {}
            }
        }
        if let loops @ 1.. = encoded.counts[LOOPS] {
            job.progress.note(&format!(
                "{}: gave a loop to each state without transitions, {loops} in all, as Storm does",
                body.source.path().display()
            ));
        }
        if self.dialect == Dialect::Mrmc {
            encoded.name_states_from_one()?;
        }
        encoded.finish()
    }

    /// Sorts the files whose lines are out of order, and says whether there were any.
    fn sort(&mut self, job: &Job) -> Result<bool> {
        let Transitions {
            body,
            entries,
            model_type,
            ..
        } = &mut self.transitions;
        let declared = (entries.as_ref()).map(|count| (&count.line, "transitions", count.number));
        // The branches of a Markov automaton do not say which state they belong to.
        let mut sorted =
            *model_type != Some(ModelType::Ma) && body.diagnose(declared, |_| 1, job.progress)?;
        let rewards = self.rewards.iter_mut().map(|(file, ..)| &mut file.body);
        for body in rewards.chain(self.labels.iter_mut().map(|labels| &mut labels.body)) {
            sorted |= body.diagnose(None, |_| 1, job.progress)?;
        }
        Ok(sorted)
    }
}
