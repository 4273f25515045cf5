//! Streams the steps of a transition system, with labels that are equal exactly when their numbers
//! are.

use std::sync::{Mutex, MutexGuard, PoisonError};

use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::functor::{Alphabet, Node, NodeId};
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::question::{Equivalence, Question, Shape};
use copar_formats::value::{Rational, Value};
use copar_formats::{Error, Result};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

/// The label of a silent step.
pub const SILENT: u32 = 0;

/// The label of the loop that stands for a silent cycle.
pub const DIVERGES: u32 = 1;

/// A step's action and rewards. A member of a finite constant is a [`Value::Word`].
pub type Label = Vec<Value>;

/// What a pass over the model finds, such as a source, a label and a target.
pub type Triple = [u32; 3];

pub struct Transitions<'a> {
    pub model: &'a Encoding,
    pub shape: Shape,
    pub equivalence: Equivalence,
    pub progress: &'a dyn Progress,
    /// The nodes that a label has a value of.
    pub label_nodes: Vec<NodeId>,
    labels: Mutex<IndexSet<Label, RandomState>>,
    threads: usize,
}

/// A chunk with the label of each step.
pub struct Piece<'a> {
    pub entry: &'a Entry,
    pub chunk: Chunk,
    shape: &'a Shape,
    labels: Vec<u32>,
}

impl Piece<'_> {
    /// Each state, with its label and target for each step.
    pub fn states(&self) -> impl Iterator<Item = (u32, impl Iterator<Item = (u32, u32)>)> {
        let targets = self.chunk.cells(self.shape.target).view();
        (0..self.chunk.states()).map(move |row| {
            let steps = self.chunk.elements(self.shape.collection, row);
            let steps = steps.map(move |step| (self.labels[step], targets.get(step) as u32));
            (self.entry.first as u32 + row as u32, steps)
        })
    }
}

/// The value of a constant, with a member as a word.
pub fn constant(chunk: &Chunk, node: NodeId, row: usize) -> Value {
    let cell = chunk.cells(node).get(row);
    let listed = chunk.dictionary(node).get(cell as usize);
    listed.cloned().unwrap_or(Value::Word(cell))
}

/// Refuses a model whose states or silent steps 32 bits cannot number.
pub fn too_large(model: &Encoding) -> Error {
    let why = "with silent steps this command takes fewer than 2^32 - 2 states and silent steps";
    Error::unusable(model.frames().path(), why)
}

impl<'a> Transitions<'a> {
    pub fn new(
        model: &'a Encoding,
        shape: Shape,
        question: &Question,
        threads: usize,
        progress: &'a dyn Progress,
    ) -> Self {
        let name = question.silent.as_deref().unwrap_or_default();
        let silent_value = |&node: &NodeId| match &model.functor()[node] {
            Node::Text => Value::Text(name.into()),
            // These can be too many to go through.
            Node::Finite(Alphabet::Numbered(size)) => {
                let is_named = |member: &u64| member < size && member.to_string() == name;
                Value::Word(name.parse().ok().filter(is_named).unwrap_or(*size))
            }
            Node::Finite(members) => {
                let found = (0..members.size()).find(|&member| members.name(member) == name);
                Value::Word(found.unwrap_or(members.size()))
            }
            _ => Value::Rational(Rational::ZERO),
        };
        let label_nodes: Vec<_> = shape.action.iter().chain(&shape.rewards).copied().collect();
        let reserved = [
            label_nodes.iter().map(silent_value).collect(),
            vec![Value::Word(u64::MAX)],
        ];
        Self {
            model,
            shape,
            equivalence: question.equivalence,
            progress,
            label_nodes,
            labels: Mutex::new(reserved.into_iter().collect()),
            threads,
        }
    }

    /// The labels so far, by their numbers. Those depend on the timing of threads.
    pub fn labels(&self) -> MutexGuard<'_, IndexSet<Label, RandomState>> {
        self.labels.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn piece<'b>(&'b self, entry: &'b Entry) -> Result<Piece<'b>> {
        let chunk = self.model.chunk(entry)?;
        let number = |step| {
            let label = self
                .label_nodes
                .iter()
                .map(|&node| constant(&chunk, node, step));
            self.labels().insert_full(label.collect()).0 as u32
        };
        let steps = 0..chunk.rows(self.shape.target);
        let labels = match self.label_nodes[..] {
            [] => vec![SILENT; steps.len()],
            [node] if !chunk.dictionary(node).is_empty() => {
                let mut known = vec![None; chunk.dictionary(node).len()];
                let cells = chunk.cells(node).iter().zip(steps);
                let label =
                    |(cell, step)| *known[cell as usize].get_or_insert_with(|| number(step));
                cells.map(label).collect()
            }
            ref nodes => {
                let (mut known, mut cells) = (HashMap::<Vec<u64>, u32>::default(), Vec::new());
                let label = |step| {
                    cells.clear();
                    cells.extend(nodes.iter().map(|&node| chunk.cells(node).get(step)));
                    let found = known.get(&cells).copied();
                    found.unwrap_or_else(|| *known.entry(cells.clone()).or_insert(number(step)))
                };
                steps.map(label).collect()
            }
        };
        Ok(Piece {
            entry,
            chunk,
            shape: &self.shape,
            labels,
        })
    }

    pub fn has_silent_step(&self) -> Result<bool> {
        for entry in self.model.chunks() {
            self.progress.advance(0);
            if self.piece(entry)?.labels.contains(&SILENT) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// One pass: threads `find` triples in the pieces, and `take` gets them in order.
    pub fn scan(
        &self,
        phase: &str,
        find: &(dyn Fn(&Piece, &mut Vec<Triple>) + Sync),
        take: &mut (dyn FnMut(&[Triple]) + Send),
    ) -> Result<()> {
        if self.model.states() >= u64::from(u32::MAX - 1) {
            return Err(too_large(self.model));
        }
        self.progress.begin(phase, Some(self.model.states()));
        map_in_order(
            self.threads,
            self.model.chunks().iter(),
            || (),
            |(), entry| {
                let mut found = Vec::new();
                find(&self.piece(entry)?, &mut found);
                Ok((entry.items(), found))
            },
            |(states, found)| {
                self.progress.advance(states);
                take(&found);
                Ok(())
            },
        )
    }
}
