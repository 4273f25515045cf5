//! Explores a source, and writes the encoding of its states.

use copar_explore::{Failure, MAX_STATES, Search, StateSpace, TooLarge, explore, first_fault};
use copar_formats::builder::CHUNK_CELLS;
use copar_formats::handover::Handover;
use copar_formats::parallel::map_in_order;
use copar_formats::schema::ModelType;

use super::commands::{Commands, Rules};
use super::conditions::Conditions;
use super::evaluator::{Evaluator, Fault};
use super::front::Front;
use super::memo::Functions;
use super::observations::Observer;
use super::rewards::Rewards;
use super::rows::{Explored, Rows, TALLIES, Tally};
use super::successors::Expander;
use super::variables::Variables;
use super::{Label, initial};
use crate::error::{Error, Result};
use crate::import::builder::Builder;
use crate::import::encode::Encoded;
use crate::import::plan::{self, Plan};
use crate::input::Source;
use crate::job::Job;
use crate::properties::language::term::Term;
use crate::properties::language::text::Place;

/// The limit on states without `--max-states`. It ends a source that counts without bound.
const DEFAULT_MAX_STATES: u64 = 250_000_000;

/// The most states of a chunk, which bounds its valuations too.
const CHUNK_STATES: usize = 1 << 14;

/// How many steps at each end of a path an error shows.
const SHOWN_STEPS: usize = 12;

/// What to write of a model.
pub struct Wanted<'a> {
    /// Its `rewards` are places among the source's structures.
    pub plan: Plan,
    /// The labels that the plan was offered.
    pub labels: Vec<Label<'a>>,
    pub has_valuations: bool,
    pub handover: Handover,
    /// The states that are not to be expanded.
    pub stop: Option<(Term, Place<'a>)>,
}

pub fn write<'a>(front: &Front<'a>, wanted: Wanted<'a>, source: &Source, job: &Job) -> Result<()> {
    let (program, scope, mut plan) = (front.program, front.scope, wanted.plan);
    let variables = &Variables::new(program, scope)?;
    let functions = &Functions::new(variables);
    let rules = Rules {
        maximal_progress: plan.maximal_progress,
        stop: wanted.stop.unwrap_or((Term::Value(0.0), front.start)),
    };
    let commands = &Commands::new(front, rules, functions)?;
    let structures: Vec<_> = (plan.rewards.iter().map(|&index| &program.rewards[index])).collect();
    let rewards = &Rewards::new(&structures, commands, scope, functions)?;
    let observer = Observer::new(&program.observables, scope, functions)?;
    let (mut offered, mut conditions, mut deadlock) = (Vec::new(), Vec::new(), None);
    for (index, (_, condition)) in wanted.labels.into_iter().enumerate() {
        match condition {
            _ if plan.labels[index] == plan::Label::Dropped => {}
            None => deadlock = Some(index),
            Some(condition) => {
                offered.push(index);
                conditions.push(condition);
            }
        }
    }
    let labels = &Conditions::new(conditions, functions)?;

    let search = Search {
        words: variables.words,
        initial: &[],
        max_states: job.options.max_states.unwrap_or(DEFAULT_MAX_STATES),
        threads: job.threads,
        progress: job.progress,
    };
    let initial =
        initial::states(front, variables, &search)?.map_err(|limit| too_large(limit, source))?;
    let explorer = Explorer {
        search: Search {
            initial: &initial,
            ..search
        },
        commands,
        variables,
        source,
    };
    let space = &explorer.explore()?;
    let mut observations = Vec::new();
    if front.model_type == ModelType::Pomdp {
        let observed = observer.observe(space, &mut Evaluator::new(variables), job.progress);
        let observables;
        (observations, observables) = observed.map_err(|fault| explorer.trace(fault, space))?;
        plan.schema.observables = Some(observables).filter(|it| !it.names.is_empty());
    }
    let mut initial_numbers = Vec::new();
    space.number_all(&initial, &mut initial_numbers);
    initial_numbers.sort_unstable();
    let model = Explored {
        model_type: front.model_type,
        variables,
        commands,
        rewards,
        labels,
        offered: &offered,
        deadlock,
        space,
        initial: &initial_numbers,
        observations: &observations,
        has_valuations: wanted.has_valuations && !variables.list.is_empty(),
        rewards_deadlocks: !scope.is_storms(),
        place: front.start,
    };
    let mut encoded = encode(&model, &plan, &explorer, job)?;
    if scope.dialect.is_some() {
        encoded.counts[Tally::RewardedDeadlocks as usize] = 0;
    }
    note(&encoded.counts, job);
    encoded.set_handover(wanted.handover);
    encoded.finish()
}

fn encode<'a>(
    model: &Explored<'_, 'a>,
    plan: &Plan,
    explorer: &Explorer<'_, 'a>,
    job: &Job,
) -> Result<Encoded> {
    let mut names = model.variables.names();
    names.retain(|_| model.has_valuations);
    let mut encoded = Encoded::start(job.output, plan, &names, TALLIES)?;
    let states = model.space.len();
    let cells_per_state = plan.cells_per_state() + 3 * model.space.edges() / states as u64;
    let per_chunk = (CHUNK_CELLS / cells_per_state as usize).clamp(1, CHUNK_STATES);
    job.progress.begin("writing states", Some(states as u64));
    map_in_order(
        job.threads,
        (0..states).step_by(per_chunk),
        || (Builder::new(plan, job.numbers), Rows::new(model)),
        |(builder, rows), first| {
            let chunk = first..states.min(first + per_chunk);
            job.progress.advance(chunk.len() as u64);
            builder.build(TALLIES, |builder| {
                (rows.fill(builder, chunk)).map_err(|fault| explorer.trace(fault, model.space))
            })
        },
        |finished| encoded.append(finished),
    )?;
    Ok(encoded)
}

fn note(counts: &[u64], job: &Job) {
    let say = |tally: Tally, [one, many]: [&str; 2], rest: &str| match counts[tally as usize] {
        0 => {}
        1 => job.progress.note(&format!("1 state {one} {rest}")),
        count => job.progress.note(&format!("{count} states {many} {rest}")),
    };
    let (has, decides) = (["has", "have"], ["decides", "decide"]);
    say(
        Tally::Deadlocks,
        has,
        "no enabled command; as in PRISM, each such state gets a loop and the label `deadlock`",
    );
    say(
        Tally::RewardedDeadlocks,
        has,
        "a state reward and no enabled command; PRISM keeps that reward and Storm drops it, so say which you mean with --for",
    );
    say(
        Tally::Overlaps,
        has,
        "several choices in a DTMC; as in PRISM, each choice gets the same probability",
    );
    say(
        Tally::Decided,
        decides,
        "every property; the exploration stopped there",
    );
}

fn too_large(limit: TooLarge, source: &Source) -> Error {
    source.error(match limit {
        TooLarge::States { limit: MAX_STATES } => format!("{limit}, which is the most that one process explores"),
        TooLarge::States { .. } => format!("{limit}; raise the limit with --max-states, or look for a variable that grows without bound"),
        TooLarge::Memory { .. } => limit.to_string(),
    })
}

struct Explorer<'m, 'a> {
    search: Search<'m>,
    commands: &'m Commands<'a>,
    variables: &'m Variables<'a>,
    source: &'m Source,
}

impl<'m, 'a> Explorer<'m, 'a> {
    fn successors(
        &self,
    ) -> impl FnMut(&[u64], &mut Vec<u64>) -> std::result::Result<(), Box<Fault<'a>>> + use<'m, 'a>
    {
        let mut expander = Expander::new(self.commands, self.variables);
        move |state, targets| {
            expander.evaluator.forget_if_full();
            expander.expand(state, targets, &mut ()).map(drop)
        }
    }

    fn explore(&self) -> Result<StateSpace> {
        explore(&self.search, || self.successors()).map_err(|failure| self.error(failure))
    }

    /// The error for a fault in the state with some number, which showed only after the search.
    fn trace(&self, (fault, number): (Box<Fault<'a>>, usize), space: &StateSpace) -> Error {
        let (culprit, mut fault, mut successors) = (
            space.states(number..number + 1),
            Some(fault),
            self.successors(),
        );
        let failure = first_fault(&self.search, |state, targets| {
            (fault.take_if(|_| state == culprit)).map_or_else(|| successors(state, targets), Err)
        });
        self.error(failure.expect("the state is reachable"))
    }

    fn error(&self, failure: Failure<Box<Fault>>) -> Error {
        let (fault, path) = match failure {
            Failure::Fault { cause, path } => (cause, path),
            Failure::TooLarge(limit) => return too_large(limit, self.source),
        };
        let states: Vec<_> = path.chunks_exact(self.variables.words).collect();
        let (describe, steps) = (
            |state, before| self.variables.describe(state, before),
            states.len() - 1,
        );
        let mut lines = vec![format!("in the state ({})", describe(states[steps], None))];
        if steps == 0 {
            lines[0] += ", which is initial";
        } else {
            lines.push("a shortest path to it, with the variables that each step changes:".into());
        }
        let skipped = SHOWN_STEPS + 1..steps.saturating_sub(SHOWN_STEPS);
        for step in (0..=steps).filter(|_| steps > 0) {
            if step == skipped.start && !skipped.is_empty() {
                lines.push("    ...".into());
            } else if !skipped.contains(&step) {
                let is_whole = step == 0 || step == skipped.end && !skipped.is_empty();
                let before = (!is_whole).then(|| states[step - 1]);
                lines.push(format!("{step:>5}: {}", describe(states[step], before)));
            }
        }
        fault.place.error(fault.cause).followed_by(lines)
    }
}
