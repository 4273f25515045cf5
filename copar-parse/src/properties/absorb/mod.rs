//! `--absorb`: cuts a model off wherever the answer to one question of reachability is decided.
//!
//! `goal` finds the question among the properties, `graph` the states that decide it, and `sinks`
//! writes the model with a loop in each of those. They all fall into two blocks, so the quotient
//! can be far smaller than one that answers any other question.

mod goal;
mod graph;
mod sinks;

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::schema::Schema;

pub use self::goal::Goal;
use self::graph::Graph;
use super::demands::{Demands, Derived};
use super::language::scope::Scope;
use super::language::term::Term;
use super::states::States;
use crate::error::Result;
use crate::input::Source;
use crate::job::Job;

/// A model, with what is needed to evaluate conditions on it.
pub struct Subject<'a, 'r> {
    pub model: &'r Encoding,
    pub source: &'r Source,
    pub schema: &'r Schema,
    pub scope: &'r Scope<'a>,
}

/// Writes the model to `output` with its decided states absorbing, and adds to `demands` the label
/// that takes the place of the goal's conditions.
pub fn absorb<'a>(
    subject: &Subject<'a, '_>,
    goal: &Goal<'a>,
    demands: &mut Demands<'a>,
    output: &Path,
    job: &Job,
) -> Result<Encoding> {
    let &Subject {
        model,
        source,
        schema,
        scope,
    } = subject;
    let aim = goal.aim_in(schema.model_type)?;
    let derived = |condition: Option<&'a _>| -> Result<_> {
        let term = condition.map(|condition| scope.condition(condition));
        Ok(Derived {
            name: String::new(),
            term: term.transpose()?.unwrap_or(Term::Value(1.0)),
            place: condition.map(|condition| condition.place),
        })
    };
    let conditions = [derived(goal.way)?, derived(Some(goal.target))?];
    let (columns, terms) = (schema.columns(), conditions.iter().map(|one| &one.term));
    let states = States::new(model, source, scope.vocabulary, &columns.labels, terms)?;
    let graph = Graph::read(model, source, &columns, &states, &conditions, job)?;
    let (reached, missed) = graph.decide(goal.measure, aim);
    drop(graph);

    let is_decided = |state: u64| reached[state as usize] || missed[state as usize];
    sinks::write(model, &columns, &is_decided, output, job)?;
    let mut name = "absorbed_goal".to_owned();
    while scope.has_quoted(&name) {
        name.push('_');
    }
    let replaced = &mut demands.replaced;
    replaced.extend(goal.way.map(|way| (way, "true".to_owned())));
    replaced.push((goal.target, format!("\"{name}\"")));
    demands.new_labels.push(Derived {
        name,
        term: Term::Among(scope.vocabulary.number_input(), reached),
        place: None,
    });
    demands.handover.absorbed = true;
    demands.handover.marks_initial = states.reads_initial();
    Ok(Encoding::open(output)?)
}
