//! A memoryless strategy of the quotient, as choices of the original states.
//!
//! Equivalent states have the same choices up to the blocks of their successors. So a state takes
//! its first choice whose normal form is that of its block's choice, and no action name is needed.
//! Under a tolerance it is the first that agrees.

use anyhow::{Result, bail};
use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::functor::{Functor, Node, NodeId};
use copar_formats::schema::ModelType;
use copar_formats::value::Value;
use copar_parse::Layout;

use super::answers::{Answer, Answers};
use super::scheduler;
use crate::exact::blocks::{Blocks, states_of};
use crate::exact::deviation::Ruler;
use crate::exact::normal::{Forms, Interned, Normaliser};
use crate::exact::values::Values;

pub struct Strategy {
    /// The set of a state's choices, and its elements.
    choices: NodeId,
    choice: NodeId,
    values: Values,
    /// For each block the form of its choice, which is empty where the strategy has none.
    chosen: Forms,
}

impl Strategy {
    /// Reads which choice of each state of `quotient` the `answers` mean.
    pub fn read(answers: &Answers, quotient: &Encoding, label: &str) -> Result<Self> {
        let layout = Layout::of(quotient.description()).ok();
        let nodes = layout.and_then(
            |Layout {
                 schema, columns, ..
             }| match schema.model_type {
                ModelType::Mdp | ModelType::Imdp | ModelType::Lts => {
                    Some((columns.choices?, columns.action))
                }
                _ => None,
            },
        );
        let Some((choices, action)) = nodes else {
            bail!("{label}: --strategy needs an MDP or a transition system");
        };
        let functor = quotient.functor();
        let (choice, values) = (functor[choices].children()[0], Values::default());
        let mut choice_counts = Vec::new();
        for entry in quotient.chunks() {
            let chunk = quotient.chunk(entry)?;
            let rows = 0..entry.items() as usize;
            choice_counts.extend(rows.map(|row| chunk.elements(choices, row).len()));
        }
        let of_storm = scheduler::as_lines(answers, &choice_counts)?;
        let answers = of_storm.as_ref().unwrap_or(answers);
        let by_state = answers.by_state(quotient.states() as usize)?;
        let mut normaliser = Normaliser::new(functor, &values);
        let mut chosen = Forms::default();
        for entry in quotient.chunks() {
            let source = Interned::new(functor, quotient.chunk(entry)?, &values);
            for (row, block) in states_of(entry).enumerate() {
                if let Some(Answer { text, line }) = by_state[block as usize]
                    && let Some(row) = meant(text, functor, &source.chunk, choices, action, row)
                        .map_err(|cause| answers.error(line, &cause))?
                {
                    let itself = |block| block as u32;
                    normaliser.append(&source, choice, row, &itself, &mut chosen.words);
                }
                chosen.close();
            }
        }
        drop(normaliser);
        Ok(Self {
            choices,
            choice,
            values,
            chosen,
        })
    }

    /// For each state at `entry` the place of its choice among its own, if its block has one.
    pub fn choices_at(
        &self,
        model: &Encoding,
        blocks: &Blocks,
        entry: &Entry,
    ) -> Result<Vec<Option<usize>>> {
        let source = Interned::new(model.functor(), model.chunk(entry)?, &self.values);
        let mut normaliser = Normaliser::new(model.functor(), &self.values);
        let (mut form, mut ruler) = (Vec::new(), Ruler::new(model.functor(), &self.values));
        let tolerance = model.question().tolerance.as_rational();
        let find = |(row, state): (usize, u64)| {
            let block = blocks.of(state) as usize;
            if block >= blocks.count() || self.chosen.get(block).is_empty() {
                return Ok(None);
            }
            let mut own = source.chunk.elements(self.choices, row);
            let place = own.position(|row| {
                form.clear();
                let block_of = |state| blocks.of(state);
                normaliser.append(&source, self.choice, row, &block_of, &mut form);
                let forms = [&form[..], self.chosen.get(block)];
                forms[0] == forms[1]
                    || !tolerance.is_zero() && ruler.agree(self.choice, forms, &tolerance)
            });
            match place {
                Some(_) => Ok(place),
                None => bail!(
                    "state {state} has no choice like that of its block; `copar check` tells whether the result is sound"
                ),
            }
        };
        states_of(entry).enumerate().map(find).collect()
    }
}

/// The row of the choice that `answer` names among those of the state in `row`.
fn meant(
    answer: &str,
    functor: &Functor,
    chunk: &Chunk,
    choices: NodeId,
    action: Option<NodeId>,
    row: usize,
) -> std::result::Result<Option<usize>, String> {
    let mut rows = chunk.elements(choices, row);
    let count = rows.len();
    match (answer.parse::<i64>(), action) {
        // A model checker gives a deadlock a loop, and marks an open choice in these ways.
        _ if count == 0 || matches!(answer, "-" | "?") => Ok(None),
        (Ok(..0), _) => Ok(None),
        (Ok(index), _) => (rows.nth(index as usize).map(Some))
            .ok_or_else(|| format!("this state has only {count} choices, numbered from 0")),
        (Err(_), None) => Err(
            "expected a choice's number, since the quotient has no action names; from PRISM, use -exportstrat FILE:type=indices".into(),
        ),
        (Err(_), Some(action)) => {
            let name = Value::Text(answer.into());
            let mut named = rows.filter(|&row| match &functor[action] {
                Node::Finite(members) => members.name(chunk.cells(action).get(row)) == answer,
                _ => *chunk.value(action, row) == name,
            });
            match (named.next(), named.next()) {
                (Some(row), None) => Ok(Some(row)),
                (None, _) => Err("this state has no choice with that action".into()),
                _ => Err("this state has several choices with that action; give the choice's number".into()),
            }
        }
    }
}
