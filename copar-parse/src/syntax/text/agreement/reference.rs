//! A naive reader on pest's parse tree. It spells what it reads as the printer would.

use copar_formats::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use copar_formats::value::{Domain, Integer, Monoid, Natural, Rational, Value};
use pest::Parser;
use pest::iterators::Pair;

use crate::syntax::text::functor;
use crate::syntax::text::lexer::{spell, unquote};

#[derive(pest_derive::Parser)]
#[grammar = "syntax/text/functor.pest"]
#[grammar = "syntax/text/grammar.pest"]
struct Grammar;

/// The definitions of `text`, whose first line is the functor, if they are sound.
pub(super) fn read(text: &str) -> Option<String> {
    let file = Grammar::parse(Rule::file, text).ok()?.next()?;
    let mut definitions = Vec::new();
    for definition in file
        .into_inner()
        .filter(|pair| pair.as_rule() == Rule::definition)
    {
        let mut parts = definition.into_inner();
        let name = name(&parts.next()?).filter(|name| !name.is_empty() && !name.contains('\t'))?;
        definitions.push((name, parts.next()?));
    }
    let reader = Reader {
        functor: functor::parse(text.lines().next()?).ok()?,
        states: definitions.iter().map(|(name, _)| name.clone()).collect(),
    };
    let lines = definitions
        .into_iter()
        .enumerate()
        .map(|(index, (name, value))| {
            let value = reader.value(ROOT, value)?;
            (!reader.states[..index].contains(&name))
                .then(|| format!("{}: {value}\n", spell(&name)))
        });
    lines.collect()
}

fn whole(rule: Rule, text: &str) -> Option<&str> {
    (Grammar::parse(rule, text).ok()?.as_str() == text).then_some(text)
}

fn name(pair: &Pair<Rule>) -> Option<String> {
    let token = whole(Rule::name, pair.as_str())?;
    String::from_utf8(unquote(token.as_bytes()).ok()?.into()).ok()
}

fn member(alphabet: &Alphabet, pair: &Pair<Rule>) -> Option<u64> {
    let name = name(pair)?;
    match alphabet {
        Alphabet::Numbered(size) => whole(Rule::size, &name)?
            .parse()
            .ok()
            .filter(|member| member < size),
        Alphabet::Named(names) => Some(names.iter().position(|known| *known == name)? as u64),
    }
}

fn real(text: &str) -> Option<Rational> {
    let text = whole(Rule::real, text)?.to_lowercase();
    if let Some((above, below)) = text.split_once('/') {
        let below: Natural = below.parse().ok().filter(|below| *below != Natural::ZERO)?;
        return Some(Rational::from_parts(above.parse().ok()?, below));
    }
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let exponent: isize = exponent
        .parse()
        .ok()
        .filter(|exponent: &isize| exponent.abs() <= 1000)?;
    let shift = exponent - mantissa.split_once('.').map_or(0, |(_, part)| part.len()) as isize;
    let digits = Rational::from(mantissa.replace('.', "").parse::<Integer>().ok()?);
    let scale = Rational::from(10).pow(shift.unsigned_abs());
    Some(if shift < 0 {
        digits / scale
    } else {
        digits * scale
    })
}

fn complex(text: &str) -> Option<String> {
    let text = whole(Rule::complex, text)?.replace([' ', '\t'], "");
    let Some(body) = text.strip_suffix('i') else {
        return Some(real(&text)?.to_string());
    };
    let parts = |(left, right): (&str, &str)| {
        let left = if left.is_empty() {
            Rational::ZERO
        } else {
            real(left).filter(|_| right.starts_with(['+', '-']))?
        };
        let unit = matches!(right, "" | "+" | "-").then(|| format!("{right}1"));
        Some([left, real(unit.as_deref().unwrap_or(right))?])
    };
    let parts = (0..=body.len()).find_map(|split| parts(body.split_at(split)))?;
    Some(match parts[1].is_zero() {
        true => parts[0].to_string(),
        false => Value::Complex(parts.into()).to_string(),
    })
}

fn number(domain: Domain, text: &str) -> Option<String> {
    match domain {
        Domain::Complex => complex(text),
        _ => Some(Value::Rational(real(text)?))
            .filter(|value| domain.contains(value))
            .map(|value| value.to_string()),
    }
}

fn word(text: &str) -> Option<String> {
    let text = whole(Rule::bits, text)?.to_lowercase();
    let bits = text
        .strip_prefix("0x")
        .map_or(text.parse(), |digits| u64::from_str_radix(digits, 16));
    Some(Value::Word(bits.ok()?).to_string())
}

fn weights(monoid: Monoid, written: &[Option<&str>]) -> Option<Vec<String>> {
    let each = |read: &dyn Fn(Option<&str>) -> Option<String>| {
        written.iter().map(|&text| read(text)).collect()
    };
    match monoid {
        Monoid::Bag => each(&|text| number(Domain::Natural, text.unwrap_or("1"))),
        Monoid::Sum(domain) | Monoid::Max(domain) | Monoid::Min(domain) => {
            each(&|text| number(domain, text?))
        }
        Monoid::Or | Monoid::And => each(&|text| word(text?)),
        Monoid::Interval => each(&|text| {
            let inside = text?.trim_matches(['[', ']']);
            let (lower, upper) = inside.split_once(',').unwrap_or((inside, inside));
            let bounds = [real(lower.trim())?, real(upper.trim())?.min(Rational::ONE)];
            let value = Value::Interval(Box::new(bounds));
            monoid.contains(&value).then(|| value.to_string())
        }),
        Monoid::Distribution => {
            let probability =
                |text: &Option<&str>| real((*text)?).filter(|weight| *weight >= Rational::ZERO);
            let weights: Vec<_> = written.iter().map(probability).collect::<Option<_>>()?;
            let sum = weights
                .iter()
                .fold(Rational::ZERO, |sum, weight| sum + weight);
            let divided = || {
                weights
                    .iter()
                    .map(|weight| (weight / &sum).to_string())
                    .collect()
            };
            (real("0.99999")?..=real("1.00001")?)
                .contains(&sum)
                .then(divided)
        }
    }
}

struct Reader {
    functor: Functor,
    states: Vec<String>,
}

impl Reader {
    fn value(&self, node: NodeId, pair: Pair<Rule>) -> Option<String> {
        let parts: Vec<_> = pair.clone().into_inner().collect();
        let entries = || {
            let halves = parts.iter().map(|entry| entry.clone().into_inner());
            halves.map(|mut halves| (halves.next().unwrap(), halves.next()))
        };
        let items: Vec<_> = match (&self.functor[node], pair.as_rule()) {
            (Node::State, Rule::atom) => {
                return name(&pair)
                    .filter(|name| self.states.contains(name))
                    .map(|name| spell(&name).into());
            }
            (Node::Finite(members), Rule::atom) => {
                return Some(members.name(member(members, &pair)?).into());
            }
            (Node::Number(domain), Rule::atom) => return number(*domain, pair.as_str()),
            (Node::Coproduct(summands), Rule::injection | Rule::outer_injection) => {
                let index: usize = parts[0].as_str().parse().ok()?;
                return Some(format!(
                    "inj {index} {}",
                    self.value(*summands.get(index)?, parts[1].clone())?
                ));
            }
            (Node::Product(factors), Rule::tuple) if parts.len() == factors.len() => {
                let values = factors
                    .iter()
                    .zip(parts)
                    .map(|(&factor, part)| self.value(factor, part));
                return Some(format!(
                    "({})",
                    values.collect::<Option<Vec<_>>>()?.join(", ")
                ));
            }
            (Node::Exponent(base, keys), Rule::braces) if parts.len() as u64 == keys.size() => {
                let item = |key| {
                    let (_, value) = entries().find(|(name, _)| member(keys, name) == Some(key))?;
                    Some(format!(
                        "{}: {}",
                        keys.name(key),
                        self.value(*base, value?)?
                    ))
                };
                (0..keys.size()).map(item).collect::<Option<_>>()?
            }
            (Node::Set(element), Rule::braces) => {
                let item = |(value, weight): (_, Option<_>)| {
                    self.value(*element, value).filter(|_| weight.is_none())
                };
                entries().map(item).collect::<Option<_>>()?
            }
            (Node::Weighted(monoid, element), Rule::braces) => {
                let written: Vec<_> = entries()
                    .map(|(_, weight)| Some(weight?.as_str()))
                    .collect();
                let item = |((value, _), weight)| {
                    Some(format!("{}: {weight}", self.value(*element, value)?))
                };
                entries()
                    .zip(weights(*monoid, &written)?)
                    .map(item)
                    .collect::<Option<_>>()?
            }
            _ => return None,
        };
        Some(format!("{{{}}}", items.join(", ")))
    }
}
