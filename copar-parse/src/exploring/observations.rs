//! Numbers the observations of a POMDP, in the order in which the states show them.

use copar_explore::StateSpace;
use copar_formats::progress::Progress;
use copar_formats::schema::Observables;
use indexmap::IndexSet;

use super::evaluator::{Cached, Evaluator, Fault};
use super::memo::{Function, Functions};
use crate::error::Result;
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

    /// The observation of each state, and what they stand for; or else a fault and its state.
    pub fn observe(
        &self,
        space: &StateSpace,
        evaluator: &mut Evaluator<'_, 'a>,
        progress: &dyn Progress,
    ) -> std::result::Result<(Vec<u32>, Observables), (Box<Fault<'a>>, usize)> {
        progress.begin("observing", Some(space.len() as u64));
        let (mut seen, mut of_state) = (IndexSet::new(), Vec::with_capacity(space.len()));
        for number in 0..space.len() {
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
            of_state.push(observation.map_err(|fault| (fault, number))?);
            if number % REPORT_EVERY == REPORT_EVERY - 1 {
                progress.advance(REPORT_EVERY as u64);
            }
        }
        let values = seen.into_iter().enumerate();
        let observables = Observables {
            names: self.names.clone(),
            values: values
                .map(|(number, text)| (number.to_string(), text))
                .collect(),
        };
        Ok((of_state, observables))
    }
}
