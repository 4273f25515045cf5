//! Seeded random functors, and systems with many equivalent states.

use copar_formats::value::Rational;
use fastrand::Rng;

use crate::reference::{image, targets};
use crate::system::{Monoid, Number, System, Type, Value};

pub const MONOIDS: [Monoid; 14] = [
    Monoid::Bag,
    Monoid::Distribution,
    Monoid::Sum('N'),
    Monoid::Sum('Z'),
    Monoid::Sum('Q'),
    Monoid::Sum('R'),
    Monoid::Sum('C'),
    Monoid::Max('N'),
    Monoid::Max('Z'),
    Monoid::Max('R'),
    Monoid::Min('Z'),
    Monoid::Min('R'),
    Monoid::Or,
    Monoid::And,
];

/// These vanish or wrap in machine words and in the usual prime fields.
const HUGE: [u128; 6] = [
    (1 << 61) - 1,
    1 << 63,
    1 << 64,
    (1 << 64) - 59,
    (1 << 127) - 1,
    1 << 127,
];

pub struct Random(pub Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.0.u32(..odds) == 0
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.0.usize(..items.len())].clone()
    }

    fn alphabet(&mut self) -> Vec<String> {
        let names = self.pick(&[["0", "1", "2"], ["b", "a", "é_1"]]);
        let count = self.0.usize(1..=3);
        names[..count].iter().map(|&name| name.into()).collect()
    }

    /// A functor in which `X` occurs.
    pub fn functor(&mut self) -> Type {
        loop {
            let depth = self.0.u32(1..=3);
            let functor = self.layer(depth);
            match self.0.bool() {
                _ if !functor.has_states() => {}
                true => return Type::Product(vec![Type::Finite(self.alphabet()), functor]),
                false => return functor,
            }
        }
    }

    fn layer(&mut self, depth: u32) -> Type {
        if depth == 0 {
            return match self.0.u32(..8) {
                0 | 1 => Type::Finite(self.alphabet()),
                2 => Type::Numbers(self.pick(&['N', 'Z', 'Q', 'R', 'C'])),
                _ => Type::State,
            };
        }
        let mut parts: Vec<_> = (0..self.0.u32(2..=3))
            .map(|index| {
                let depth = if index == 0 {
                    depth - 1
                } else {
                    self.0.u32(..depth)
                };
                self.layer(depth)
            })
            .collect();
        let first = Box::new(parts[0].clone());
        self.0.shuffle(&mut parts);
        match self.0.u32(..10) {
            0 | 1 => Type::Product(parts),
            2 => Type::Coproduct(parts),
            3 => Type::Exponent(first, self.alphabet()),
            4 | 5 => Type::Set(first),
            6 => Type::Set(Box::new(Type::Product(vec![
                Type::Finite(self.alphabet()),
                *first,
            ]))),
            _ => Type::Weighted(self.pick(&MONOIDS), first),
        }
    }

    fn number(&mut self, domain: char) -> Number {
        let mut number = match self.one_in(8) {
            true => Rational::from(self.pick(&HUGE)),
            false => Rational::from(self.0.u8(..3)),
        };
        if domain != 'N' && self.one_in(3) {
            number = -number;
        }
        if !"NZ".contains(domain) {
            number /= Rational::from(self.pick(&[1, 1, 3, 10]));
        }
        let imaginary = if domain == 'C' { self.0.i8(-1..=1) } else { 0 };
        Number(number, imaginary.into())
    }

    fn weight(&mut self, functor: &Type) -> Number {
        match *functor {
            Type::Weighted(Monoid::Bag, _) => self.number('N'),
            Type::Weighted(Monoid::Distribution, _) => Number::real(self.0.u8(1..3)),
            Type::Weighted(Monoid::Sum(set) | Monoid::Max(set) | Monoid::Min(set), _) => {
                self.number(set)
            }
            Type::Weighted(..) => Number::real(self.pick(&[0, 1, 2, 3, 1 << 63, !1, !2, u64::MAX])),
            _ => Number::real(1),
        }
    }

    /// Targets are below `states`. The outermost collections have `width` elements, if it is given.
    fn value(&mut self, functor: &Type, states: usize, width: Option<usize>) -> Value {
        let mut parts = |count| {
            let parts = (0..count).map(|index| self.value(functor.part(index), states, width));
            Value::Parts(parts.collect())
        };
        match functor {
            Type::Product(factors) => parts(factors.len()),
            Type::Exponent(_, keys) => parts(keys.len()),
            Type::State => Value::State(self.0.usize(..states)),
            Type::Finite(names) if self.0.bool() => Value::Member(names[0].clone()),
            Type::Finite(names) => Value::Member(self.pick(names)),
            Type::Numbers(domain) => Value::Number(self.number(*domain)),
            Type::Coproduct(summands) => {
                let index = self.0.usize(..summands.len());
                Value::Injection(index, Box::new(self.value(&summands[index], states, width)))
            }
            Type::Set(element) | Type::Weighted(_, element) => {
                let is_distribution = matches!(functor, Type::Weighted(Monoid::Distribution, _));
                let count = width.unwrap_or_else(|| self.0.usize(usize::from(is_distribution)..4));
                let mut elements: Vec<_> = (0..count)
                    .map(|_| (self.value(element, states, None), self.weight(functor)))
                    .collect();
                if is_distribution {
                    let weights = elements.iter().map(|(_, weight)| &weight.0);
                    let total = weights.fold(Rational::ZERO, |sum, weight| sum + weight);
                    elements
                        .iter_mut()
                        .for_each(|(_, weight)| weight.0 /= &total);
                }
                Value::Elements(elements)
            }
        }
    }

    /// Another spelling of `value`, with each target replaced by one of its `copies`.
    fn disguise(&mut self, functor: &Type, value: &Value, copies: &[Vec<usize>]) -> Value {
        match value {
            Value::State(state) => Value::State(self.pick(&copies[*state])),
            Value::Member(_) | Value::Number(_) => value.clone(),
            Value::Injection(index, part) => Value::Injection(
                *index,
                Box::new(self.disguise(functor.part(*index), part, copies)),
            ),
            Value::Parts(parts) => {
                let disguise = |(index, part)| self.disguise(functor.part(index), part, copies);
                Value::Parts(parts.iter().enumerate().map(disguise).collect())
            }
            Value::Elements(elements) => {
                let stranger = self.value(functor.part(0), copies.len(), None);
                let mut pieces = Vec::new();
                for (element, weight) in elements {
                    let weights = self.split(functor, weight);
                    pieces.extend(weights.into_iter().map(|weight| (element, weight)));
                }
                if let Type::Weighted(monoid, _) = functor
                    && let Some(neutral) = monoid.neutral().filter(|_| self.one_in(4))
                {
                    let weights = self.split(functor, &neutral);
                    pieces.extend(weights.into_iter().map(|weight| (&stranger, weight)));
                }
                self.0.shuffle(&mut pieces);
                let disguise =
                    |(part, weight)| (self.disguise(functor.part(0), part, copies), weight);
                Value::Elements(pieces.into_iter().map(disguise).collect())
            }
        }
    }

    /// Weights whose sum is `weight`.
    fn split(&mut self, functor: &Type, weight: &Number) -> Vec<Number> {
        let other = self.weight(functor);
        match functor {
            _ if self.0.bool() => vec![weight.clone()],
            Type::Weighted(Monoid::Distribution, _) => {
                let third = &weight.0 / Rational::from(3);
                vec![Number::real(&weight.0 - &third), Number::real(third)]
            }
            Type::Weighted(Monoid::Bag | Monoid::Sum('N'), _) if other > *weight => {
                vec![weight.clone()]
            }
            Type::Weighted(Monoid::Bag | Monoid::Sum(_), _) => {
                vec![weight.plus(&other.negated()), other]
            }
            Type::Weighted(monoid, _) if monoid.add(weight, &other) != *weight => {
                vec![weight.clone()]
            }
            _ => vec![weight.clone(), other],
        }
    }

    /// A system with a copy of state `original` of `base` for each of the `originals`, in order.
    pub fn copy(&mut self, base: &System, originals: &[usize]) -> System {
        let mut copies = vec![Vec::new(); base.values.len()];
        for (state, &original) in originals.iter().enumerate() {
            copies[original].push(state);
        }
        let disguise = |&state: &usize| self.disguise(&base.functor, &base.values[state], &copies);
        System {
            functor: base.functor.clone(),
            values: originals.iter().map(disguise).collect(),
        }
    }

    fn inflate(&mut self, base: &System, states: usize, crowded: usize) -> System {
        let mut originals: Vec<_> = (0..base.values.len()).collect();
        originals.resize_with(states, || self.0.usize(..crowded));
        self.0.shuffle(&mut originals);
        self.copy(base, &originals)
    }

    /// A few states. They share shapes, so that many differ only some steps away.
    pub fn system_of(&mut self, functor: Type) -> System {
        let count = self.0.usize(1..=9);
        let shapes: Vec<_> = (0..self.0.u32(2..=4))
            .map(|_| self.value(&functor, 3, None))
            .collect();
        let values = (0..count).map(|_| {
            let targets: Vec<_> = (0..3).map(|_| self.0.usize(..count)).collect();
            image(&functor, &self.pick(&shapes), &targets)
        });
        let values = values.collect();
        let states = count + self.0.usize(..=2 * count);
        self.inflate(&System { functor, values }, states, count)
    }

    pub fn system(&mut self) -> System {
        let functor = self.functor();
        self.system_of(functor)
    }

    /// About `states` states: copies of a chain of `length` links of type `2 x moves`, most of them
    /// of the links that split last, and a few hubs with hundreds of successors.
    pub fn long_system(&mut self, moves: Type, length: usize, states: usize) -> System {
        let flagged = |flag: &str, value| Value::Parts(vec![Value::Member(flag.into()), value]);
        let link = loop {
            let link = image(&moves, &self.value(&moves, 2, None), &[0, 1]);
            if targets(&link).contains(&1) {
                break link;
            }
        };
        let mut values: Vec<_> = (0..length)
            .map(|at| {
                let next = (at + 1).min(length - 1);
                flagged(
                    if next == at { "1" } else { "0" },
                    image(&moves, &link, &[at, next]),
                )
            })
            .collect();
        let hub = self.value(&moves, length, Some(300));
        for _ in 0..3 {
            let mut renaming: Vec<_> = (0..length).collect();
            renaming[self.0.usize(..length)] = self.0.usize(..length);
            values.extend(vec![flagged("0", rename(&hub, &renaming)); 2]);
        }
        let functor = Type::Product(vec![Type::Finite(vec!["0".into(), "1".into()]), moves]);
        self.inflate(&System { functor, values }, states, length / 4)
    }
}

/// Replaces targets, and unlike [`image`] merges nothing.
fn rename(value: &Value, renaming: &[usize]) -> Value {
    match value {
        Value::State(state) => Value::State(renaming[*state]),
        Value::Member(_) | Value::Number(_) => value.clone(),
        Value::Injection(index, part) => Value::Injection(*index, Box::new(rename(part, renaming))),
        Value::Parts(parts) => {
            Value::Parts(parts.iter().map(|part| rename(part, renaming)).collect())
        }
        Value::Elements(elements) => {
            let element = |(part, weight): &(_, Number)| (rename(part, renaming), weight.clone());
            Value::Elements(elements.iter().map(element).collect())
        }
    }
}

/// `count` small systems with their seeds: first one for each monoid, then of random functors.
pub fn systems(first_seed: u64, count: u64) -> impl Iterator<Item = (Random, System)> {
    (0..count).map(move |index| {
        let mut random = Random::new(first_seed + index);
        let system = match MONOIDS.get(index as usize) {
            Some(&monoid) => {
                let flag = Type::Finite(vec!["n".into(), "f".into()]);
                let moves = Type::Weighted(monoid, Box::new(Type::State));
                random.system_of(Type::Product(vec![flag, moves]))
            }
            None => random.system(),
        };
        (random, system)
    })
}
