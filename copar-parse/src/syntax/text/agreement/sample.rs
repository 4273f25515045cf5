//! Random files in every layout that the grammar allows, and small damage to them.

use copar_formats::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use copar_formats::value::{Domain, Monoid};
use fastrand::Rng;

const NAMES: [&[&str]; 3] = [
    &["s0", "s1", "s2"],
    &["7", "8", "9"],
    &[
        "inj0",
        "1e5",
        "é_ж",
        "a_name_of_over_sixteen_bytes",
        r##""a (\"#""##,
    ],
];

const DOMAINS: [Domain; 5] = [
    Domain::Natural,
    Domain::Integer,
    Domain::Rational,
    Domain::Real,
    Domain::Complex,
];

fn pick<T: Copy>(items: &[T], rng: &mut Rng) -> T {
    items[rng.usize(..items.len())]
}

/// The functor's line, and the definitions.
pub(super) fn file(rng: &mut Rng) -> (String, String) {
    let functor = functor(3, rng);
    let mut writer = Writer {
        names: pick(&NAMES, rng),
        functor: &functor,
        rng,
        text: String::new(),
    };
    for name in writer.names {
        for token in [name, ":"] {
            writer.token(token, false);
        }
        writer.value(ROOT, false);
        writer.text += pick(&["\n", "\n", " # a } b\n", "\t\n\n# (\n"], writer.rng);
    }
    (format!("{functor}\n"), writer.text)
}

pub(super) fn damage(text: &str, rng: &mut Rng) -> String {
    let mut characters: Vec<_> = text.chars().collect();
    let pool: Vec<_> = "(){},:#\"\\ \n\t019.-+/eix_s×é".chars().collect();
    for _ in 0..rng.usize(1..=2) {
        let place = rng.usize(..characters.len());
        match rng.u8(..3) {
            0 => drop(characters.remove(place)),
            1 => characters.insert(place, pick(&pool, rng)),
            _ => characters[place] = pick(&pool, rng),
        }
    }
    characters.into_iter().collect()
}

fn alphabet(rng: &mut Rng) -> Alphabet {
    match rng.bool() {
        true => Alphabet::Numbered(rng.u64(1..=3)),
        false => Alphabet::Named(
            ["a", "1", "ß"][rng.usize(..3)..]
                .iter()
                .map(|&name| name.into())
                .collect(),
        ),
    }
}

fn functor(depth: u32, rng: &mut Rng) -> Functor {
    let parts = |rng: &mut Rng| {
        (0..rng.usize(2..=3))
            .map(|_| functor(depth - 1, rng))
            .collect()
    };
    match rng.u8(if depth == 0 { 0..4 } else { 1..11 }) {
        0 | 1 => Functor::state(),
        2 => Functor::finite(alphabet(rng)),
        3 => Functor::number(pick(&DOMAINS, rng)),
        4 | 5 => Functor::product(parts(rng)),
        6 => Functor::coproduct(parts(rng)),
        7 => Functor::exponent(functor(depth - 1, rng), alphabet(rng)),
        8 => Functor::set(functor(depth - 1, rng)),
        _ => {
            let (any, ordered) = (pick(&DOMAINS, rng), pick(&DOMAINS[..4], rng));
            let monoids = [
                Monoid::Bag,
                Monoid::Distribution,
                Monoid::Sum(any),
                Monoid::Max(ordered),
                Monoid::Min(ordered),
                Monoid::Or,
                Monoid::And,
                Monoid::Interval,
            ];
            Functor::weighted(pick(&monoids, rng), functor(depth - 1, rng))
        }
    }
}

fn numbers(domain: Domain) -> &'static [&'static str] {
    match domain {
        Domain::Natural => &["0", "3", "1e2", "4/2", "+2.", "18446744073709551616"],
        Domain::Integer => &["0", "-2", "7", "-1.0"],
        Domain::Rational | Domain::Real => &[
            "0.5",
            ".5",
            "5.6e-6",
            "-1/3",
            "1E+1",
            "0.12345678901234567890123456",
        ],
        Domain::Complex => &["1+2i", "1 - 0.5i", "2i", "3", "-i", "1e-1 +i", "1/2- 1/3i"],
    }
}

struct Writer<'a> {
    functor: &'a Functor,
    names: &'static [&'static str],
    rng: &'a mut Rng,
    text: String,
}

impl Writer<'_> {
    fn token(&mut self, token: &str, in_brackets: bool) {
        let gaps = ["", "", "", "", " ", " ", "\t ", "\n", " # ({\n  "];
        self.text += pick(&gaps[..if in_brackets { 9 } else { 7 }], self.rng);
        self.text += token;
    }

    fn one_of(&mut self, tokens: &[&str], in_brackets: bool) {
        let token = pick(tokens, self.rng);
        self.token(token, in_brackets);
    }

    fn list(
        &mut self,
        brackets: &str,
        count: usize,
        in_brackets: bool,
        item: impl Fn(&mut Self, usize),
    ) {
        self.token(&brackets[..1], in_brackets);
        for index in 0..count {
            if index > 0 {
                self.token(",", true);
            }
            item(self, index);
        }
        self.token(&brackets[1..], true);
    }

    fn value(&mut self, node: NodeId, in_brackets: bool) {
        let count = self.rng.usize(..3);
        match &self.functor[node] {
            Node::State => self.one_of(self.names, in_brackets),
            Node::Finite(members) => {
                let member = members.name(self.rng.u64(..members.size()));
                self.one_of(&[&member, &member, &format!("\"{member}\"")], in_brackets);
            }
            Node::Number(domain) => self.one_of(numbers(*domain), in_brackets),
            Node::Text => unreachable!("no sample has it"),
            Node::Product(factors) => {
                self.list("()", factors.len(), in_brackets, |writer, index| {
                    writer.value(factors[index], true)
                })
            }
            Node::Coproduct(summands) => {
                let index = self.rng.usize(..summands.len());
                self.token("inj", in_brackets);
                self.text += pick(
                    &["", " ", "_", if in_brackets { "\n" } else { "\t" }],
                    self.rng,
                );
                self.text += &format!("{index} ");
                self.value(summands[index], in_brackets);
            }
            Node::Exponent(base, keys) => {
                let mut order: Vec<_> = (0..keys.size()).collect();
                self.rng.shuffle(&mut order);
                self.list("{}", order.len(), in_brackets, |writer, index| {
                    writer.token(&keys.name(order[index]), true);
                    writer.token(":", true);
                    writer.value(*base, true);
                });
            }
            Node::Set(element) => self.list("{}", count, in_brackets, |writer, _| {
                writer.value(*element, true)
            }),
            Node::Weighted(monoid, element) => {
                let (count, weights) = match (monoid, count) {
                    (Monoid::Distribution, 0) => (1, &["1", "1.0", "0.999999"][..]),
                    (Monoid::Distribution, _) => (2, &["0.5", "1/2", "5e-1", "0.500001"][..]),
                    (Monoid::Bag, _) => (count, numbers(Domain::Natural)),
                    (Monoid::Interval, _) => (
                        count,
                        &["[0,1]", "[0.25,1/2]", "[0,0]", "0.5", "[.5,1.5]"][..],
                    ),
                    (Monoid::Or | Monoid::And, _) => {
                        (count, &["0", "255", "0xFF", "0Xffffffffffffffff"][..])
                    }
                    (Monoid::Sum(domain) | Monoid::Max(domain) | Monoid::Min(domain), _) => {
                        (count, numbers(*domain))
                    }
                };
                self.list("{}", count, in_brackets, |writer, _| {
                    writer.value(*element, true);
                    if *monoid != Monoid::Bag || writer.rng.bool() {
                        writer.token(":", true);
                        writer.one_of(weights, true);
                    }
                });
            }
        }
    }
}
