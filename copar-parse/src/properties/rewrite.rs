//! Restates a property file for the quotient, and finds out on the way what it asks about.
//!
//! The user's text is copied, comments included, and only the parts that must change are replaced.

use copar_formats::handover::WRITTEN_BY_COPAR;
use copar_formats::schema::{INIT, ModelType, Schema};

use super::demands::{Demands, Derived};
use super::language::scope::{
    Constant, DEADLOCK, Declarations, Dependence, Named, Quoted, Scope, listed,
};
use super::language::term::Term;
use super::language::text::{Place, Text};
use super::language::tree::{Clock, Expression, ItemKind, Kind, Type};
use crate::error::{Result, quote};
use crate::import::plan::MAX_COLUMNS;

/// PRISM has an answer to these on every model, so it would not refuse them.
const CAUTION: &str = "\
// Add properties to the original file and minimise again. Added here, they may get wrong answers
// from \"init\", \"deadlock\", a reward structure's number, or a filter that counts states.";

struct Rewriter<'a, 'r> {
    scope: &'r Scope<'a>,
    declarations: &'a Declarations<'a>,
    schema: &'r Schema,
    demands: &'r mut Demands<'a>,
    /// The constants that have been mentioned, and a comment or a declaration for each.
    constants: Vec<&'a str>,
    preamble: String,
    out: String,
}

/// Adds to `demands` what the properties in `file` ask about, and their text for the quotient.
pub fn restate<'a>(
    file: &'a Text,
    declarations: &'a Declarations<'a>,
    scope: &Scope<'a>,
    schema: &Schema,
    demands: &mut Demands<'a>,
) -> Result<()> {
    let mut rewriter = Rewriter {
        scope,
        declarations,
        schema,
        demands,
        constants: Vec::new(),
        preamble: String::new(),
        out: String::new(),
    };
    // The new numbers of reward structures are known only when all that are needed have been seen.
    rewriter.file(file)?;
    if !rewriter.demands.rewards.is_empty() {
        rewriter.file(file)?;
    }
    let Rewriter { preamble, out, .. } = rewriter;
    let mut text = format!("{WRITTEN_BY_COPAR}\n{CAUTION}\n");
    for Derived { name, place, .. } in &demands.new_labels {
        if let Some(place) = place {
            text += &format!("// \"{name}\" is {}\n", place.on_one_line());
        }
    }
    demands.handover.properties = Some(format!("{text}{preamble}\n{}", out.trim_start()));
    Ok(())
}

fn is_initial(expression: &Expression) -> bool {
    expression.bare().kind == Kind::Label(INIT)
}

impl<'a> Rewriter<'a, '_> {
    fn file(&mut self, file: &'a Text) -> Result<()> {
        self.out.clear();
        let mut copied = 0;
        for item in &self.declarations.properties {
            self.out += &file.content[copied..item.place.start];
            copied = item.place.end;
            match (item.kind, &item.body) {
                (ItemKind::Property, Some(body)) => {
                    self.out += &file.content[item.place.start..body.place.start];
                    self.expression(body)?;
                    copied = body.place.end;
                }
                // What is declared is written out where it is used.
                _ => {
                    let is_alone = self.out.is_empty() || self.out.ends_with('\n');
                    copied += usize::from(is_alone && file.content[copied..].starts_with('\n'));
                }
            }
        }
        self.out += &file.content[copied..];
        Ok(())
    }

    fn expression(&mut self, expression: &'a Expression<'a>) -> Result<()> {
        let (scope, place) = (self.scope, expression.place);
        scope.visit(place, || {
            if let Some(label) = single_label(expression) {
                self.keep_label(label)?;
                self.out += place.as_str();
                return Ok(());
            }
            if scope.dependence(expression)? == Dependence::State
                && let (term, Type::Bool) = scope.compile(expression)?
            {
                return self.condition(term, place);
            }
            match &expression.kind {
                Kind::Name => self.name(place),
                Kind::Structure => self.structure(expression),
                Kind::Filter(reduction) => self.filter(reduction, expression),
                Kind::Chain(operators) if matches!(operators[0], "&" | "|") => {
                    self.connected(operators[0], expression)
                }
                _ => {
                    self.notice(expression);
                    self.around(place, &expression.parts)
                }
            }
        })
    }

    /// Copies `place`, and restates the `parts` within it.
    fn around(&mut self, place: Place<'a>, parts: &'a [Expression<'a>]) -> Result<()> {
        let mut copied = place.start;
        for part in parts {
            self.out += place.at(copied, part.place.start).as_str();
            self.expression(part)?;
            copied = part.place.end;
        }
        self.out += place.at(copied, place.end).as_str();
        Ok(())
    }

    /// Records what only some quotients preserve.
    fn notice(&mut self, expression: &Expression) {
        let handover = &mut self.demands.handover;
        let remark = match expression.kind {
            Kind::Paths(Clock::Time) if self.schema.model_type.is_timed() => return,
            Kind::Paths(Clock::Loops) if self.schema.model_type == ModelType::Lts => return,
            Kind::Paths(Clock::Loops | Clock::Time | Clock::Step) => &mut handover.counts_steps,
            Kind::Filter(_) if expression.parts.get(1).is_some_and(is_initial) => return,
            Kind::Selection if is_initial(&expression.parts[0]) => return,
            Kind::Filter(_) | Kind::Selection => &mut handover.leaves_initial,
            _ => return,
        };
        remark.get_or_insert_with(|| expression.place.quoted());
    }

    fn condition(&mut self, term: Term, place: Place<'a>) -> Result<()> {
        let taken = |name: &str| self.scope.has_quoted(name);
        let name = self.demands.label_for(term, place, taken);
        if self.demands.new_labels.len() > MAX_COLUMNS {
            return Err(place.error(format!("there are more than {MAX_COLUMNS} conditions")));
        }
        self.out.extend(["\"", &name, "\""]);
        Ok(())
    }

    /// In a chain of `&` or `|` with a query in it, neighbouring conditions make one label.
    fn connected(&mut self, connective: &str, chain: &'a Expression<'a>) -> Result<()> {
        let dependences = chain.parts.iter().map(|part| self.scope.dependence(part));
        let dependences = dependences.collect::<Result<Vec<_>>>()?;
        let (mut rest, mut copied) = (&chain.parts[..], chain.place.start);
        for run in dependences.chunk_by(|&a, &b| a == Dependence::State && b == a) {
            let parts;
            (parts, rest) = rest.split_at(run.len());
            let place = parts[0].place.to(parts[run.len() - 1].place);
            self.out += place.at(copied, place.start).as_str();
            match parts {
                [part] => self.expression(part)?,
                _ => self.condition(self.scope.connect(connective, parts)?, place)?,
            }
            copied = place.end;
        }
        Ok(())
    }

    fn keep_label(&mut self, label: &'a Expression<'a>) -> Result<()> {
        let name = label.place.as_str().trim_matches('"');
        match self.scope.quoted(name, label.place)? {
            Quoted::Initial => self.demands.initial = true,
            Quoted::Label(index) => drop(self.demands.labels.insert(index)),
            Quoted::Defined(body) => {
                let term = self.scope.condition(label)?;
                self.demands.define(name, term, body.place);
            }
            Quoted::Foreign => {}
        }
        Ok(())
    }

    /// A name outside any condition.
    fn name(&mut self, place: Place<'a>) -> Result<()> {
        match self.scope.named(place)? {
            Named::Variable(index) => {
                self.demands.variables.insert(index);
                self.out += place.as_str();
                Ok(())
            }
            Named::Formula(body) => self.written_out(place, body),
            Named::Constant(constant) => self.constant(place, constant),
        }
    }

    fn written_out(&mut self, name: Place<'a>, body: &'a Expression<'a>) -> Result<()> {
        let (scope, is_one_word) = (self.scope, body.parts.is_empty());
        self.out.extend((!is_one_word).then_some('('));
        scope.expand(name, body, || self.expression(body))?;
        self.out.extend((!is_one_word).then_some(')'));
        Ok(())
    }

    /// PRISM 4.10 fails on a constant beside an imported model, so only one without a value stays,
    /// for the model checker to fill in.
    fn constant(&mut self, place: Place<'a>, constant: Constant<'a>) -> Result<()> {
        let (scope, name, start) = (self.scope, place.as_str(), self.out.len());
        let line = match constant.value {
            None => {
                self.out += name;
                self.demands.open_constants.insert(name);
                format!("const {} {name};\n", constant.declared.unwrap_or(Type::Int))
            }
            Some(body) if scope.is_open(body)? => return self.written_out(place, body),
            Some(body) => {
                match scope.constant(place, constant)? {
                    // As it is written, a model checker with exact numbers gets `1/3` right.
                    (_, Type::Double) if scope.value(body)?.1 == Type::Double => {
                        self.written_out(place, body)?;
                    }
                    (value, found) => self.out += &literal(value, found),
                }
                let value = &self.out[start..];
                let value = value.lines().next().unwrap_or_default();
                format!("// {name} is {value}\n")
            }
        };
        if !self.constants.contains(&name) {
            self.constants.push(name);
            self.preamble += &line;
        }
        Ok(())
    }

    fn structure(&mut self, structure: &'a Expression<'a>) -> Result<()> {
        let (place, rewards) = (structure.place, &self.schema.rewards);
        let find = |name: &str| rewards.iter().position(|reward| reward.name == name);
        let missing = |what: String| {
            let names = listed(rewards.iter().map(|reward| &reward.name));
            place.error(format!(
                "there is no reward structure {what}; the model has {names}"
            ))
        };
        let number = match structure.parts.first() {
            None => 1.0,
            Some(Expression {
                kind: Kind::Label(name),
                ..
            }) => {
                let index = find(name).ok_or_else(|| missing(quote(name)))?;
                self.demands.rewards.insert(index);
                self.out += place.as_str();
                return Ok(());
            }
            Some(number) => match self.scope.value(number)? {
                (number, Type::Int) => number,
                _ => {
                    return Err(number
                        .place
                        .error("expected a name in quotes or an integer"));
                }
            },
        };
        // An export may list the structures in another order than its source does.
        let source = self.declarations.source.iter();
        let mut source = source.filter(|item| item.kind == ItemKind::Rewards);
        let index = (number as usize).checked_sub(1);
        let index = match index.and_then(|index| source.nth(index)) {
            Some(item) if !item.name.as_str().is_empty() => {
                find(item.name.as_str()).ok_or_else(|| missing(item.name.quoted()))?
            }
            _ => {
                let index = (index.filter(|&index| index < rewards.len()))
                    .ok_or_else(|| missing(format!("with the number {number}")))?;
                self.demands.rewards_by_position.insert(index);
                index
            }
        };
        self.demands.rewards.insert(index);
        let earlier = self.demands.rewards.range(..index).count();
        if earlier > 0 || !structure.parts.is_empty() {
            self.out += &format!("{{{}}}", earlier + 1);
        }
        Ok(())
    }

    fn filter(&mut self, reduction: &str, filter: &'a Expression<'a>) -> Result<()> {
        let (place, parts) = (filter.place, &filter.parts[..]);
        self.notice(filter);
        match reduction {
            // These see only which values occur, and a block is initial if one of its states is.
            "min" | "max" | "range" | "forall" | "exists" | "&" | "|" | "state"
                if parts.get(1).is_some_and(is_initial) =>
            {
                self.around(place, &parts[..1])
            }
            "min" | "max" | "range" | "forall" | "exists" | "&" | "|" | "state" | "argmin"
            | "argmax" | "first" | "print" | "printall" | "store" => self.around(place, parts),
            "count" | "sum" | "+" | "avg" => {
                self.keep_apart(filter, &parts[usize::from(reduction != "count")..])?;
                self.around(place, parts)
            }
            _ => Err(place.error(format!("there is no filter {}", quote(reduction)))),
        }
    }

    /// Asks for a block for each state that may meet all `conditions`.
    fn keep_apart(&mut self, filter: &Expression<'a>, conditions: &[Expression]) -> Result<()> {
        let mut known = Vec::new();
        for condition in conditions {
            if self.scope.dependence(condition)? == Dependence::State {
                known.push(self.scope.condition(condition)?);
            } else if condition.bare().kind == Kind::Label(DEADLOCK) {
                known.extend(self.scope.condition(condition).ok());
            }
        }
        if known.is_empty() {
            return Err(filter.place.error(
                "no quotient preserves this: it counts states, and merged states count once. Name the states with a condition as the filter's third argument, and they are kept apart",
            ));
        }
        let term = Term::All(known);
        if !self.demands.counted.iter().any(|set| set.term == term) {
            self.demands.counted.push(Derived {
                name: format!("counted {}", self.demands.counted.len() + 1),
                term,
                place: Some(filter.place),
            });
        }
        Ok(())
    }
}

/// A whole `value`, such that it can stand in the place of a name.
fn literal(value: f64, found: Type) -> String {
    let digits = match found {
        Type::Bool => (value != 0.0).to_string(),
        Type::Int => value.to_string(),
        Type::Double => format!("{value:.1}"),
    };
    if value < 0.0 {
        format!("({digits})")
    } else {
        digits
    }
}

/// The label, if the expression is one or its negation.
fn single_label<'e, 'a>(expression: &'e Expression<'a>) -> Option<&'e Expression<'a>> {
    match expression.kind {
        Kind::Label(_) => Some(expression),
        Kind::Not | Kind::Group => single_label(&expression.parts[0]),
        _ => None,
    }
}
