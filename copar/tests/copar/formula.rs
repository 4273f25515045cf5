//! Reads and evaluates printed formulas, by the grammar in `docs/results.md` alone.

use std::collections::BTreeMap;
use std::iter::Peekable;

use crate::system::{Number, System, Type, Value};

#[derive(Debug)]
enum Formula {
    True,
    Not(Box<Formula>),
    And(Vec<Formula>),
    Name(String),
    Is(String),
    Modal(Operator, Box<Formula>),
}

#[derive(Debug)]
enum Operator {
    Factor(usize),
    Next,
    On(String),
    Injection(usize),
    /// With the action, and the weight if the collection has weights.
    Elements(Option<String>, Option<Number>),
}

struct Parser(Peekable<std::vec::IntoIter<String>>);

impl Parser {
    fn parse(line: &str) -> Formula {
        let spaced = line.chars().flat_map(|c| match "()<>[]".contains(c) {
            true => vec![' ', c, ' '],
            false => vec![c],
        });
        let spaced: String = spaced.collect();
        let words: Vec<_> = spaced.split_whitespace().map(String::from).collect();
        let mut parser = Self(words.into_iter().peekable());
        let formula = parser.formula();
        assert_eq!(parser.0.next(), None, "{line}");
        formula
    }

    fn word(&mut self) -> String {
        self.0.next().unwrap()
    }

    fn takes(&mut self, word: &str) -> bool {
        self.0.next_if_eq(word).is_some()
    }

    fn need(&mut self, words: &[&str]) {
        assert!(words.contains(&&*self.word()), "expected one of {words:?}");
    }

    fn formula(&mut self) -> Formula {
        let mut terms = vec![self.term()];
        while self.takes("and") {
            terms.push(self.term());
        }
        Formula::And(terms)
    }

    fn term(&mut self) -> Formula {
        let not = |formula| Formula::Not(Box::new(formula));
        let word = self.word();
        let operator = match &*word {
            "true" => return Formula::True,
            "false" => return not(Formula::True),
            "not" => return not(self.term()),
            "it" => return self.term(),
            "=" => return Formula::Is(self.word()),
            "!=" => return not(Formula::Is(self.word())),
            name if name.starts_with('$') => return Formula::Name(word),
            "(" => {
                let formula = self.formula();
                self.need(&[")"]);
                return formula;
            }
            "<" | "[" => {
                let action = self.0.next_if(|word| word != ">" && word != "]");
                self.need(&[if word == "<" { ">" } else { "]" }]);
                if word == "[" {
                    let body = Box::new(not(self.term()));
                    return not(Formula::Modal(Operator::Elements(action, None), body));
                }
                Operator::Elements(action, None)
            }
            "moves" => {
                let action = self.takes("by").then(|| self.word());
                self.need(&["with"]);
                self.need(&["probability", "count", "weight"]);
                let operator = Operator::Elements(action, Some(number(&self.word())));
                self.need(&["to"]);
                let is_any = self.word() == "any";
                self.need(&["state", "value"]);
                if is_any {
                    return Formula::Modal(operator, Box::new(Formula::True));
                }
                self.need(&["where"]);
                operator
            }
            "next" => Operator::Next,
            "on" => Operator::On(self.word()),
            "inj" => Operator::Injection(self.word().parse().unwrap()),
            index => Operator::Factor(index.strip_prefix('.').unwrap().parse().unwrap()),
        };
        Formula::Modal(operator, Box::new(self.term()))
    }
}

fn number(text: &str) -> Number {
    if let Some(digits) = text.strip_prefix("0x") {
        return Number::real(u64::from_str_radix(digits, 16).unwrap());
    }
    let Some(text) = text.strip_suffix('i') else {
        return Number(text.parse().unwrap(), 0.into());
    };
    let (real, imaginary) = text.split_at(text.rfind(['+', '-']).unwrap());
    Number(
        real.parse().unwrap(),
        imaginary.trim_start_matches('+').parse().unwrap(),
    )
}

/// What a formula about states says of a system.
#[derive(Debug)]
pub struct Meaning {
    pub holds_in: Vec<bool>,
    pub depth: usize,
}

/// Evaluates what `copar explain` or `copar compare` printed.
pub fn evaluate(system: &System, printed: &str) -> Meaning {
    let mut evaluator = Evaluator {
        system,
        named: BTreeMap::new(),
    };
    let lines: Vec<_> = printed.lines().collect();
    assert!(lines.get(2).is_none_or(|&line| line == "where"));
    for line in lines.iter().skip(3).rev() {
        let (name, formula) = line.trim().split_once(" = ").unwrap();
        let meaning = evaluator.meaning(&Parser::parse(formula));
        evaluator.named.insert(name.to_owned(), meaning);
    }
    evaluator.meaning(&Parser::parse(lines[1]))
}

struct Evaluator<'a> {
    system: &'a System,
    named: BTreeMap<String, Meaning>,
}

/// The factor that `operator` speaks of, and whether that uses the operator up.
fn factor(factors: &[Type], operator: &Operator) -> (usize, bool) {
    if let Operator::Factor(index) = operator {
        return (*index, true);
    }
    assert_eq!(
        factors.iter().filter(|factor| factor.has_states()).count(),
        1
    );
    let index = factors.iter().position(Type::has_states).unwrap();
    (index, matches!(operator, Operator::Next))
}

/// Whether what follows an action speaks of the one other factor of the element.
fn skips_action(element: &Type, action: &Option<String>) -> bool {
    action.is_some() && matches!(element, Type::Product(factors) if factors.len() == 2)
}

impl Evaluator<'_> {
    fn meaning(&self, formula: &Formula) -> Meaning {
        let holds = |state| self.holds(formula, &Type::State, &Value::State(state));
        Meaning {
            holds_in: (0..self.system.values.len()).map(holds).collect(),
            depth: self.depth(formula, &Type::State, false),
        }
    }

    fn holds(&self, formula: &Formula, functor: &Type, value: &Value) -> bool {
        match (formula, value) {
            (Formula::True, _) => true,
            (Formula::Not(body), _) => !self.holds(body, functor, value),
            (Formula::And(terms), _) => terms.iter().all(|term| self.holds(term, functor, value)),
            (Formula::Name(name), Value::State(state)) => self.named[name].holds_in[*state],
            (_, Value::State(state)) => {
                self.holds(formula, &self.system.functor, &self.system.values[*state])
            }
            (Formula::Is(name), Value::Member(member)) => name == member,
            (Formula::Is(text), Value::Number(constant)) => number(text) == *constant,
            (Formula::Modal(operator, body), _) => match (operator, functor, value) {
                (_, Type::Product(factors), Value::Parts(parts)) => {
                    let (index, is_used) = factor(factors, operator);
                    self.holds(
                        if is_used { body } else { formula },
                        &factors[index],
                        &parts[index],
                    )
                }
                (Operator::On(key), Type::Exponent(base, keys), Value::Parts(parts)) => {
                    let index = keys.iter().position(|other| other == key).unwrap();
                    self.holds(body, base, &parts[index])
                }
                (Operator::Injection(wanted), _, Value::Injection(index, part)) => {
                    wanted == index && self.holds(body, functor.part(*index), part)
                }
                (Operator::Elements(action, weight), _, Value::Elements(elements)) => {
                    let is_selected =
                        |(element, _): &&_| self.selects(action, body, functor.part(0), element);
                    let mut weights = elements
                        .iter()
                        .filter(is_selected)
                        .map(|(_, weight)| weight.clone());
                    match (functor, weight) {
                        (Type::Set(_), None) => weights.next().is_some(),
                        (Type::Weighted(monoid, _), Some(_)) => {
                            let total = weights.reduce(|left, right| monoid.add(&left, &right));
                            total.or(monoid.neutral()) == *weight
                        }
                        _ => panic!("{operator:?} does not fit {functor}"),
                    }
                }
                _ => panic!("{operator:?} does not fit {functor}"),
            },
            _ => panic!("{formula:?} does not fit {functor}"),
        }
    }

    fn selects(
        &self,
        action: &Option<String>,
        body: &Formula,
        functor: &Type,
        element: &Value,
    ) -> bool {
        match (action, element) {
            (Some(name), Value::Parts(parts)) if parts[0] != Value::Member(name.clone()) => false,
            (_, Value::Parts(parts)) if skips_action(functor, action) => {
                self.holds(body, functor.part(1), &parts[1])
            }
            _ => self.holds(body, functor, element),
        }
    }

    /// `is_own` says that only products lie between here and a state.
    fn depth(&self, formula: &Formula, functor: &Type, is_own: bool) -> usize {
        match (formula, functor) {
            (Formula::True | Formula::Is(_), _) => 0,
            (Formula::Name(name), _) => self.named[name].depth,
            (Formula::Not(body), _) => self.depth(body, functor, is_own),
            (Formula::And(terms), _) => terms
                .iter()
                .map(|term| self.depth(term, functor, is_own))
                .max()
                .unwrap(),
            (_, Type::State) => self.depth(formula, &self.system.functor, true),
            (Formula::Modal(operator, body), Type::Product(factors)) => {
                let (index, is_used) = factor(factors, operator);
                let step = usize::from(is_own && factors[index] == Type::State);
                step + self.depth(
                    if is_used { body } else { formula },
                    &factors[index],
                    is_own,
                )
            }
            (Formula::Modal(operator, body), _) => {
                let part = match operator {
                    Operator::Injection(index) => functor.part(*index),
                    Operator::Elements(action, _) if skips_action(functor.part(0), action) => {
                        functor.part(0).part(1)
                    }
                    _ => functor.part(0),
                };
                usize::from(is_own && functor.has_states()) + self.depth(body, part, false)
            }
        }
    }
}
