//! The simulation preorder, decided only for the pairs of states that the answer depends on.
//!
//! `t` simulates `s` if for each step `s -a-> s'` there is a step `t -a-> t'` such that `t'`
//! simulates `s'`. Every pair is taken to hold until it is refuted. Each step of `s` relies on one
//! answer at a time, and goes on to the next when the pair that it relied on is refuted.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};

use super::allowance::{Allowance, Exhausted, next_number};
use super::contracted::Contracted;
use crate::logic::{Diamond, Explanation, print_diamonds};
use crate::lts::rows::make_set;
use crate::lts::system::{Label, Step, with_label};

/// What a pair takes in its table, and a challenge in a list.
const BYTES_PER_PAIR: usize = 200;
const BYTES_PER_CHALLENGE: usize = 2 * size_of::<Challenge>();

/// A step of the first state of a pair, which the second must answer.
#[derive(Clone, Copy)]
struct Challenge {
    pair: u32,
    step: Step,
    /// How many answers have failed.
    failed: u32,
}

enum Standing {
    /// With the challenges whose answers rely on the pair.
    Assumed(Vec<Challenge>),
    /// All answers to this step lead to pairs that were refuted earlier.
    Refuted(Step),
}

struct Game<'a> {
    system: &'a Contracted,
    allowance: Allowance<'a>,
    pairs: IndexMap<(u32, u32), Standing, RandomState>,
    /// The challenges that need an answer.
    open: Vec<Challenge>,
    /// The refuted pairs, in the order in which they fell.
    refuted: Vec<u32>,
}

/// `None` if each state of `implementation` is simulated by one of `specification`. Otherwise a
/// formula without negation that holds in one of the former and in none of the latter.
pub fn refute(
    system: &Contracted,
    [implementation, specification]: [&[u32]; 2],
    labels: &[Label],
    allowance: Allowance,
) -> Result<Option<Explanation>, Exhausted> {
    allowance.progress.begin("searching for a simulation", None);
    let mut game = Game {
        system,
        allowance,
        pairs: IndexMap::default(),
        open: Vec::new(),
        refuted: Vec::new(),
    };
    'states: for &state in implementation {
        for &other in specification {
            if state == other || game.is_simulated(state, other)? {
                continue 'states;
            }
        }
        return Ok(Some(game.formula(state, specification, labels)));
    }
    Ok(None)
}

impl Game<'_> {
    fn is_simulated(&mut self, state: u32, other: u32) -> Result<bool, Exhausted> {
        let root = self.pair(state, other)?;
        while let Standing::Assumed(_) = self.pairs[root] {
            match self.open.pop() {
                Some(challenge) => self.answer(challenge)?,
                None => return Ok(true),
            }
        }
        Ok(false)
    }

    /// The index of a pair. A new one brings its challenges.
    fn pair(&mut self, state: u32, other: u32) -> Result<usize, Exhausted> {
        if let Some(known) = self.pairs.get_index_of(&(state, other)) {
            return Ok(known);
        }
        let (pair, steps) = (next_number(self.pairs.len())?, &self.system.visible[state]);
        self.allowance.work(steps.len())?;
        self.allowance.keep(BYTES_PER_PAIR)?;
        let offer = self.system.offer(other);
        let is_unanswerable = |step: &&Step| offer.binary_search(&step.label).is_err();
        let standing = if let Some(&step) = steps.iter().find(is_unanswerable) {
            self.refuted.push(pair);
            Standing::Refuted(step)
        } else {
            self.allowance.keep(steps.len() * BYTES_PER_CHALLENGE)?;
            let failed = 0;
            (self.open).extend(steps.iter().map(|&step| Challenge { pair, step, failed }));
            Standing::Assumed(Vec::new())
        };
        Ok(self.pairs.insert_full((state, other), standing).0)
    }

    /// Lets `challenge` rely on its next answer that still stands, or refutes its pair.
    fn answer(&mut self, mut challenge: Challenge) -> Result<(), Exhausted> {
        let (own, step) = (challenge.pair as usize, challenge.step);
        let Some((&(_, other), Standing::Assumed(_))) = self.pairs.get_index(own) else {
            return Ok(());
        };
        let answers = with_label(&self.system.visible[other], step.label);
        // The two systems were minimised as one, and a state simulates itself.
        if answers.binary_search(&step).is_ok() {
            return Ok(());
        }
        for answer in &answers[challenge.failed as usize..] {
            self.allowance.work(4)?;
            let next = self.pair(step.target, answer.target)?;
            if let Standing::Assumed(reliant) = &mut self.pairs[next] {
                reliant.push(challenge);
                return Ok(());
            }
            challenge.failed += 1;
        }
        self.refuted.push(challenge.pair);
        let before = std::mem::replace(&mut self.pairs[own], Standing::Refuted(step));
        if let Standing::Assumed(reliant) = before {
            self.open.extend(reliant);
        }
        Ok(())
    }

    /// The formula of a refuted pair says that its step leads to a state with the formulas that
    /// refute all the answers.
    fn formula(&self, state: u32, others: &[u32], labels: &[Label]) -> Explanation {
        let mut diamonds = IndexSet::<Diamond, RandomState>::default();
        let mut formula_of = HashMap::<(u32, u32), usize>::default();
        for &pair in &self.refuted {
            let Some((&states, Standing::Refuted(step))) = self.pairs.get_index(pair as usize)
            else {
                unreachable!("a refuted pair stays so");
            };
            let answers = with_label(&self.system.visible[states.1], step.label).iter();
            let mut then = Vec::from_iter(answers.map(|it| formula_of[&(step.target, it.target)]));
            make_set(&mut then);
            let label = step.label;
            formula_of.insert(states, diamonds.insert_full(Diamond { label, then }).0);
        }
        let mut whole = Vec::from_iter(others.iter().map(|&other| formula_of[&(state, other)]));
        make_set(&mut whole);
        let spell = |label: u32| labels[label as usize].to_string();
        let (depth, text) = print_diamonds(&Vec::from_iter(diamonds), &whole, &spell);
        Explanation { depth, text }
    }
}
