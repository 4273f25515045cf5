//! Applies the import options to what a file offers.

use std::collections::HashSet;

use copar_formats::MAX_STATES;
use copar_formats::initial::InitialDistribution;
use copar_formats::schema::{Columns, INIT, ModelType, Reward, Schema};

use crate::error::{Result, quote};
use crate::input::Source;
use crate::job::Job;
use crate::lists::rejoin;
use crate::options::{Actions, ImportOptions, Selection};

/// How many cells of states that its file cannot mention a model may have.
const FREE_CELLS: u64 = 1 << 26;

/// The most labels and reward structures together: each is a column in every chunk.
pub const MAX_COLUMNS: usize = 10_000;

/// How many known names an error lists.
const LISTED: usize = 40;

/// What a file has.
pub struct Offer {
    pub model_type: ModelType,
    /// May include `init`.
    pub labels: Vec<String>,
    pub rewards: Vec<Reward>,
}

/// What becomes of an offered label.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Label {
    Dropped,
    Initial,
    /// With its place in the schema.
    Kept(usize),
}

/// What is preserved, and where it goes.
#[derive(Debug)]
pub struct Plan {
    pub schema: Schema,
    pub columns: Columns,
    /// For each offered label.
    pub labels: Vec<Label>,
    /// The place of `init` in the schema, if the options preserve it.
    pub init: Option<usize>,
    /// For each reward structure of the schema, its place in the offer.
    pub rewards: Vec<usize>,
    /// Empty unless the reader fills it in.
    pub initial_distribution: InitialDistribution,
    /// Whether a Markov automaton's state with an instant choice loses its timed one.
    pub maximal_progress: bool,
}

impl Plan {
    pub fn new(offer: Offer, source: &Source, job: &Job) -> Result<Self> {
        let names = offer.rewards.iter().map(|reward| reward.name.clone());
        source.origin.rewards.get_or_init(|| names.collect());
        let plan = Self::choose(offer, job.options).map_err(|cause| source.error(cause))?;
        if let Some(kept) = (0..plan.rewards.len()).find(|&kept| plan.rewards[kept] != kept)
            && job.options.properties.is_none()
        {
            job.progress.note(&format!(
                "reward structure {} becomes number {}, so a property that gives a number, or none as in R=?, changes its meaning",
                plan.rewards[kept] + 1,
                kept + 1
            ));
        }
        Ok(plan)
    }

    fn choose(offer: Offer, options: &ImportOptions) -> std::result::Result<Self, String> {
        let Offer {
            model_type,
            labels: mut offered,
            mut rewards,
        } = offer;
        if let Some(told) = options.model_type.filter(|&told| told != model_type) {
            return Err(format!(
                "--type asks for the type {told}, but the file has the type {model_type}"
            ));
        }
        allow_maximal_progress(options, model_type)?;
        if !offered.iter().any(|name| name == INIT) {
            offered.push(INIT.into());
        }
        let mut wanted_rewards = options.rewards.clone();
        name_the_unnamed(&mut rewards, &mut wanted_rewards);
        let names: Vec<_> = rewards.iter().map(|reward| reward.name.clone()).collect();
        let kept_rewards = select("reward structure", "--rewards", &names, &wanted_rewards)?;
        let mut kept_labels = select("label", "--labels", &offered, &options.labels)?;
        kept_labels.retain(|&label| options.labels.is_some() || offered[label] != INIT);
        if kept_labels.len() + kept_rewards.len() > MAX_COLUMNS {
            return Err(format!(
                "the model has more than {MAX_COLUMNS} labels and reward structures; choose some with --labels and --rewards"
            ));
        }
        let actions = match (model_type, options.actions) {
            (ModelType::Pomdp, Some(Actions::Ignore)) => {
                return Err("a POMDP's actions are always kept, since a strategy sees only them and the observations; drop --actions ignore".into());
            }
            (_, Some(actions)) => actions == Actions::Keep,
            (_, None) => matches!(model_type, ModelType::Pomdp | ModelType::Lts),
        };
        let schema = Schema {
            labels: kept_labels
                .iter()
                .map(|&label| offered[label].clone())
                .collect(),
            rewards: kept_rewards
                .iter()
                .map(|&reward| rewards[reward].clone())
                .collect(),
            actions,
            ..Schema::bare(model_type)
        };
        let fate = |(label, name): (usize, &String)| match kept_labels.binary_search(&label) {
            _ if name == INIT => Label::Initial,
            Ok(place) => Label::Kept(place),
            Err(_) => Label::Dropped,
        };
        Ok(Self {
            columns: schema.columns(),
            labels: offered.iter().enumerate().map(fate).collect(),
            init: schema.labels.iter().position(|name| name == INIT),
            rewards: kept_rewards,
            initial_distribution: InitialDistribution::default(),
            maximal_progress: options.maximal_progress,
            schema,
        })
    }

    /// The cells that a state has at least, roughly.
    pub fn cells_per_state(&self) -> u64 {
        (self.columns.target as u64).max(4)
    }

    /// How many bytes a file needs before it is believed to have this many states. Without this a
    /// tiny file could ask for hours of work on states that it never mentions.
    pub fn bytes_needed(&self, states: u64) -> std::result::Result<u64, String> {
        match states {
            ..=MAX_STATES => Ok(states.saturating_sub(FREE_CELLS / self.cells_per_state())),
            _ => Err(format!(
                "{states} states are declared, and the limit is {MAX_STATES}"
            )),
        }
    }
}

/// Refuses `--maximal-progress` for a model that has no use for it.
pub fn allow_maximal_progress(
    options: &ImportOptions,
    model_type: ModelType,
) -> std::result::Result<(), String> {
    match options.maximal_progress && model_type != ModelType::Ma {
        true => Err(format!(
            "--maximal-progress is for Markov automata, but the file has the type {model_type}"
        )),
        false => Ok(()),
    }
}

/// Why a file of `bytes` bytes is not believed.
pub fn too_short(count: u64, what: &str, bytes: u64) -> String {
    format!(
        "{count} {what} are declared, far more than the file's {bytes} bytes can mention; it was probably cut short"
    )
}

/// Refuses the flags that name PRISM's side files.
pub fn refuse_side_files(source: &Source, options: &ImportOptions) -> Result<()> {
    match options.side_file_flag() {
        Some(_) => {
            Err(source.error("--lab, --sta, --obs, --srew and --trew go with .tra files only"))
        }
        None => Ok(()),
    }
}

/// The name that is made up for the reward structure at `index`.
pub fn numbered_reward(index: usize) -> String {
    format!("reward{}", index + 1)
}

/// Names tell structures apart everywhere later, so only a single one may stay without.
/// The others may still be `wanted` by their numbers.
fn name_the_unnamed(rewards: &mut [Reward], wanted: &mut Option<Selection>) {
    let unnamed: Vec<_> = (0..rewards.len())
        .filter(|&index| rewards[index].name.is_empty())
        .collect();
    for &index in unnamed.iter().filter(|_| unnamed.len() > 1) {
        let number = (index + 1).to_string();
        rewards[index].name = numbered_reward(index);
        for name in wanted.iter_mut().flat_map(|wanted| &mut wanted.0) {
            if *name == number && rewards.iter().all(|reward| reward.name != number) {
                name.clone_from(&rewards[index].name);
            }
        }
    }
}

/// The places of the selected names, ascending. The unnamed one goes by its number from 1.
fn select(
    kind: &str,
    flag: &str,
    known: &[String],
    selection: &Option<Selection>,
) -> std::result::Result<Vec<usize>, String> {
    let mut seen = HashSet::new();
    if let Some(twice) = known.iter().find(|&name| !seen.insert(name)) {
        return Err(format!("the {kind} {} is declared twice", quote(twice)));
    }
    let Some(Selection(wanted)) = selection else {
        return Ok((0..known.len()).collect());
    };
    let spelled = |(index, name): (usize, &String)| {
        if name.is_empty() {
            (index + 1).to_string()
        } else {
            name.clone()
        }
    };
    let known: Vec<_> = known.iter().enumerate().map(spelled).collect();
    let wanted = rejoin(wanted, &known);
    if let Some(unknown) = wanted.iter().find(|name| !known.contains(name)) {
        let mut list: Vec<_> = known.iter().take(LISTED).map(quote).collect();
        list.extend((known.len() > LISTED).then(|| "...".into()));
        let list = if list.is_empty() {
            "none".into()
        } else {
            list.join(", ")
        };
        return Err(format!(
            "{flag} names the {kind} {}, but the model has {list}",
            quote(unknown)
        ));
    }
    Ok((0..known.len())
        .filter(|&index| wanted.contains(&known[index]))
        .collect())
}
