//! `--stop-when-decided`: the states beyond which no property looks.
//!
//! A path decides `a U b` at its first state with `b` or without `a`, whatever follows. A state that
//! decides every property can therefore get a loop in place of its moves.

use copar_formats::handover::Handover;
use copar_formats::schema::ModelType;

use super::front::Front;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::properties::language::scope::Dependence;
use crate::properties::language::term::Term;
use crate::properties::language::text::Place;
use crate::properties::language::tree::{Expression, ItemKind, Kind};

const FLAG: &str = "--stop-when-decided";

/// The condition on the states that decide every property.
pub fn decided<'a>(front: &Front<'a>, source: &Source) -> Result<(Term, Place<'a>)> {
    let Some(file) = &front.texts.properties else {
        return Err(source.error(format!("{FLAG} needs the properties; give --properties")));
    };
    if front.model_type == ModelType::Pomdp {
        return Err(source.error(format!(
            "{FLAG} would give states with one observation different actions, which a POMDP cannot have; drop that option"
        )));
    }
    let mut conditions = Vec::new();
    for item in &front.declarations.properties {
        if let (ItemKind::Property, Some(body)) = (item.kind, &item.body) {
            collect(body, front, &mut conditions)?;
        }
    }
    let place = file.place(0, 0);
    let term = front.on_variables(&Term::All(conditions), &front.labels()?);
    let cause = format!("{FLAG} cannot take the label \"init\" as a condition on a path");
    Ok((term.ok_or_else(|| place.error(cause))?, place))
}

/// Says in the restated properties that the model is not whole.
pub fn warn(handover: &mut Handover) {
    if let Some(text) = &mut handover.properties {
        let after_first_line = text.find('\n').map_or(0, |end| end + 1);
        let warning =
            "// The model ends where these properties are decided, so it answers no others.\n";
        text.insert_str(after_first_line, warning);
    }
}

fn refusal(place: Place) -> Error {
    place.error(format!(
        "this looks beyond the states that decide it, so {FLAG} would change its answer; drop that option, or choose other properties with --property"
    ))
}

/// Adds a condition for each query in `expression`, which is asked of the initial states.
fn collect(expression: &Expression, front: &Front, conditions: &mut Vec<Term>) -> Result<()> {
    let Expression { kind, place, parts } = expression;
    match (kind, &parts[..]) {
        (Kind::Filter(_), [value, states]) if states.bare().kind == Kind::Label("init") => {
            collect(value, front, conditions)
        }
        (Kind::Paths(_), [.., path]) if is_plain_query(expression) => {
            conditions.push(end_of(path.bare(), front)?);
            Ok(())
        }
        (Kind::Paths(_) | Kind::Filter(_) | Kind::Label("deadlock"), _) => Err(refusal(*place)),
        // A formula may hold a query too.
        (Kind::Name, _) if front.scope.dependence(expression)? == Dependence::Model => {
            Err(refusal(*place))
        }
        _ => (parts.iter()).try_for_each(|part| collect(part, front, conditions)),
    }
}

/// The text of `expression` around its parts.
fn skeleton(expression: &Expression) -> String {
    let (mut text, mut copied) = (String::new(), expression.place.start);
    for part in &expression.parts {
        text += &expression.place.at(copied, part.place.start).on_one_line();
        copied = part.place.end;
    }
    text + &expression
        .place
        .at(copied, expression.place.end)
        .on_one_line()
}

/// Whether this is a `P`, `R` or `T` with one path and no condition.
fn is_plain_query(query: &Expression) -> bool {
    let text = skeleton(query);
    text.starts_with(['P', 'R', 'T']) && text.ends_with(']') && !text.contains("||")
}

/// The states at which `path` is decided. It may have upper bounds, which can only decide it sooner.
fn end_of(path: &Expression, front: &Front) -> Result<Term> {
    let of_bounds = ["<=", "<", "rew", "steps", "time", "^", "{", "}", ",", " "];
    let operator = (of_bounds.iter()).fold(skeleton(path), |text, sign| text.replace(sign, ""));
    let condition = |part: &Expression| match front.scope.dependence(part)? {
        Dependence::Model => Err(refusal(part.place)),
        _ => front.scope.condition(part),
    };
    match (&path.kind, operator.as_str(), &path.parts[..]) {
        (Kind::Paths(_), "F", [.., goal]) => condition(goal),
        (Kind::Paths(_), "G", [.., safe]) => Ok(condition(safe)?.negated()),
        (Kind::Paths(_), "U" | "W", [safe, .., goal]) => Ok(Term::Any(vec![
            condition(goal)?,
            condition(safe)?.negated(),
        ])),
        _ => Err(refusal(path.place)),
    }
}
