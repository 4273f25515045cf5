//! Spells the actions of a transition system, and what its states show, as formulas have them.

use copar_formats::functor::{Node, NodeId};
use copar_formats::value::Value;
use foldhash::HashMap;

use crate::exact::silent::transitions::Transitions;
use crate::logic::print::{Meaning, bare_or_quoted, meanings};

pub struct Constants<'a> {
    system: &'a Transitions<'a>,
    meanings: HashMap<NodeId, Meaning>,
}

impl<'a> Constants<'a> {
    pub fn new(system: &'a Transitions) -> Self {
        let schema = system.model.description().schema.as_ref();
        Self {
            system,
            meanings: schema.map(meanings).unwrap_or_default(),
        }
    }

    /// The formula that says that a state has `value` at the output `node`.
    pub fn fact(&self, node: NodeId, value: &Value) -> String {
        let constant = self.constant(node, value);
        match self.meanings.get(&node) {
            Some(Meaning::Label(name)) if *value == Value::Word(1) => name.clone(),
            Some(Meaning::Label(name)) => format!("not {name}"),
            Some(Meaning::Quantity(name)) => format!("({name} = {constant})"),
            None => {
                let shape = &self.system.shape;
                let factors = shape.outputs.iter().chain([&shape.collection]);
                let earlier = factors.filter(|&&it| it < node);
                format!("(.{} = {constant})", earlier.count())
            }
        }
    }

    pub fn label(&self, label: u32) -> String {
        let labels = self.system.labels();
        let values = self.system.label_nodes.iter().zip(&labels[label as usize]);
        let words: Vec<_> = values
            .map(|(&node, value)| self.constant(node, value))
            .collect();
        words.join(", ")
    }

    fn constant(&self, node: NodeId, value: &Value) -> String {
        match (&self.system.model.functor()[node], value) {
            (Node::Finite(members), Value::Word(member)) => bare_or_quoted(&members.name(*member)),
            (_, Value::Text(name)) => bare_or_quoted(name),
            _ => value.to_string(),
        }
    }
}
