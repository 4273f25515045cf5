//! The one question of reachability in a property file.

use copar_formats::schema::ModelType;

use crate::error::Result;
use crate::properties::language::text::Place;
use crate::properties::language::tree::{Aim, Clock, Expression, Item, Kind, Shape};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Probability,
    /// The probability within a time or a number of steps.
    BoundedProbability,
    Reward,
}

/// `P [ way U target ]`, `P [ F target ]` or `R [ F target ]`.
pub struct Goal<'a> {
    place: Place<'a>,
    aim: Option<Aim>,
    pub measure: Measure,
    pub way: Option<&'a Expression<'a>>,
    pub target: &'a Expression<'a>,
}

/// The outermost operators that look at paths.
fn queries<'a>(expression: &'a Expression<'a>, found: &mut Vec<&'a Expression<'a>>) {
    match expression.kind {
        Kind::Paths(..) => found.push(expression),
        _ => (expression.parts.iter()).for_each(|part| queries(part, found)),
    }
}

impl<'a> Goal<'a> {
    /// `items` has a property.
    pub fn find(items: &'a [Item<'a>]) -> Result<Self> {
        let mut found = Vec::new();
        (items.iter().flat_map(|item| &item.body)).for_each(|body| queries(body, &mut found));
        match found[..] {
            [query] => Self::of(query).ok_or(query.place),
            [] => Err(items[0].place),
            [_, second, ..] => Err(second.place),
        }
        .map_err(|place| {
            place.error(
                "--absorb takes just one query, of the form `P [ F a ]`, `P [ a U b ]` or `R [ F a ]`; a `P` may have an upper bound on time",
            )
        })
    }

    fn of(query: &'a Expression<'a>) -> Option<Self> {
        let path = query.parts.last()?.bare();
        let (&Kind::Paths(_, outer), &Kind::Paths(clock, inner)) = (&query.kind, &path.kind) else {
            return None;
        };
        let (aim, measure) = match (outer, inner, clock) {
            (Shape::Probability(aim), Shape::Eventually | Shape::Until, Clock::None) => {
                (aim, Measure::Probability)
            }
            (Shape::Probability(aim), Shape::Eventually | Shape::Until, _) => {
                (aim, Measure::BoundedProbability)
            }
            (Shape::Reward(aim), Shape::Eventually, Clock::None) => (aim, Measure::Reward),
            _ => return None,
        };
        Some(Self {
            place: query.place,
            aim,
            measure,
            way: path.parts.first().filter(|_| inner == Shape::Until),
            target: path.parts.last()?,
        })
    }

    pub fn aim_in(&self, model_type: ModelType) -> Result<Aim> {
        match (model_type, self.aim) {
            // Without choices the two are the same, and this one is decided in linear time.
            (ModelType::Dtmc | ModelType::Ctmc, _) => Ok(match self.measure {
                Measure::Reward => Aim::Most,
                _ => Aim::Least,
            }),
            (ModelType::Mdp, Some(aim)) => Ok(aim),
            (ModelType::Mdp, None) => Err("in an MDP, a query needs `min` or `max`".into()),
            _ => Err(format!(
                "--absorb takes a DTMC, a CTMC or an MDP, and the model's type is {model_type}"
            )),
        }
        .map_err(|cause: String| self.place.error(cause))
    }
}
