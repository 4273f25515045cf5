//! The observations of a POMDP. A line gives that of its target, so they are collected first.

use copar_formats::progress::Silent;
use copar_formats::schema::Observables;

use super::headers::{Counted, Valuations};
use super::renames::{Named, Renames};
use crate::error::Result;
use crate::import::scanner::Scanner;
use crate::job::Job;

const UNKNOWN: u32 = u32::MAX;

/// What the lines say about each state.
#[derive(Debug, Default)]
pub struct Observations {
    of_state: Vec<u32>,
    /// The states of the lines `- - state - observation`, ascending.
    pub initial: Vec<u64>,
}

/// Reads an `.obs`, whose lines are `observation:(value,value)`.
pub fn observables(file: &Valuations, renames: &Renames) -> Result<Observables> {
    let mut values = std::collections::BTreeMap::new();
    for span in file.body.spans("", &Silent) {
        let spans = [span?];
        let scanner = &mut Scanner::new(&spans, 0);
        while scanner.next_line() {
            let number = scanner
                .integer("an observation's number", b":")?
                .to_string();
            scanner.expect(b':')?;
            let mut line = String::new();
            file.read_values(scanner, &mut line)?;
            if values
                .insert(renames.of(Named::Observation, &number).to_owned(), line)
                .is_some()
            {
                return Err(scanner.error_at(scanner.line(), "this observation has a line already"));
            }
        }
    }
    Ok(Observables {
        names: file.variables.clone(),
        values,
    })
}

impl Observations {
    pub fn collect(transitions: &Counted, job: &Job) -> Result<Self> {
        let mut observations = Self::default();
        let Some(count) = transitions.observations else {
            return Ok(observations);
        };
        job.expect_alone("a state's observation stands in the lines of its predecessors")?;
        observations.of_state = vec![UNKNOWN; transitions.states as usize];
        for span in transitions
            .body
            .spans("collecting observations", job.progress)
        {
            let spans = [span?];
            let scanner = &mut Scanner::new(&spans, transitions.states);
            while scanner.next_line() {
                observations.read_line(scanner, count.min(UNKNOWN.into()))?;
            }
        }
        observations.initial.sort_unstable();
        Ok(observations)
    }

    fn read_line(&mut self, scanner: &mut Scanner, count: u64) -> Result<()> {
        let is_initial = scanner.eat(b'-');
        if is_initial {
            scanner.expect(b'-')?;
        } else {
            scanner.state(b"")?;
            scanner.integer("a choice's number", b"")?;
        }
        let state = scanner.state(b"")?;
        self.initial.extend(is_initial.then_some(state));
        scanner.token();
        let place = scanner.place();
        let observation = scanner.integer("an observation's number", b"")?;
        let cause = match std::mem::replace(&mut self.of_state[state as usize], observation as u32)
        {
            _ if observation >= count => format!(
                "there is no observation {observation}: the model declares {count}, which count from 0"
            ),
            earlier if earlier != UNKNOWN && u64::from(earlier) != observation => {
                format!(
                    "state {state} has the observation {earlier} on another line; observations must depend on the state alone"
                )
            }
            _ => {
                scanner.skip_line();
                return Ok(());
            }
        };
        Err(scanner.error_at(place, cause))
    }

    /// Nothing for a state that is neither initial nor a target.
    pub fn of(&self, state: u64) -> Option<u32> {
        self.of_state
            .get(state as usize)
            .copied()
            .filter(|&observation| observation != UNKNOWN)
    }
}
