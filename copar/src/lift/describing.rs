//! Says what a chosen choice is in the model's own terms.

use anyhow::Result;
use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::functor::{Node, NodeId};
use copar_parse::{CommandNames, Layout};

/// Stands where a choice has no name.
pub const NO_NAME: &str = "-";

/// Names the choices of one model.
pub struct Namer<'a, 'n> {
    model: &'a Encoding,
    choices: NodeId,
    branches: Option<NodeId>,
    action: Option<NodeId>,
    target: NodeId,
    /// Those of a model that was explored from its source.
    commands: Option<&'a mut CommandNames<'n>>,
}

impl<'a, 'n> Namer<'a, 'n> {
    /// Nothing for a model without choices.
    pub fn new(model: &'a Encoding, commands: Option<&'a mut CommandNames<'n>>) -> Option<Self> {
        let Layout { columns, .. } = Layout::of(model.description()).ok()?;
        Some(Self {
            model,
            choices: columns.choices?,
            branches: columns.branches,
            action: columns.action,
            target: columns.target,
            commands,
        })
    }

    /// The commands of the choice at `place` among those of `state`, or else its action. The state
    /// is in the given `row` of the `chunk`.
    pub fn name(
        &mut self,
        (chunk, row): (&Chunk, usize),
        (state, valuation): (u64, Option<&str>),
        place: usize,
    ) -> Result<String> {
        let own = chunk.elements(self.choices, row);
        let choice = own.start + place;
        if let (Some(commands), Some(valuation)) = (&mut self.commands, valuation) {
            let mut named = commands(valuation)?;
            let branches = self.branches.map(|node| chunk.elements(node, choice));
            let mut targets = chunk
                .cells(self.target)
                .range(branches.unwrap_or(choice..choice + 1));
            let is_loop = targets.all(|target| target == state);
            // A deadlock's loop has no command, nor has that of a state where exploring stopped.
            return Ok(
                match named.len() == own.len() && named[place].is_loop == is_loop {
                    true => named.swap_remove(place).name,
                    false => NO_NAME.into(),
                },
            );
        }
        let name = match self.action.map(|node| (node, &self.model.functor()[node])) {
            Some((node, Node::Finite(members))) => {
                members.name(chunk.cells(node).get(choice)).to_string()
            }
            Some((node, _)) => chunk.value(node, choice).to_string(),
            None => return Ok(NO_NAME.into()),
        };
        // A tab in an action's name would start another column.
        Ok(format!("[{}]", name.replace('\t', "\\t")))
    }
}
