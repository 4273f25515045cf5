//! The successor function of a source.

use copar_explore::with_constant_width;

use super::commands::{Command, Commands};
use super::conditions::{Bits, ones};
use super::evaluator::{Evaluated, Evaluator, Fault, fault};
use super::variables::Variables;
use super::weights::{ONE, Weight, ZERO};

/// The most words that the successors of one state may take.
const MAX_WORDS: usize = 1 << 26;

/// How a state goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Future {
    Moves,
    /// No command is enabled.
    Deadlock,
    /// The state decides every property, so its commands were not tried.
    Decided,
}

/// Hears of a state's choices.
pub trait Listener {
    /// Whether the weights of the successors are wanted.
    const WEIGHS: bool;

    /// The `partners` and the `leader` make a choice together, whose successors were just added.
    fn choice(&mut self, partners: &[usize], leader: usize, successors: usize);
}

/// For those who want only the successors.
impl Listener for () {
    const WEIGHS: bool = false;

    #[inline(always)]
    fn choice(&mut self, _: &[usize], _: usize, _: usize) {}
}

/// One thread's means of finding successors.
pub struct Expander<'m, 'a> {
    commands: &'m Commands<'a>,
    pub evaluator: Evaluator<'m, 'a>,
    /// The weight of each successor since this was last cleared, for a listener that wants them.
    pub weights: Vec<Weight>,
    enabled: Bits,
    /// The partners of the current choice.
    partners: Vec<usize>,
    /// For each branch of one command that has a weight other than 0: the bits that it flips, and
    /// that weight.
    flips: Vec<u64>,
    factors: Vec<Weight>,
}

impl<'m, 'a> Expander<'m, 'a> {
    pub fn new(commands: &'m Commands<'a>, variables: &'m Variables<'a>) -> Self {
        Self {
            commands,
            evaluator: Evaluator::new(variables),
            weights: Vec::new(),
            enabled: commands.guards.bits(),
            partners: Vec::new(),
            flips: Vec::new(),
            factors: Vec::new(),
        }
    }

    /// Appends the successors of `state` to `targets`, choice by choice.
    pub fn expand<L: Listener>(
        &mut self,
        state: &[u64],
        targets: &mut Vec<u64>,
        listener: &mut L,
    ) -> Evaluated<'a, Future> {
        let words = state.len();
        with_constant_width!(words, self.choices(&state[..words], targets, listener))
    }

    #[inline(always)]
    fn choices<L: Listener>(
        &mut self,
        state: &[u64],
        targets: &mut Vec<u64>,
        listener: &mut L,
    ) -> Evaluated<'a, Future> {
        let (commands, first) = (self.commands, targets.len());
        (commands.guards).evaluate(&mut self.evaluator, state, &mut self.enabled)?;
        if self.enabled.has(commands.list.len()) {
            return Ok(Future::Decided);
        }
        for leaders in &commands.leaders {
            for (index, &leaders) in leaders.0.iter().enumerate() {
                for leader in ones(index, leaders & self.enabled.0[index]) {
                    let command = &commands.list[leader];
                    let mut has_partners = self.first_partners(command);
                    while has_partners {
                        let start = targets.len();
                        self.choice::<L>(command, state, targets, first)?;
                        if targets.len() > start {
                            let successors = (targets.len() - start) / state.len();
                            listener.choice(&self.partners, leader, successors);
                        }
                        has_partners = self.next_partners(command);
                    }
                }
            }
            if targets.len() > first {
                return Ok(Future::Moves);
            }
        }
        Ok(Future::Deadlock)
    }

    /// Picks the first enabled command of each other module with the `leader`'s action, if each
    /// has one.
    #[inline(always)]
    fn first_partners(&mut self, leader: &Command) -> bool {
        self.partners.clear();
        for commands in &leader.partners {
            match self.enabled.first_in(commands.clone()) {
                Some(partner) => self.partners.push(partner),
                None => return false,
            }
        }
        true
    }

    /// Goes on to the next combination of enabled commands, if there is one.
    #[inline(always)]
    fn next_partners(&mut self, leader: &Command) -> bool {
        for (partner, commands) in self.partners.iter_mut().zip(&leader.partners) {
            if let Some(next) = self.enabled.first_in(*partner + 1..commands.end) {
                *partner = next;
                return true;
            }
            *partner = self.enabled.first_in(commands.clone()).unwrap_or(*partner);
        }
        false
    }

    /// Appends the successors under `leader` and the current partners. Those of the whole state
    /// start at `first`.
    #[inline(always)]
    fn choice<L: Listener>(
        &mut self,
        leader: &Command<'a>,
        state: &[u64],
        targets: &mut Vec<u64>,
        first: usize,
    ) -> Evaluated<'a, ()> {
        let (words, start, commands) = (state.len(), targets.len(), self.commands);
        targets.extend(state.iter().copied());
        if L::WEIGHS {
            self.weights.push(ONE);
        }
        let (mut command, mut left) = (leader, self.partners.len());
        loop {
            let in_module = |fault| in_module(fault, command);
            let (branches, evaluator) = (&command.branches, &mut self.evaluator);
            match branches.weights(evaluator, state).map_err(in_module)? {
                None if targets.len() == start + words => {
                    let target = &mut targets[start..][..words];
                    (branches.list[0].apply(evaluator, state, target)).map_err(in_module)?;
                }
                weights => {
                    self.evaluate(command, weights, state).map_err(in_module)?;
                    let count = targets.len() - start;
                    if start - first + count * self.factors.len() > MAX_WORDS {
                        return Err(too_many_successors(leader, words));
                    }
                    self.multiply::<L>(words, targets, start);
                }
            }
            if left == 0 {
                break;
            }
            left -= 1;
            command = &commands.list[self.partners[left]];
        }
        match targets.len() - first > MAX_WORDS {
            true => Err(too_many_successors(leader, words)),
            false => Ok(()),
        }
    }

    /// Fills `flips` and `factors`.
    #[inline(always)]
    fn evaluate(
        &mut self,
        command: &Command<'a>,
        weights: Option<usize>,
        state: &[u64],
    ) -> Evaluated<'a, ()> {
        self.flips.clear();
        self.factors.clear();
        for (index, branch) in command.branches.list.iter().enumerate() {
            let weight = weights.map_or(ONE, |start| self.evaluator.weights.lists[start + index]);
            if weight != ZERO {
                let end = self.flips.len();
                self.flips.extend(state.iter().map(|_| 0));
                let flips = &mut self.flips[end..][..state.len()];
                branch.apply(&mut self.evaluator, state, flips)?;
                self.factors.push(weight);
            }
        }
        Ok(())
    }

    /// Replaces the successors from `start` on by their combinations with each evaluated branch.
    #[inline(always)]
    fn multiply<L: Listener>(&mut self, words: usize, targets: &mut Vec<u64>, start: usize) {
        let end = targets.len();
        let weights = match L::WEIGHS {
            true => self.weights.len() - (end - start) / words..self.weights.len(),
            false => 0..0,
        };
        let Some(&first_factor) = self.factors.first() else {
            targets.truncate(start);
            self.weights.truncate(weights.start);
            return;
        };
        let (first_flips, other_flips) = self.flips.split_at(words);
        let arithmetic = &mut self.evaluator.weights;
        for (flips, &factor) in other_flips.chunks_exact(words).zip(&self.factors[1..]) {
            for index in start..end {
                targets.push(targets[index] ^ flips[(index - start) % words]);
            }
            for index in weights.clone() {
                self.weights
                    .push(arithmetic.product(self.weights[index], factor));
            }
        }
        for target in targets[start..end].chunks_exact_mut(words) {
            target
                .iter_mut()
                .zip(first_flips)
                .for_each(|(word, flips)| *word ^= flips);
        }
        for weight in &mut self.weights[weights] {
            *weight = arithmetic.product(*weight, first_factor);
        }
    }
}

/// A fault's place is in the module's original, so it says which copy is meant.
#[cold]
fn in_module<'a>(mut fault: Box<Fault<'a>>, command: &Command) -> Box<Fault<'a>> {
    if command.module.copy_of.is_some() {
        fault.cause += &format!(", in the module {}", command.module.name.quoted());
    }
    fault
}

#[cold]
fn too_many_successors<'a>(command: &Command<'a>, words: usize) -> Box<Fault<'a>> {
    let limit = MAX_WORDS / words;
    fault(
        command.place,
        format!("one state has more than {limit} successors"),
    )
}
