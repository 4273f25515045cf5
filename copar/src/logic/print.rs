//! Writes a formula in the model's own words.

use std::fmt::Write;

use copar_formats::encoding::Description;
use copar_formats::functor::{Functor, Node, NodeId};
use copar_formats::schema::{ModelType, Schema};
use copar_formats::value::{Monoid, Value};
use foldhash::HashMap;

use super::formula::{Elements, Formula, FormulaId, Formulas};
use super::system::action_and_subject;
use crate::exact::values::Values;

/// A subformula that would start further to the right gets a name, and so a line of its own.
/// That also bounds the recursion, here and in a program that reads the formula.
const LAST_COLUMN: usize = 70;

/// A subformula no wider than this is repeated rather than named.
const TOO_SHORT_TO_NAME: usize = 20;

/// The formula `root`, then a definition for each name in it.
pub fn print(
    formulas: &Formulas,
    root: FormulaId,
    description: &Description,
    values: &Values,
    verb: &str,
) -> String {
    let schema = description.schema.as_ref();
    let names = choose_names(formulas, root);
    let mut printer = Printer {
        formulas,
        functor: &description.functor,
        values,
        verb,
        meanings: schema.map(meanings).unwrap_or_default(),
        has_rates: schema.is_some_and(|schema| schema.model_type == ModelType::Ctmc),
        numbers: names.iter().copied().zip(1..).collect(),
        text: "  ".into(),
    };
    printer.formula(root);
    for (&name, number) in names.iter().zip(1..) {
        let heading = if number == 1 { "\nwhere" } else { "" };
        printer.put(format_args!("{heading}\n  ${number} = "));
        printer.formula(formulas[name].children()[0]);
    }
    printer.text
}

/// The [`Formula::Next`] formulas to name, each before those that it uses.
fn choose_names(formulas: &Formulas, root: FormulaId) -> Vec<FormulaId> {
    let own_width = |id| match formulas[id] {
        Formula::Next(_) => 0,
        Formula::Weighs(..) => 45,
        _ => 5usize,
    };
    let mut widths = Vec::<usize>::with_capacity(root + 1);
    for id in 0..=root {
        let children = formulas[id].children().iter();
        widths.push(children.fold(own_width(id), |sum, &child| {
            sum.saturating_add(widths[child])
        }));
    }
    let (mut uses, mut columns) = (vec![0usize; root + 1], vec![0; root + 1]);
    uses[root] = 1;
    let mut names = Vec::new();
    for id in (0..=root).rev() {
        if uses[id] == 0 {
            continue;
        }
        if matches!(formulas[id], Formula::Next(_))
            && widths[id] > TOO_SHORT_TO_NAME
            && (uses[id] > 1 || columns[id] > LAST_COLUMN)
        {
            names.push(id);
            (uses[id], columns[id]) = (1, 0);
        }
        let mut column = columns[id] + own_width(id);
        for &child in formulas[id].children() {
            uses[child] = uses[child].saturating_add(uses[id]);
            columns[child] = columns[child].max(column);
            column += widths[child].min(LAST_COLUMN);
        }
    }
    names
}

/// What a constant of an imported model is.
pub enum Meaning {
    Label(String),
    Quantity(String),
}

pub fn meanings(schema: &Schema) -> HashMap<NodeId, Meaning> {
    let columns = schema.columns();
    let labels = schema
        .labels
        .iter()
        .map(|name| Meaning::Label(quoted(name)));
    let mut meanings: HashMap<_, _> = columns.labels.into_iter().zip(labels).collect();
    for (index, reward) in schema.rewards.iter().enumerate() {
        let name = match reward.name.as_str() {
            "" => (index + 1).to_string(),
            name => quoted(name),
        };
        for (node, kind) in [
            (columns.state_rewards[index], "reward"),
            (columns.choice_rewards[index], "transition reward"),
        ] {
            meanings.extend(node.map(|node| (node, Meaning::Quantity(format!("{kind} {name}")))));
        }
    }
    let observation = |node| (node, Meaning::Quantity("observation".into()));
    meanings.extend(columns.observation.map(observation));
    let rate = |node| (node, Meaning::Quantity("exit rate".into()));
    meanings.extend(columns.rate.map(rate));
    meanings
}

fn quoted(name: &str) -> String {
    serde_json::Value::from(name).to_string()
}

pub fn bare_or_quoted(name: &str) -> String {
    match !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        true => name.to_owned(),
        false => quoted(name),
    }
}

struct Printer<'a> {
    formulas: &'a Formulas,
    functor: &'a Functor,
    values: &'a Values,
    /// What a state does with its weights.
    verb: &'a str,
    meanings: HashMap<NodeId, Meaning>,
    has_rates: bool,
    numbers: HashMap<FormulaId, usize>,
    text: String,
}

impl Printer<'_> {
    fn put(&mut self, text: impl std::fmt::Display) {
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{text}");
    }

    fn formula(&mut self, id: FormulaId) {
        match &self.formulas[id] {
            Formula::All(conjuncts) if !conjuncts.is_empty() => {
                for (index, &conjunct) in conjuncts.iter().enumerate() {
                    self.put(if index == 0 { "" } else { " and " });
                    // A reader would take the next conjunct for a part of a `where` clause.
                    let is_last = index + 1 == conjuncts.len();
                    self.bracketed_if(conjunct, true, |term| !is_last && term.contains(" where "));
                }
            }
            _ => self.term(id, true),
        }
    }

    /// Writes `id`, or its negation where it is not `positive`, so that it binds tighter than `and`.
    fn term(&mut self, id: FormulaId, positive: bool) {
        let functor = self.functor;
        let not = if positive { "" } else { "not " };
        match self.formulas[id] {
            Formula::All(ref conjuncts) if conjuncts.is_empty() => self.put(positive),
            Formula::All(_) => {
                self.put(format_args!("{not}("));
                self.formula(id);
                self.put(")");
            }
            Formula::Not(body) => self.term(body, !positive),
            Formula::Next(body) => match self.numbers.get(&id).copied() {
                Some(number) => self.put(format_args!("{not}${number}")),
                None => self.term(body, positive),
            },
            Formula::Is(node, word) => self.equation("it", node, word, positive),
            Formula::Part(node, index, body) => self.part(node, index, body, positive),
            Formula::Has(elements) => {
                let action = self.action(elements).unwrap_or_default();
                self.put(match positive {
                    true => format!("<{action}>"),
                    false => format!("[{action}]"),
                });
                self.bracketed_if(elements.body, positive, |term| term.contains(' '));
            }
            Formula::Weighs(elements, total) => {
                let measure = match functor[elements.node] {
                    Node::Weighted(Monoid::Distribution | Monoid::Interval, _) => "probability",
                    Node::Weighted(Monoid::Bag, _) => "count",
                    _ if self.has_rates => "rate",
                    _ => "weight",
                };
                let subject = match functor[action_and_subject(functor, elements.node).1] {
                    Node::State => "state",
                    _ => "value",
                };
                let by = self.action(elements).map(|action| format!(" by {action}"));
                let (by, total) = (by.unwrap_or_default(), self.values.get(total));
                let verb = self.verb;
                self.put(format_args!("{not}{verb}{by} with {measure} {total} to "));
                if self.formulas[elements.body] == Formula::All(Vec::new()) {
                    return self.put(format_args!("any {subject}"));
                }
                self.put(format_args!("a {subject} where "));
                self.term(elements.body, true);
            }
        }
    }

    /// Like [`Self::term`], in brackets if it `is_loose` and does not start with any.
    fn bracketed_if(&mut self, id: FormulaId, positive: bool, is_loose: impl Fn(&str) -> bool) {
        let start = self.text.len();
        self.term(id, positive);
        let term = &self.text[start..];
        if is_loose(term) && !term.starts_with(['<', '[', '(']) {
            self.text.insert(start, '(');
            self.put(")");
        }
    }

    fn part(&mut self, node: NodeId, index: u32, body: FormulaId, positive: bool) {
        let functor = self.functor;
        let selector = match &functor[node] {
            Node::Coproduct(_) => {
                let not = if positive { "" } else { "not " };
                self.put(format_args!("{not}inj {index} "));
                return self.term(body, true);
            }
            Node::Exponent(_, keys) => format!("on {}", bare_or_quoted(&keys.name(index.into()))),
            product => {
                let factor = product.children()[index as usize];
                let mut with_states = product.children().iter().copied();
                let is_sole =
                    with_states.all(|other| functor.mentions_states(other) == (other == factor));
                match functor[factor] {
                    Node::State if is_sole => "next".into(),
                    Node::Product(_) => format!(".{index}"),
                    _ if is_sole => return self.term(body, positive),
                    _ => format!(".{index}"),
                }
            }
        };
        if let Formula::Is(node, word) = self.formulas[body] {
            return self.equation(&selector, node, word, positive);
        }
        self.put(format_args!("{selector} "));
        self.term(body, positive);
    }

    fn equation(&mut self, subject: &str, node: NodeId, word: u32, positive: bool) {
        let (sign, constant) = (if positive { "=" } else { "!=" }, self.constant(node, word));
        self.put(match self.meanings.get(&node) {
            Some(Meaning::Label(name)) if positive => name.clone(),
            Some(Meaning::Label(name)) => format!("not {name}"),
            Some(Meaning::Quantity(name)) => format!("{name} {sign} {constant}"),
            None => format!("{subject} {sign} {constant}"),
        });
    }

    fn action(&self, elements: Elements) -> Option<String> {
        let node = action_and_subject(self.functor, elements.node).0?;
        Some(self.constant(node, elements.action?))
    }

    fn constant(&self, node: NodeId, word: u32) -> String {
        if let Node::Finite(members) = &self.functor[node] {
            return bare_or_quoted(&members.name(word.into()));
        }
        match self.values.get(word) {
            Value::Text(name) => bare_or_quoted(&name),
            number => number.to_string(),
        }
    }
}
