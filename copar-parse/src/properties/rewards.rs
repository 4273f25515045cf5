//! Which of an export's reward structures a property means, and what the quotient calls it.

use copar_formats::lists::listed;
use copar_formats::question::numbered_reward;
use copar_formats::schema::Reward;

use super::language::scope::{Declarations, Scope};
use super::language::tree::{Expression, ItemKind, Kind, Type};
use crate::error::{Result, quote};

/// What Storm's UMB calls a structure without a name.
const STORMS_UNNAMED: &str = "default";

/// Whether an export may have this name for a structure that has none in its source.
pub fn is_made_up(name: &str) -> bool {
    let number = name.strip_prefix("reward").map(str::parse::<usize>);
    name.is_empty() || name == STORMS_UNNAMED || number.is_some_and(|number| number.is_ok())
}

/// A place among the model's reward structures.
pub struct Meant {
    pub index: usize,
    /// Whether only the order of the export says so, which may not be that of the source.
    pub is_by_position: bool,
}

/// The one among `rewards` that a [`Kind::Structure`] means.
pub fn meant(
    structure: &Expression,
    rewards: &[Reward],
    scope: &Scope,
    declarations: &Declarations,
) -> Result<Meant> {
    let source = declarations.source.iter();
    let source = source.filter(|item| item.kind == ItemKind::Rewards);
    let source: Vec<_> = source.map(|item| item.name.as_str()).collect();
    let find = |name: &str| rewards.iter().position(|reward| reward.name == name);
    let unnamed = find("").or(find(STORMS_UNNAMED).filter(|_| !source.contains(&STORMS_UNNAMED)));
    let found = |index: Option<usize>, is_by_position, what: String| {
        let index = index.ok_or_else(|| {
            let names = listed(rewards.iter().map(|reward| &reward.name));
            let cause = format!("there is no reward structure {what}; the model has {names}");
            structure.place.error(cause)
        })?;
        Ok(Meant {
            index,
            is_by_position,
        })
    };
    let number = match structure.parts.first() {
        // Storm takes the structure without a name wherever it stands, and PRISM takes the first.
        None if scope.is_storms() && (unnamed.is_some() || source.contains(&"")) => {
            return found(unnamed, false, "without a name".into());
        }
        None => 1.0,
        Some(Expression {
            kind: Kind::Label(name),
            ..
        }) => return found(find(name), false, quote(name)),
        Some(number) => match scope.value(number)? {
            (number, Type::Int) if number.fract() == 0.0 => number,
            _ => return Err((number.place).error("expected a name in quotes or an integer")),
        },
    };
    let (place, what) = (
        (number as usize).wrapping_sub(1),
        format!("with the number {number}"),
    );
    match source.get(place) {
        Some(&"") => found(find(&numbered_reward(place)).or(unnamed), false, what),
        Some(name) => found(find(name), false, quote(name)),
        None => found(
            Some(place).filter(|&place| place < rewards.len()),
            true,
            what,
        ),
    }
}

/// The name of a structure in a quotient that has `count` of them. Storm cannot ask for one by its
/// number, so only a sole one stays without a name.
pub fn name_in_quotient(rewards: &[Reward], index: usize, count: usize) -> String {
    if count == 1 || !rewards[index].name.is_empty() {
        return rewards[index].name.clone();
    }
    let is_free = |name: &String| rewards.iter().all(|reward| reward.name != *name);
    let name = (index..).map(numbered_reward).find(is_free);
    name.expect("there are only so many structures")
}
