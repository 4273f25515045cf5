//! Small transition systems, and the meaning of each preorder straight from its definition.

use std::collections::{BTreeSet, VecDeque};

use copar::{Counterexample, Ending, Model, Options, Preorder};
use fastrand::Rng;

pub const TAU: &str = "tau";

/// The tests hide this action.
pub const HIDDEN: &str = "h(1)";

pub type States = BTreeSet<usize>;

#[derive(Debug, Clone)]
pub struct System {
    pub initial: usize,
    pub states: usize,
    pub steps: Vec<(usize, String, usize)>,
}

pub fn hiding() -> Options {
    Options::default().hide(["h"]).silent(TAU)
}

impl System {
    pub fn random(random: &mut Rng, labels: &[&str]) -> Self {
        let states = random.usize(1..=6);
        let mut system = Self {
            initial: random.usize(..states),
            states,
            steps: Vec::new(),
        };
        (0..random.usize(..=3 * states)).for_each(|_| system.add_step(random, labels));
        system
    }

    fn add_step(&mut self, random: &mut Rng, labels: &[&str]) {
        let [source, target] = [0; 2].map(|_| random.usize(..self.states));
        let label = labels[random.usize(..labels.len())];
        self.steps.push((source, label.to_owned(), target));
    }

    /// Two systems that are mostly near each other, since unrelated ones differ at once.
    pub fn random_pair(random: &mut Rng) -> [Self; 2] {
        let labels = [TAU, HIDDEN, "a", "a", "b", "c"];
        let labels = &labels[random.usize(..3)..random.usize(5..=6)];
        let first = Self::random(random, labels);
        let mut second = match random.u8(..8) {
            0 => Self::random(random, labels),
            _ => first.clone(),
        };
        for _ in 0..random.u8(1..=2) {
            match (random.u8(..4), second.steps.len()) {
                (0, _) | (_, 0) => second.add_step(random, labels),
                (1, count) => drop(second.steps.remove(random.usize(..count))),
                (_, count) => second.split_target(random.usize(..count), random),
            }
        }
        match random.bool() {
            true => [first, second],
            false => [second, first],
        }
    }

    /// Lets a step choose between two new states, among which the steps of its target are dealt
    /// out. At times the step stays too. That keeps the traces, and changes the branching.
    fn split_target(&mut self, step: usize, random: &mut Rng) {
        let ((source, label, target), copy) = (self.steps[step].clone(), self.states);
        let onward = self.steps.iter().filter(|step| step.0 == target);
        let dealt = onward.map(|step| (copy + random.usize(..2), step.1.clone(), step.2));
        let dealt = Vec::from_iter(dealt);
        self.steps.extend(dealt);
        self.steps
            .extend([copy, copy + 1].map(|it| (source, label.clone(), it)));
        if random.bool() {
            self.steps.remove(step);
        }
        self.states += 2;
    }

    pub fn text(&self) -> String {
        let (initial, count, states) = (self.initial, self.steps.len(), self.states);
        let line =
            |(source, label, target): &(_, _, _)| format!("({source},\"{label}\",{target})\n");
        format!("des ({initial},{count},{states})\n")
            + &String::from_iter(self.steps.iter().map(line))
    }

    pub fn model(&self) -> Model {
        Model::from_text(&self.text(), &Options::default()).unwrap()
    }

    pub fn of_model(model: &Model) -> Self {
        let text = model.to_text(&Options::from_flags(["--to", "aut"]).unwrap());
        let text = text.unwrap();
        let step = |line: &str| {
            let fields = Vec::from_iter(line.trim_matches(['(', ')']).split('"'));
            let state = |field: &str| field.trim_matches(',').parse().unwrap();
            (state(fields[0]), fields[1].to_owned(), state(fields[2]))
        };
        Self {
            initial: model.initial_states().unwrap()[0],
            states: model.state_count(),
            steps: text.lines().skip(1).map(step).collect(),
        }
    }
}

/// A system with its hidden action turned silent. Silent steps are passed over if it `is_weak`.
#[derive(Clone, Copy)]
pub struct Observed<'a> {
    pub system: &'a System,
    pub is_weak: bool,
}

fn hide(label: &str) -> &str {
    if label == HIDDEN { TAU } else { label }
}

impl Observed<'_> {
    fn targets(self, state: usize, label: &str) -> States {
        let steps = self.system.steps.iter();
        let steps = steps.filter(|step| step.0 == state && hide(&step.1) == label);
        steps.map(|step| step.2).collect()
    }

    fn close(self, mut states: States) -> States {
        for _ in (0..self.system.states).filter(|_| self.is_weak) {
            let more = Vec::from_iter(states.iter().flat_map(|&it| self.targets(it, TAU)));
            states.extend(more);
        }
        states
    }

    pub fn start(self) -> States {
        self.close([self.system.initial].into())
    }

    pub fn after(self, states: &States, label: &str) -> States {
        self.close(
            states
                .iter()
                .flat_map(|&it| self.targets(it, label))
                .collect(),
        )
    }

    pub fn alphabet(self) -> &'static [&'static str] {
        &[TAU, "a", "b", "c"][usize::from(self.is_weak)..]
    }

    fn is_on_cycle(self, state: usize) -> bool {
        self.is_weak && self.close(self.targets(state, TAU)).contains(&state)
    }

    pub fn diverges(self, states: &States) -> bool {
        states.iter().any(|&state| self.is_on_cycle(state))
    }

    /// Whether one of `states` can never go on with one of `labels`. If it must be `stable`, it has
    /// no silent step either.
    fn refuses(self, states: &States, labels: &[&str], stable: bool) -> bool {
        states.iter().any(|&state| {
            let reached = self.close([state].into());
            (!stable || !self.is_weak || self.targets(state, TAU).is_empty())
                && labels.iter().all(|it| self.after(&reached, it).is_empty())
        })
    }

    /// Whether these states can refuse a set that `others` of `other` cannot.
    pub fn refuses_more(self, own: &States, other: Self, others: &States, stable: bool) -> bool {
        let alphabet = self.alphabet();
        (0..1 << alphabet.len()).any(|bits| {
            let chosen = (0..alphabet.len()).filter(|place| bits >> place & 1 == 1);
            let labels = Vec::from_iter(chosen.map(|place| alphabet[place]));
            self.refuses(own, &labels, stable) && !other.refuses(others, &labels, stable)
        })
    }

    /// The length of the shortest trace of this system after which the states of the two `differ`.
    /// A trace is not looked at once the other's states are `forgiving`.
    pub fn shortest(
        self,
        other: Self,
        forgiving: &dyn Fn(&States) -> bool,
        differ: &dyn Fn(&States, &States) -> bool,
    ) -> Option<usize> {
        let (mut seen, mut queue) = (BTreeSet::new(), VecDeque::new());
        queue.push_back((self.start(), other.start(), 0));
        while let Some((own, others, length)) = queue.pop_front() {
            if own.is_empty() || forgiving(&others) || !seen.insert((own.clone(), others.clone())) {
                continue;
            } else if differ(&own, &others) {
                return Some(length);
            }
            for label in self.alphabet() {
                queue.push_back((
                    self.after(&own, label),
                    other.after(&others, label),
                    length + 1,
                ));
            }
        }
        None
    }

    fn is_simulated_by(self, other: Self) -> bool {
        let mut related = vec![vec![true; other.system.states]; self.system.states];
        for _ in 0..self.system.states * other.system.states {
            for (source, label, target) in &self.system.steps {
                for state in 0..other.system.states {
                    let answers = other.targets(state, hide(label));
                    related[*source][state] &= answers.iter().any(|&it| related[*target][it]);
                }
            }
        }
        related[self.system.initial][other.system.initial]
    }

    /// Confirms that `path` is one of this system, and that `other` lacks what it shows. Returns its
    /// trace. Refusals need a `stable` state, or else only one that never gets to the actions.
    #[track_caller]
    pub fn confirm(self, other: Self, path: &Counterexample, stable: bool) -> Vec<String> {
        let context = format!("{path}\n{}{}", self.system.text(), other.system.text());
        let (states, steps) = (path.states(), path.steps());
        assert_eq!(
            (states[0], states.len()),
            (self.system.initial, steps.len() + 1)
        );
        let (mut trace, mut others) = (Vec::new(), other.start());
        for (step, ends) in steps.iter().zip(states.windows(2)) {
            let taken = (ends[0], step.action.clone(), ends[1]);
            assert!(
                self.system.steps.contains(&taken) && !others.is_empty(),
                "{context}"
            );
            assert_eq!(step.is_silent, hide(&step.action) == TAU, "{context}");
            if !(self.is_weak && step.is_silent) {
                others = other.after(&others, hide(&step.action));
                trace.push(hide(&step.action).to_owned());
            }
        }
        let last = States::from([states[steps.len()]]);
        let refuses_alone = |labels: &[&str]| {
            self.refuses(&last, labels, stable) && !other.refuses(&others, labels, stable)
        };
        let is_shown = match path.ending() {
            Ending::Trace => others.is_empty(),
            Ending::Deadlock => refuses_alone(self.alphabet()),
            Ending::Refusal(labels) => {
                refuses_alone(&Vec::from_iter(labels.iter().map(|it| &**it)))
            }
            &Ending::Divergence(first) => {
                let cycle = &steps[first..];
                let is_cycle = !cycle.is_empty() && last.contains(&states[first]);
                is_cycle && cycle.iter().all(|step| step.is_silent) && !other.diverges(&others)
            }
            _ => false,
        };
        assert!(is_shown, "{context}");
        trace
    }
}

pub fn observe(pair: [&System; 2], is_weak: bool) -> [Observed<'_>; 2] {
    pair.map(|system| Observed { system, is_weak })
}

pub fn is_weak(preorder: Preorder) -> bool {
    !matches!(preorder, Preorder::Trace | Preorder::Simulation)
}

pub fn refines(pair: [&System; 2], preorder: Preorder) -> bool {
    let [own, other] = observe(pair, is_weak(preorder));
    let minds_divergence = preorder == Preorder::FailuresDivergence;
    let minds_failures = minds_divergence || preorder == Preorder::WeakFailures;
    let forgiving = |others: &States| minds_divergence && other.diverges(others);
    let differ = |states: &States, others: &States| {
        others.is_empty()
            || (minds_divergence && own.diverges(states))
            || (minds_failures && own.refuses_more(states, other, others, true))
    };
    match preorder {
        Preorder::Simulation => own.is_simulated_by(other),
        _ => own.shortest(other, &forgiving, &differ).is_none(),
    }
}

/// The states in which a formula of diamonds and conjunctions holds, as it is printed.
pub fn satisfying(text: &str, system: &System) -> States {
    let mut named = Vec::<(&str, States)>::new();
    for line in text.lines().rev().filter(|line| *line != "where") {
        let (name, formula) = line.trim().split_once(" = ").unwrap_or(("", line.trim()));
        let rest = &mut &*formula;
        let states = conjunction(rest, &named, system);
        assert_eq!(*rest, "", "{text}");
        named.push((name, states));
    }
    named.pop().unwrap().1
}

fn conjunction(rest: &mut &str, named: &[(&str, States)], system: &System) -> States {
    let mut states = term(rest, named, system);
    while let Some(more) = rest.strip_prefix(" and ") {
        *rest = more;
        states = &states & &term(rest, named, system);
    }
    states
}

fn term(rest: &mut &str, named: &[(&str, States)], system: &System) -> States {
    if let Some(inner) = rest.strip_prefix('(') {
        *rest = inner;
        let states = conjunction(rest, named, system);
        *rest = rest.strip_prefix(')').unwrap();
        return states;
    } else if let Some((label, goal)) = rest.strip_prefix('<').and_then(|it| it.split_once('>')) {
        *rest = goal;
        let goal = term(rest, named, system);
        let steps = system.steps.iter();
        let steps = steps.filter(|step| hide(&step.1) == label && goal.contains(&step.2));
        return steps.map(|step| step.0).collect();
    }
    let (word, after) = rest.split_at(rest.find([' ', ')']).unwrap_or(rest.len()));
    *rest = after;
    match word {
        "true" => (0..system.states).collect(),
        _ => named.iter().find(|it| it.0 == word).unwrap().1.clone(),
    }
}
