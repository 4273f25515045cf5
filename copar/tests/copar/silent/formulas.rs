//! Evaluates a printed formula with silent steps on the system itself, as the manual defines it.

use std::collections::HashMap;

use super::systems::{LABELS, System, TAU};

/// For each state, whether the formula in `text` holds there.
pub fn truths(text: &str, system: &System) -> Vec<bool> {
    let mut names = HashMap::new();
    for line in text.lines().rev().filter(|line| *line != "where") {
        let definition = line
            .trim()
            .split_once(" = ")
            .filter(|(name, _)| name[1..].parse::<u32>().is_ok());
        let (name, rest) = definition.unwrap_or(("", line));
        let mut reader = Reader {
            rest,
            system,
            names: &names,
        };
        let truths = reader.formula();
        assert_eq!(reader.rest, "", "{text}");
        names.insert(name, truths);
    }
    names.remove("").unwrap()
}

struct Reader<'a> {
    rest: &'a str,
    system: &'a System,
    names: &'a HashMap<&'a str, Vec<bool>>,
}

impl Reader<'_> {
    fn eat(&mut self, token: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(token);
        rest.map(|rest| self.rest = rest).is_some()
    }

    fn label(&mut self, end: &str) -> usize {
        let (name, rest) = self.rest.split_once(end).unwrap();
        self.rest = rest;
        LABELS.iter().position(|label| *label == name).unwrap()
    }

    fn each(&self, holds: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..self.system.steps.len()).map(holds).collect()
    }

    fn step(&self, label: usize, goal: &[bool]) -> Vec<bool> {
        self.each(|state| {
            self.system.steps[state]
                .iter()
                .any(|&(it, to)| it == label && goal[to])
        })
    }

    /// Silent steps lead along `way` to a state in `way` and `goal`.
    fn along(&self, way: &[bool], goal: &[bool]) -> Vec<bool> {
        self.each(|state| {
            way[state]
                && self
                    .system
                    .silently(state, &|it| way[it])
                    .iter()
                    .any(|&it| goal[it])
        })
    }

    fn silently(&self, goal: &[bool]) -> Vec<bool> {
        self.along(&self.each(|_| true), goal)
    }

    fn formula(&mut self) -> Vec<bool> {
        let mut truths = self.term();
        while self.eat("and ") {
            let other = self.term();
            truths = self.each(|state| truths[state] && other[state]);
        }
        truths
    }

    fn term(&mut self) -> Vec<bool> {
        if self.eat("true") {
            self.each(|_| true)
        } else if self.eat("not ") {
            self.term().into_iter().map(|truth| !truth).collect()
        } else if self.eat("<<>>") {
            let goal = self.term();
            self.silently(&goal)
        } else if self.eat("<<") {
            let (label, goal) = (self.label(">>"), self.term());
            self.silently(&self.step(label, &self.silently(&goal)))
        } else if self.eat("$") {
            let (number, rest) = self
                .rest
                .split_at(self.rest.bytes().take_while(u8::is_ascii_digit).count());
            self.rest = rest;
            self.names[&format!("${number}")[..]].clone()
        } else {
            assert!(self.eat("("), "{}", self.rest);
            let truths = self.bracketed();
            assert!(self.eat(")"), "{}", self.rest);
            truths
        }
    }

    fn bracketed(&mut self) -> Vec<bool> {
        let system = self.system;
        if self.eat(".0 = ") {
            let output = usize::from(!self.eat("0") && self.eat("1"));
            return self.each(|state| system.outputs[state] == output);
        }
        if self.eat("diverges while ") {
            let way = self.term();
            let classes: Vec<_> = way.iter().map(|&truth| usize::from(truth)).collect();
            return self.along(&way, &self.each(|state| system.cycles(state, &classes)));
        }
        if self.eat("diverges then ") {
            let goal = self.term();
            let goal = self.silently(&goal);
            return self.silently(&self.each(|it| goal[it] && system.cycles(it, &system.outputs)));
        }
        let way = self.formula();
        if !self.eat("until ") {
            return way;
        }
        if self.eat("<") {
            let (label, goal) = (self.label(">"), self.term());
            return self.along(&way, &self.step(label, &goal));
        }
        let goal = self.term();
        let later = self.along(&way, &self.step(TAU, &goal));
        self.each(|state| goal[state] || later[state])
    }
}
