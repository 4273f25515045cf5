//! Opens the arrays that an index describes and a plan preserves.

use copar_formats::schema::{ModelType, Observables, Reward, Tool};

use super::archive::Archive;
use super::arrays::{Array, Bits, Format, Offsets};
use super::index::{Annotation, Annotations, Index, Type, VERSION, model_type_of};
use super::valuations::Valuations;
use super::{
    ADDED_LOOPS, CHOICE_BRANCHES, EXIT_RATES, INDEX, INITIAL, MARKOVIAN, OBSERVATIONS,
    PROBABILITIES, STATE_CHOICES, TARGETS, action_files, annotation_file,
};
use crate::error::{Result, quote};
use crate::import::plan::{Label, Offer, Plan, too_short};
use crate::job::Job;
use crate::options::is_none;

const MAX_INDEX_BYTES: u64 = 1 << 24;
const MAX_NAMES_BYTES: u64 = 1 << 32;

const TOP_FILES: [&str; 8] = [
    INDEX,
    STATE_CHOICES,
    CHOICE_BRANCHES,
    TARGETS,
    PROBABILITIES,
    EXIT_RATES,
    INITIAL,
    MARKOVIAN,
];

pub type NumberArray<'a> = (Array<'a>, Format);

/// The actions of the choices or of the branches.
pub struct Actions<'a> {
    pub values: Array<'a>,
    pub count: u64,
    /// Where each name starts, and their bytes. Without names, actions go by their numbers.
    names: Option<(Vec<u64>, Vec<u8>)>,
}

/// The arrays of one reward structure.
pub struct Rewards<'a> {
    pub states: Option<NumberArray<'a>>,
    pub choices: Option<NumberArray<'a>>,
    pub branches: Option<NumberArray<'a>>,
}

pub struct Model<'a> {
    pub archive: &'a Archive<'a>,
    pub index: Index,
    pub plan: Plan,
    pub choices: Offsets<'a>,
    pub branches: Offsets<'a>,
    pub targets: Array<'a>,
    pub probabilities: Option<NumberArray<'a>>,
    pub exit_rates: Option<NumberArray<'a>>,
    pub initial: Bits<'a>,
    /// The states of a Markov automaton whose first choice is timed.
    pub markovian: Bits<'a>,
    /// The deadlocks that copar gave a loop.
    pub added_loops: Bits<'a>,
    pub observations: Option<Array<'a>>,
    /// Each with its place in the offer.
    pub labels: Vec<(usize, Bits<'a>)>,
    /// For each structure of the schema.
    pub rewards: Vec<Rewards<'a>>,
    pub choice_actions: Option<Actions<'a>>,
    pub branch_actions: Option<Actions<'a>>,
    pub valuations: Option<Valuations<'a>>,
}

fn read_index(archive: &Archive) -> Result<Index> {
    let bytes = archive.read(INDEX, MAX_INDEX_BYTES)?.ok_or_else(|| archive.source.error("this is a tar file without index.json, so it is not UMB; unpack it, and give the model inside"))?;
    let invalid = |error: serde_json::Error| {
        archive.error(
            INDEX,
            format!(
                "is not valid: {}",
                error.to_string().chars().take(200).collect::<String>()
            ),
        )
    };
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes);
    let json: serde_json::Value = serde_json::from_slice(bytes).map_err(invalid)?;
    match json["format-version"].as_u64() {
        // Version 1 kept the layout of the last drafts. Earlier ones have files of other names.
        Some(0) if archive.members.keys().all(|name| name.contains('/') || TOP_FILES.contains(&&**name)) => {}
        Some(0) => return Err(archive.source.error("this is an early draft of UMB, with other files than version 1 has; export the model again")),
        Some(version) if version != u64::from(VERSION) => {
            return Err(archive.source.error(format!("this is version {version} of UMB, and copar reads version {VERSION}")));
        }
        _ => {}
    }
    // `json` has lost the order of the reward structures.
    Index::from_json(bytes).map_err(invalid)
}

fn name(id: &str, annotation: &Annotation) -> String {
    annotation.alias.as_deref().unwrap_or(id).to_owned()
}

fn offer(model_type: ModelType, annotations: &Annotations) -> Offer {
    let reward = |(number, (id, reward)): (usize, (&String, &Annotation))| Reward {
        // PRISM identifies a structure that has no name by its number.
        name: match reward.alias.is_none() && *id == number.to_string() {
            true => String::new(),
            false => name(id, reward),
        },
        on_states: reward.applies_to("states"),
        on_choices: reward.applies_to("choices") || reward.applies_to("branches"),
    };
    Offer {
        model_type,
        labels: annotations
            .aps
            .iter()
            .map(|(id, label)| name(id, label))
            .collect(),
        rewards: (1..).zip(&annotations.rewards).map(reward).collect(),
    }
}

fn exporter(index: &Index) -> Option<Tool> {
    match index.file_data["tool"].as_str()? {
        "PRISM" => Some(Tool::Prism),
        "Storm" => Some(Tool::Storm),
        _ => None,
    }
}

/// PRISM, if the file has the rewards of a Markov chain where only PRISM reads them rightly.
fn intended_tool(index: &Index, annotations: &Annotations, plan: &Plan) -> Option<Tool> {
    let on_branches = |&offered: &usize| annotations.rewards[offered].applies_to("branches");
    let (tools_differ, is_by_storm) = (
        plan.schema.tools_differ(),
        exporter(index) == Some(Tool::Storm),
    );
    (tools_differ && !is_by_storm && plan.rewards.iter().any(on_branches)).then_some(Tool::Prism)
}

fn observables(archive: &Archive, index: &Index, job: &Job) -> Result<Option<Observables>> {
    let count = index.transition_system.observations;
    let Some(valuations) = Valuations::open(archive, index, "observations", count, job.progress)?
    else {
        return Ok(None);
    };
    let mut lines = String::new();
    valuations.write(&(0..count), &mut lines)?;
    let values = (0..count)
        .zip(lines.lines())
        .map(|(number, line)| (number.to_string(), line.to_owned()));
    let mut observables = Observables {
        names: valuations.names(),
        values: Default::default(),
    };
    observables.values.extend(values);
    Ok(Some(observables))
}

impl<'a> Model<'a> {
    pub fn open(archive: &'a Archive<'a>, job: &Job) -> Result<Self> {
        let mut index = read_index(archive)?;
        let mut annotations = index.annotations.take().unwrap_or_default();
        annotations.aps.remove(ADDED_LOOPS);
        let (system, source) = (&index.transition_system, archive.source);
        let model_type = model_type_of(system).map_err(|cause| source.error(cause))?;
        if let Some(tool) = exporter(&index) {
            source.origin.exporter.get_or_init(|| tool);
        }
        let mut plan = Plan::new(offer(model_type, &annotations), source, job)?;
        plan.schema.tool = intended_tool(&index, &annotations, &plan);
        if model_type == ModelType::Pomdp && !job.options.obs.as_deref().is_some_and(is_none) {
            plan.schema.observables = observables(archive, &index, job)?;
        }
        let (states, choices, branches) = (system.states, system.choices, system.branches);
        plan.bytes_needed(states)
            .map_err(|cause| source.error(cause))?;
        for (count, what) in [
            (states, "states"),
            (choices, "choices"),
            (branches, "branches"),
        ] {
            if !plan
                .bytes_needed(count)
                .is_ok_and(|needed| needed <= archive.spool.length())
            {
                return Err(source.error(too_short(count, what, archive.spool.length())));
            }
        }
        let numbers = |name: &str, count, declared: Option<&Type>| {
            declared
                .map(|declared| Array::numbers(archive, name, count, declared))
                .transpose()
        };
        let exit_rate_type = match (model_type, &system.exit_rate_type) {
            (ModelType::Ctmc | ModelType::Ma, None) => {
                return Err(
                    archive.error(INDEX, format!("lacks the exit-rate-type of a {model_type}"))
                );
            }
            (_, declared) => declared.as_ref().filter(|_| model_type.is_timed()),
        };
        let unusable = |kind: &str, flag: &str, name: String| {
            source.error(format!(
                "the {kind} {} is of a kind that copar cannot preserve; leave it out with {flag}",
                quote(name)
            ))
        };
        let mut labels = Vec::new();
        for (offered, (id, label)) in annotations
            .aps
            .iter()
            .enumerate()
            .filter(|&(offered, _)| plan.labels[offered] != Label::Dropped)
        {
            if label.applies_to != ["states"]
                || label.value_type.name != "bool"
                || label.probability_type.is_some()
            {
                return Err(unusable("label", "--labels", name(id, label)));
            }
            labels.push((
                offered,
                Bits::open(archive, &annotation_file("aps", id, "states"), states)?,
            ));
        }
        let mut rewards = Vec::new();
        for (_, (id, reward)) in annotations
            .rewards
            .iter()
            .enumerate()
            .filter(|(offered, _)| plan.rewards.binary_search(offered).is_ok())
        {
            if reward.probability_type.is_some()
                || reward
                    .applies_to
                    .iter()
                    .any(|entities| !["states", "choices", "branches"].contains(&entities.as_str()))
            {
                return Err(unusable("reward structure", "--rewards", name(id, reward)));
            }
            let on = |entities: &str, count| {
                numbers(
                    &annotation_file("rewards", id, entities),
                    count,
                    reward.applies_to(entities).then_some(&reward.value_type),
                )
            };
            rewards.push(Rewards {
                states: on("states", states)?,
                choices: on("choices", choices)?,
                branches: on("branches", branches)?,
            });
        }
        let actions = |entities, items, count| {
            (plan.schema.actions && count > 0)
                .then(|| Actions::open(archive, entities, items, count))
                .transpose()
        };
        Ok(Self {
            archive,
            choices: Offsets::open(archive, STATE_CHOICES, states, choices)?,
            branches: Offsets::open(archive, CHOICE_BRANCHES, choices, branches)?,
            targets: Array::open(archive, TARGETS, branches, 8)?,
            probabilities: numbers(
                PROBABILITIES,
                branches,
                system.branch_probability_type.as_ref(),
            )?,
            exit_rates: numbers(EXIT_RATES, states, exit_rate_type)?,
            initial: Bits::open(archive, INITIAL, states)?,
            markovian: Bits::open(archive, MARKOVIAN, states)?,
            added_loops: Bits::open(
                archive,
                &annotation_file("aps", ADDED_LOOPS, "states"),
                states,
            )?,
            observations: (model_type == ModelType::Pomdp)
                .then(|| Array::open(archive, OBSERVATIONS, states, 8))
                .transpose()?,
            labels,
            rewards,
            choice_actions: actions("choices", choices, system.choice_actions)?,
            branch_actions: actions("branches", branches, system.branch_actions)?,
            valuations: match job.options.skips_valuations() {
                true => None,
                false => Valuations::open(archive, &index, "states", states, job.progress)?,
            },
            plan,
            index,
        })
    }
}

impl<'a> Actions<'a> {
    fn open(archive: &'a Archive<'a>, entities: &str, items: u64, count: u64) -> Result<Self> {
        let [values, mapping, strings] = action_files(entities);
        let names = match (
            archive.members.contains_key(&mapping),
            archive.read(&strings, MAX_NAMES_BYTES)?,
        ) {
            _ if count > u32::MAX.into() => {
                return Err(archive.error(INDEX, "declares 2^32 actions or more"));
            }
            (false, None) => None,
            (true, Some(bytes)) => Some((
                Offsets::open(archive, &mapping, count, bytes.len() as u64)?.bounds(&(0..count))?,
                bytes,
            )),
            _ => {
                return Err(archive.error(
                    &mapping,
                    "and strings.bin beside it must both be there, or neither",
                ));
            }
        };
        Ok(Self {
            values: Array::open(archive, &values, items, 4)?,
            count,
            names,
        })
    }

    /// The name of an action that is less than the count.
    pub fn name<'s>(&'s self, action: u64, digits: &'s mut itoa::Buffer) -> &'s [u8] {
        match &self.names {
            Some((starts, bytes)) => {
                &bytes[starts[action as usize] as usize..starts[action as usize + 1] as usize]
            }
            None => digits.format(action).as_bytes(),
        }
    }
}
