//! Explores a source, and writes the encoding of its states.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use copar_explore::{Abandoned, Peers, Search};
use copar_formats::builder::CHUNK_CELLS;
use copar_formats::handover::Handover;
use copar_formats::parallel::map_in_order;
use copar_formats::schema::ModelType;

use super::commands::{Commands, Rules};
use super::conditions::Conditions;
use super::evaluator::Cached;
use super::explorer::{Explorer, too_large};
use super::front::Front;
use super::memo::Functions;
use super::observations::Observer;
use super::rewards::Rewards;
use super::rows::{Explored, Rows, TALLIES, Tally, Unfilled};
use super::space::Space;
use super::variables::Variables;
use super::{Label, initial};
use crate::error::Result;
use crate::import::builder::Builder;
use crate::import::encode::Encoded;
use crate::import::plan::{self, Plan};
use crate::input::Source;
use crate::job::Job;
use crate::properties::labelling::note_rounding;
use crate::properties::language::term::Term;
use crate::properties::language::text::Place;
use crate::ranks::parcels::Own;

/// The limit on states for each process, without `--max-states`. It ends a source that counts without bound.
const DEFAULT_MAX_STATES: u64 = 250_000_000;

/// The most states of a chunk, which bounds its valuations too.
const CHUNK_STATES: usize = 1 << 13;

/// What to write of a model.
pub struct Wanted<'a> {
    /// Its `rewards` are places among the source's structures.
    pub plan: Plan,
    /// The labels that the plan was offered.
    pub labels: Vec<Label<'a>>,
    /// The conditions that need a note if rounding errors decide them.
    pub rounded: Vec<(Term, Place<'a>)>,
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
    let watch = |(term, place)| {
        Ok((
            Cached::new(term, place, functions)?,
            AtomicU64::new(u64::MAX),
        ))
    };
    let rounded = wanted
        .rounded
        .into_iter()
        .map(watch)
        .collect::<Result<Vec<_>>>()?;

    let processes = job.crew.map_or(1, Peers::count) as u64;
    let search = Search {
        words: variables.words,
        initial: &[],
        max_states: job
            .options
            .max_states
            .unwrap_or(DEFAULT_MAX_STATES * processes),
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
        crew: job.crew,
    };
    let space = explorer.explore(|states, edges| chunk_length(&plan, (states, edges)) as u64)?;
    let mut observations = Vec::new();
    if front.model_type == ModelType::Pomdp {
        let observables;
        (observations, observables) = observer.observe(&space, &explorer, job)?;
        plan.schema.observables = Some(observables).filter(|it| !it.names.is_empty());
    }
    let model = Explored {
        model_type: front.model_type,
        variables,
        commands,
        rewards,
        labels,
        offered: &offered,
        deadlock,
        space: &space,
        initial: &space.own_numbers(&initial, variables.words),
        observations: &observations,
        rounded: &rounded,
        has_valuations: wanted.has_valuations && !variables.list.is_empty(),
        rewards_deadlocks: !scope.is_storms(),
        place: front.start,
    };
    let mut encoded = encode(&model, &plan, &explorer, job)?;
    if scope.dialect.is_some() {
        encoded.counts[Tally::RewardedDeadlocks as usize] = 0;
    }
    note(&encoded.counts, job);
    for (condition, first) in rounded {
        let first = job.gather(first.into_inner())?.into_iter().min();
        note_rounding(condition.place, first.unwrap_or(u64::MAX), job);
    }
    encoded.set_handover(wanted.handover);
    // Returning the states' memory to the system takes about as long as syncing the file does.
    std::thread::scope(|scope| {
        if job.threads > 1 {
            let _ = std::thread::Builder::new().spawn_scoped(scope, || drop(space));
        }
        encoded.finish()
    })
}

fn encode<'a>(
    model: &Explored<'_, 'a>,
    plan: &Plan,
    explorer: &Explorer<'_, 'a>,
    job: &Job,
) -> Result<Encoded> {
    let mut names = model.variables.names();
    names.retain(|_| model.has_valuations);
    let path = job
        .crew
        .map_or(Ok(job.output), |crew| crew.path_for(job.output))?;
    let mut encoded = Encoded::start(path, plan, &names, TALLIES)?;
    let (own, length) = (model.space.own(), chunk_length(plan, model.space.size()));
    job.progress.begin("writing states", Some(own.len() as u64));
    let chunks = (own.clone().step_by(length)).map(|first| first..own.end.min(first + length));
    let tools = || (Builder::new(plan, job.numbers), Rows::new(model));
    let build = |(builder, rows): &mut (Builder, Rows<'_, 'a>), chunk: Range<usize>| {
        job.progress.advance(chunk.len() as u64);
        let fill = |builder: &mut Builder| {
            rows.fill(builder, chunk).map_err(|why| match why {
                Unfilled::Fault(fault, state) => {
                    explorer.trace(*fault, model.space.states(state..state + 1))
                }
                Unfilled::Abandoned => job.crew.expect("only a rank is abandoned").lost(),
            })
        };
        builder.build(TALLIES, fill)
    };
    if let (Space::Shared(share, peers), Some(crew)) = (model.space, job.crew) {
        let mut parcels = Own::new()?;
        map_in_order(1, chunks, tools, build, |finished| parcels.add(finished))?;
        share.serve(*peers).map_err(|Abandoned| crew.lost())?;
        (parcels.pool(crew)?).try_for_each(|finished| encoded.append(finished))?;
    } else {
        map_in_order(job.threads, chunks, tools, build, |finished| {
            encoded.append(finished)
        })?;
    }
    Ok(encoded)
}

/// The states of a chunk, in a model with so many states and edges.
fn chunk_length(plan: &Plan, (states, edges): (u64, u64)) -> usize {
    let cells_per_state = plan.cells_per_state() + 3 * edges / states;
    (CHUNK_CELLS / cells_per_state as usize).clamp(1, CHUNK_STATES)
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
