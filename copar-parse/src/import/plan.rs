//! Applies the import options to what a file offers.

use std::collections::HashSet;

use copar_formats::MAX_STATES;
use copar_formats::initial::InitialDistribution;
use copar_formats::question::{Kept, numbered_reward};
use copar_formats::schema::{Columns, INIT, ModelType, Reward, Schema};

use crate::error::{Result, quote};
use crate::input::Source;
use crate::job::Job;
use crate::options::{Actions, ImportOptions};

/// How many cells of states that its file cannot mention a model may have.
const FREE_CELLS: u64 = 1 << 26;

/// The most labels and reward structures together: each is a column in every chunk.
pub const MAX_COLUMNS: usize = 10_000;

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
        if !offered.iter().any(|name| name == INIT) {
            offered.push(INIT.into());
        }
        name_the_unnamed(&mut rewards);
        refuse_repeats("reward structure", rewards.iter().map(|it| &it.name))?;
        refuse_repeats("label", offered.iter())?;
        let by_default = matches!(model_type, ModelType::Pomdp | ModelType::Lts);
        let whole = Schema {
            labels: offered,
            rewards,
            actions: by_default || options.actions == Some(Actions::Keep),
            ..Schema::bare(model_type)
        };
        let mut kept = select(&whole, options)?;
        (kept.labels).retain(|&label| options.labels.is_some() || whole.labels[label] != INIT);
        if kept.labels.len() + kept.rewards.len() > MAX_COLUMNS {
            return Err(format!(
                "the model has more than {MAX_COLUMNS} labels and reward structures; choose some with --labels and --rewards"
            ));
        }
        let schema = kept.schema(&whole);
        let fate = |(label, name): (usize, &String)| match kept.labels.binary_search(&label) {
            _ if name == INIT => Label::Initial,
            Ok(place) => Label::Kept(place),
            Err(_) => Label::Dropped,
        };
        Ok(Self {
            columns: schema.columns(),
            labels: whole.labels.iter().enumerate().map(fate).collect(),
            init: schema.labels.iter().position(|name| name == INIT),
            rewards: kept.rewards,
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

/// What the options keep of a model that has all of `whole`, or why they do not fit it.
pub fn select(whole: &Schema, options: &ImportOptions) -> std::result::Result<Kept, String> {
    let model_type = whole.model_type;
    if let Some(told) = options.model_type.filter(|&told| told != model_type) {
        return Err(format!(
            "--type asks for the type {told}, but the file has the type {model_type}"
        ));
    }
    if options.maximal_progress && model_type != ModelType::Ma {
        return Err(format!(
            "--maximal-progress is for Markov automata, but the file has the type {model_type}"
        ));
    }
    options.narrowing().resolve(whole)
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

/// Names tell structures apart everywhere later, so only a single one may stay without.
fn name_the_unnamed(rewards: &mut [Reward]) {
    let is_unnamed = |index: &usize| rewards[*index].name.is_empty();
    let unnamed: Vec<_> = (0..rewards.len()).filter(is_unnamed).collect();
    for &index in unnamed.iter().filter(|_| unnamed.len() > 1) {
        rewards[index].name = numbered_reward(index);
    }
}

fn refuse_repeats<'n>(
    kind: &str,
    mut names: impl Iterator<Item = &'n String>,
) -> std::result::Result<(), String> {
    let mut seen = HashSet::new();
    match names.find(|&name| !seen.insert(name)) {
        Some(twice) => Err(format!("the {kind} {} is declared twice", quote(twice))),
        None => Ok(()),
    }
}
