//! Runs the search on threads or on ranks, and puts its failures into words.

use copar_explore::{
    Failure, MAX_STATES, RankFailure, Search, TooLarge, explore, explore_on_ranks, first_fault,
};
use copar_formats::progress::Silent;

use super::commands::Commands;
use super::evaluator::{Evaluated, Fault};
use super::space::Space;
use super::successors::Expander;
use super::variables::Variables;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::ranks::crew::Crew;

/// How many steps at each end of a path an error shows.
const SHOWN_STEPS: usize = 12;

/// A rank looks for a path to a fault among this many states, since it cannot hold them all.
const SEARCHED_BY_RANK: u64 = 1 << 20;

pub struct Explorer<'m, 'a> {
    pub search: Search<'m>,
    pub commands: &'m Commands<'a>,
    pub variables: &'m Variables<'a>,
    pub source: &'m Source,
    pub crew: Option<&'m Crew>,
}

pub fn too_large(limit: TooLarge, source: &Source) -> Error {
    source.error(match limit {
        TooLarge::States { limit: MAX_STATES } => {
            format!("{limit} for one process, which is the most that it can number; run copar-parse on more ranks")
        }
        TooLarge::States { .. } => format!(
            "{limit}; raise the limit with --max-states, or look for a variable that grows without bound"
        ),
        TooLarge::Memory { .. } => format!("{limit}; copar-parse can share them among the ranks of several hosts"),
    })
}

impl<'m, 'a> Explorer<'m, 'a> {
    fn successors(&self) -> impl FnMut(&[u64], &mut Vec<u64>) -> Evaluated<'a, ()> + use<'m, 'a> {
        let mut expander = Expander::new(self.commands, self.variables);
        move |state, targets| {
            expander.evaluator.forget_if_full();
            expander.expand(state, targets, &mut ()).map(drop)
        }
    }

    /// On ranks, `chunk_length` keeps each chunk of the encoding within one rank's range.
    pub fn explore(&self, chunk_length: impl FnOnce(u64, u64) -> u64) -> Result<Space<'m>> {
        let Some(crew) = self.crew else {
            return match explore(&self.search, || self.successors()) {
                Ok(space) => Ok(Space::Whole(space)),
                Err(Failure::Fault { cause, path }) => Err(self.with_path(*cause, &path)),
                Err(Failure::TooLarge(limit)) => Err(too_large(limit, self.source)),
            };
        };
        match explore_on_ranks(&self.search, crew, self.successors(), chunk_length) {
            Ok(share) => Ok(Space::Shared(share, crew)),
            Err(RankFailure::Fault(fault, state)) => Err(self.trace(*fault, &state)),
            Err(RankFailure::TooLarge(limit)) => Err(too_large(limit, self.source)),
            Err(RankFailure::Abandoned) => Err(crew.lost()),
        }
    }

    /// The error for a `fault` in a reachable state, with a path to it if one is found.
    pub fn trace(&self, fault: Fault<'a>, culprit: &[u64]) -> Error {
        let search = match self.crew {
            None => self.search,
            Some(_) => Search {
                max_states: SEARCHED_BY_RANK,
                progress: &Silent,
                ..self.search
            },
        };
        let mut successors = self.successors();
        let failure = first_fault(&search, |state, targets| match state == culprit {
            true => Err(Box::new(fault.clone())),
            false => successors(state, targets),
        });
        match failure {
            Some(Failure::Fault { cause, path }) => self.with_path(*cause, &path),
            _ => (fault.place.error(fault.cause)).followed_by(vec![self.in_state(culprit)]),
        }
    }

    fn in_state(&self, state: &[u64]) -> String {
        format!("in the state ({})", self.variables.describe(state, None))
    }

    fn with_path(&self, fault: Fault, path: &[u64]) -> Error {
        let states: Vec<_> = path.chunks_exact(self.variables.words).collect();
        let (steps, error) = (states.len() - 1, fault.place.error(fault.cause));
        let mut lines = vec![self.in_state(states[steps])];
        if steps == 0 {
            lines[0] += ", which is initial";
            return error.followed_by(lines);
        }
        lines.push("a shortest path to it, with the variables that each step changes:".into());
        let is_shown = |step: usize| step <= SHOWN_STEPS || step + SHOWN_STEPS >= steps;
        for step in (0..=steps).filter(|&step| is_shown(step)) {
            let before = step.checked_sub(1).filter(|&before| is_shown(before));
            lines.extend((step > 0 && before.is_none()).then(|| "  ...".into()));
            let changes =
                (self.variables).describe(states[step], before.map(|before| states[before]));
            lines.push(format!("{step:>5}: {changes}"));
        }
        error.followed_by(lines)
    }
}
