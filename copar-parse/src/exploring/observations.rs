//! Numbers the observations of a POMDP, in the order in which the states show them.

use copar_formats::schema::Observables;
use indexmap::IndexSet;

use super::evaluator::{Cached, Evaluator};
use super::explorer::Explorer;
use super::memo::{Function, Functions};
use super::space::Space;
use crate::error::Result;
use crate::job::Job;
use crate::properties::language::program::Observable;
use crate::properties::language::scope::Scope;
use crate::properties::language::tree::Type;

/// How many states are looked at between two reports of progress.
const REPORT_EVERY: usize = 1 << 14;

pub struct Observer<'a> {
    names: Vec<String>,
    values: Vec<(Cached<'a>, Type)>,
    /// The function that gives a state's observation.
    function: Function,
}

impl<'a> Observer<'a> {
    pub fn new(
        observables: &[Observable<'a>],
        scope: &Scope,
        functions: &Functions,
    ) -> Result<Self> {
        let (mut names, mut values, mut read) = (Vec::new(), Vec::new(), Vec::new());
        for Observable { name, value } in observables {
            if names.iter().any(|earlier| earlier == name.as_str()) {
                return Err(name.error("another observable has this name"));
            }
            let (term, kind) = scope.compile(value)?;
            let value = Cached::new(term, value.place, functions)?;
            read.extend(&value.function.variables);
            names.push(name.as_str().to_owned());
            values.push((value, kind));
        }
        read.sort_unstable();
        read.dedup();
        Ok(Self {
            names,
            values,
            function: functions.of(read),
        })
    }

    /// The observation of each state that this process has, and what all observations stand for.
    pub fn observe(
        &self,
        space: &Space,
        explorer: &Explorer<'_, 'a>,
        job: &Job,
    ) -> Result<(Vec<u32>, Observables)> {
        let (progress, evaluator) = (job.progress, &mut Evaluator::new(explorer.variables));
        progress.begin("observing", Some(space.own().len() as u64));
        let (mut seen, mut of_state) = (IndexSet::new(), Vec::with_capacity(space.own().len()));
        for number in space.own() {
            let state = space.states(number..number + 1);
            let observation = evaluator.remember(self.function.key(state), |evaluator| {
                let mut texts = Vec::new();
                for (value, kind) in &self.values {
                    let value = evaluator.interpret(value, state)?;
                    texts.push(match kind {
                        Type::Bool => (value != 0.0).to_string(),
                        Type::Int => value.to_string(),
                        Type::Double => format!("{:?}", value + 0.0),
                    });
                }
                Ok(seen.insert_full(format!("({})", texts.join(","))).0 as u32)
            });
            of_state.push(observation.map_err(|fault| explorer.trace(*fault, state))?);
            if number % REPORT_EVERY == REPORT_EVERY - 1 {
                progress.advance(REPORT_EVERY as u64);
            }
        }
        // Ranks have their states in order, so their lists join into that of one process.
        let all: IndexSet<String> = job
            .gather(Vec::from_iter(seen.clone()))?
            .into_iter()
            .flatten()
            .collect();
        let places: Vec<_> = seen
            .iter()
            .filter_map(|text| all.get_index_of(text))
            .collect();
        of_state
            .iter_mut()
            .for_each(|own| *own = places[*own as usize] as u32);
        let values = all.into_iter().enumerate();
        let observables = Observables {
            names: self.names.clone(),
            values: values
                .map(|(number, text)| (number.to_string(), text))
                .collect(),
        };
        Ok((of_state, observables))
    }
}
