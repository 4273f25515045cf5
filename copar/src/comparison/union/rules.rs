//! Rewrites values of one functor as values of another.

use copar_formats::builder::ChunkBuilder;
use copar_formats::chunk::Chunk;
use copar_formats::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use copar_formats::value::{Domain, Monoid, Rational, Value};
use foldhash::HashMap;

/// Where a node of the new functor gets its values. Each [`NodeId`] is one of the old functor.
#[derive(Debug, Clone)]
pub enum Rule {
    /// From a node of the same kind.
    Copy(NodeId),
    /// An exponent: for each key, the old key of that name.
    Keys(Vec<usize>),
    /// A product: the factors have rules of their own.
    Factors,
    /// A text: the name of a member.
    MemberName(NodeId, Alphabet),
    /// A text: the old one, or the new name that it has here.
    Renamed(NodeId, HashMap<String, String>),
    /// A label: whether a finite constant is this member.
    IsMember(NodeId, u64),
    /// A label that holds nowhere.
    Never,
    /// A number or text that is the same everywhere.
    Always(Value),
    /// A distribution: the one target of a transition, with probability 1.
    Certain,
    /// A set of choices: the branches of a Markov chain, unless there are none.
    OnlyChoice(NodeId),
}

/// Whether `rules` leave each value as it is, where the old functor is the new one.
pub fn changes_nothing(rules: &[Rule]) -> bool {
    rules.iter().enumerate().all(|(node, rule)| match rule {
        Rule::Copy(old) | Rule::IsMember(old, 1) => *old == node,
        _ => matches!(rule, Rule::Factors),
    })
}

/// Adds the states of `source` to `builder`, with `offset` added to each target.
pub fn translate(
    source: &Chunk,
    rules: &[Rule],
    offset: u64,
    functor: &Functor,
    builder: &mut ChunkBuilder,
) {
    let intern = |(node, rule): (NodeId, &Rule)| match rule {
        Rule::Copy(old) => (source.dictionary(*old).iter())
            .map(|value| builder.intern(node, &widen(value, &functor[node])))
            .collect(),
        Rule::Renamed(old, names) => (source.dictionary(*old).iter())
            .map(|value| {
                let text = value.to_string();
                builder.intern(
                    node,
                    &Value::Text(names.get(&text).unwrap_or(&text).as_str().into()),
                )
            })
            .collect(),
        Rule::Always(value) => vec![builder.intern(node, value)],
        Rule::Certain => vec![builder.intern(node, &Value::Rational(Rational::ONE))],
        _ => Vec::new(),
    };
    let mut translator = Translator {
        indices: rules.iter().enumerate().map(intern).collect(),
        names: HashMap::default(),
        source,
        rules,
        offset,
        functor,
        builder,
    };
    (0..source.states()).for_each(|row| translator.add(ROOT, row));
}

fn widen(value: &Value, node: &Node) -> Value {
    match (value, node) {
        (
            Value::Rational(real),
            Node::Number(Domain::Complex) | Node::Weighted(Monoid::Sum(Domain::Complex), _),
        ) => Value::Complex(Box::new([real.clone(), Rational::ZERO])),
        // CoPaR text often numbers its actions.
        (number, Node::Text) => Value::Text(number.to_string().into()),
        _ => value.clone(),
    }
}

struct Translator<'a> {
    source: &'a Chunk,
    rules: &'a [Rule],
    offset: u64,
    functor: &'a Functor,
    builder: &'a mut ChunkBuilder,
    /// For each new node, the new index of each entry of its old dictionary.
    indices: Vec<Vec<u64>>,
    /// By new node and old member, the index of the member's name.
    names: HashMap<(NodeId, u64), u64>,
}

impl Translator<'_> {
    fn add(&mut self, node: NodeId, row: usize) {
        let (source, children) = (self.source, self.functor[node].children());
        let cell = |old: &NodeId| source.cells(*old).get(row);
        match &self.rules[node] {
            Rule::Copy(old) | Rule::Renamed(old, _) => self.copy(node, *old, row),
            Rule::Keys(keys) => keys
                .iter()
                .for_each(|key| self.add(children[0], row * keys.len() + key)),
            Rule::Factors => children.iter().for_each(|&factor| self.add(factor, row)),
            Rule::MemberName(old, members) => {
                let name = || Value::Text(members.name(cell(old)).into());
                let index = self.names.entry((node, cell(old)));
                let index = *index.or_insert_with(|| self.builder.intern(node, &name()));
                self.builder.push(node, index);
            }
            Rule::IsMember(old, member) => self.builder.push(node, (cell(old) == *member).into()),
            Rule::Never => self.builder.push(node, 0),
            Rule::Always(_) => self.builder.push(node, self.indices[node][0]),
            Rule::Certain => {
                self.builder.close(node, 1);
                self.builder.push(node, self.indices[node][0]);
                self.add(children[0], row);
            }
            Rule::OnlyChoice(branches) => {
                let moves = !source.elements(*branches, row).is_empty();
                self.builder.close(node, moves.into());
                if moves {
                    self.add(children[0], row);
                }
            }
        }
    }

    fn copy(&mut self, node: NodeId, old: NodeId, row: usize) {
        let source = self.source;
        let cell = |row| source.cells(old).get(row);
        match &self.functor[node] {
            Node::State => self.builder.push(node, cell(row) + self.offset),
            Node::Finite(_) => self.builder.push(node, cell(row)),
            Node::Coproduct(summands) => {
                let (injection, place) = source.injection(old, row);
                self.builder.push(node, injection as u64);
                self.add(summands[injection], place);
            }
            collection @ (Node::Set(element) | Node::Weighted(_, element)) => {
                let rows = source.elements(old, row);
                self.builder.close(node, rows.len());
                for row in rows {
                    if matches!(collection, Node::Weighted(..)) {
                        (self.builder).push(node, self.indices[node][cell(row) as usize]);
                    }
                    self.add(*element, row);
                }
            }
            _ => (self.builder).push(node, self.indices[node][cell(row) as usize]),
        }
    }
}
