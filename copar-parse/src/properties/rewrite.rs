//! Restates a property file for the quotient, and finds out on the way what it asks about.
//!
//! The user's text is copied, comments included, and only the parts that must change are replaced.

use copar_formats::handover::WRITTEN_BY_COPAR;
use copar_formats::schema::{INIT, ModelType, Schema, Tool};

use super::demands::{Demands, Derived};
use super::language::ranges::MAX_VALUES;
use super::language::scope::{Constant, DEADLOCK, Declarations, Dependence, Named, Quoted, Scope};
use super::language::term::Term;
use super::language::text::{Place, Text};
use super::language::tree::{Clock, Expression, Item, ItemKind, Kind, Type};
use super::rewards::{meant, name_in_quotient};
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
    /// The names of the properties that are written once for each value of a range.
    repeated: Vec<&'a str>,
    /// Whether a number that is the same in every state is being written.
    is_in_constant: bool,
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
        repeated: Vec::new(),
        is_in_constant: false,
        preamble: String::new(),
        out: String::new(),
    };
    // What a reward structure or a property is called depends on all properties.
    rewriter.file(file)?;
    if !rewriter.demands.rewards.is_empty() || !rewriter.repeated.is_empty() {
        rewriter.file(file)?;
    }
    let Rewriter { preamble, out, .. } = rewriter;
    let mut text = format!("{WRITTEN_BY_COPAR}\n{CAUTION}\n");
    for Derived { name, place, .. } in &demands.new_labels {
        if let Some(place) = place {
            text += &format!("// \"{name}\" is {}\n", place.on_one_line());
        }
    }
    text += &preamble;
    // Declarations, and properties that were not chosen, leave blank lines behind.
    let mut is_after_blank = true;
    text.push('\n');
    for line in out.trim_start().lines().map(str::trim_end) {
        if !(std::mem::replace(&mut is_after_blank, line.is_empty()) && line.is_empty()) {
            text.extend([line, "\n"]);
        }
    }
    demands.handover.properties = Some(text);
    Ok(())
}

fn is_initial(expression: &Expression) -> bool {
    expression.bare().kind == Kind::Label(INIT)
}

impl<'a> Rewriter<'a, '_> {
    fn file(&mut self, file: &'a Text) -> Result<()> {
        self.out.clear();
        let mut copied = 0;
        let items = &self.declarations.properties;
        for (index, item) in items.iter().enumerate() {
            self.out += &file.content[copied..item.place.start];
            copied = item.place.end;
            match (item.kind, &item.body) {
                (ItemKind::Property, Some(body)) => {
                    self.property(item, body)?;
                    copied = body.place.end;
                    // Storm needs a semicolon between two properties, where PRISM takes a new line.
                    if self.scope.dialect != Some(Tool::Prism)
                        && items[index + 1..]
                            .iter()
                            .any(|it| it.kind == ItemKind::Property)
                        && !file.content[copied..].trim_start().starts_with(';')
                    {
                        self.out.push(';');
                    }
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

    /// Writes a property once, or once for each value of the ranges that it depends on.
    fn property(&mut self, item: &'a Item<'a>, body: &'a Expression<'a>) -> Result<()> {
        let (scope, start) = (self.scope, self.out.len());
        let set_all = |at| scope.ranges.iter().for_each(|range| range.current.set(at));
        set_all(Some(0));
        self.out += item.place.at(item.place.start, body.place.start).as_str();
        let (outcome, ranges) = scope.ranges_used_by(|| self.expression(body));
        outcome?;
        let sizes = ranges.iter().map(|range| range.values.len());
        let copies = sizes.fold(1, usize::saturating_mul);
        if copies > MAX_VALUES {
            let cause = format!("the ranges make more than {MAX_VALUES} copies of this property");
            return Err(body.place.error(cause));
        }
        if !ranges.is_empty() {
            self.out.truncate(start);
            self.repeated.push(item.name.as_str());
        }
        for copy in (0..copies).filter(|_| !ranges.is_empty()) {
            let (mut rest, mut values) = (copy, Vec::new());
            for range in ranges.iter().rev() {
                range.current.set(Some(rest % range.values.len()));
                values.insert(0, range.values[rest % range.values.len()].place.as_str());
                rest /= range.values.len();
            }
            let (name, values) = (item.name.as_str(), values.join(","));
            self.out.extend((copy > 0).then_some(";\n"));
            self.out += &format!("// {values}\n");
            if !name.is_empty() {
                let suffix = values
                    .replace(['=', ',', '.', ' '], "_")
                    .replace('-', "minus");
                self.out += &format!("\"{name}_{suffix}\": ");
            }
            self.expression(body)?;
        }
        set_all(None);
        Ok(())
    }

    fn expression(&mut self, expression: &'a Expression<'a>) -> Result<()> {
        let (scope, place) = (self.scope, expression.place);
        scope.visit(place, || {
            if let Some(label) = single_label(expression)
                && self.keep_label(label)?
            {
                self.out += place.as_str();
                return Ok(());
            }
            let dependence = scope.dependence(expression)?;
            // Beside an imported model Storm evaluates no expression, not even `!false`.
            let is_one_word = expression.bare().parts.is_empty();
            let may_be_a_label = match dependence {
                Dependence::Nothing => {
                    !self.is_in_constant && !is_one_word && !scope.is_open(expression)?
                }
                other => other == Dependence::State,
            };
            if may_be_a_label && let (term, Type::Bool) = scope.compile(expression)? {
                return self.condition(term, place);
            }
            let is_constant = dependence == Dependence::Nothing && !is_one_word;
            let outer = self.is_in_constant;
            self.is_in_constant |= is_constant;
            let outcome = match &expression.kind {
                Kind::Name => self.name(place),
                Kind::Structure => self.structure(expression),
                Kind::Paths(Clock::Rewards) => self.reward_bound(&expression.parts[0]),
                Kind::Filter(reduction) => self.filter(reduction, expression),
                Kind::Chain(operators) if matches!(operators[0], "&" | "|") && !is_constant => {
                    self.connected(operators[0], expression)
                }
                _ => {
                    self.notice(expression);
                    self.around(place, &expression.parts)
                }
            };
            self.is_in_constant = outer;
            outcome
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
        let is_condition = |part| match self.scope.dependence(part)? {
            Dependence::Nothing => Ok(!self.scope.is_open(part)?),
            other => Ok(other == Dependence::State),
        };
        let are_conditions = (chain.parts.iter().map(is_condition)).collect::<Result<Vec<_>>>()?;
        let (mut rest, mut copied) = (&chain.parts[..], chain.place.start);
        for run in are_conditions.chunk_by(|&first, &second| first && second) {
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

    /// Asks for the `label`, unless it stands for another condition with each value of a range.
    fn keep_label(&mut self, label: &'a Expression<'a>) -> Result<bool> {
        let (scope, name) = (self.scope, label.place.as_str().trim_matches('"'));
        match scope.quoted(name, label.place)? {
            _ if name == DEADLOCK => self.demands.deadlock = true,
            Quoted::Initial => self.demands.initial = true,
            Quoted::Label(index) => drop(self.demands.labels.insert(index)),
            Quoted::Defined(body) => match scope.ranges_used_by(|| scope.condition(label)) {
                (term, ranges) if ranges.is_empty() => self.demands.define(name, term?, body.place),
                _ => return Ok(false),
            },
            Quoted::Foreign if self.repeated.contains(&name) => {
                return Err(label.place.error(
                    "a range in --const makes several properties of this one; give the constant one value",
                ));
            }
            Quoted::Foreign => {}
        }
        Ok(true)
    }

    /// A name outside any condition.
    fn name(&mut self, place: Place<'a>) -> Result<()> {
        match self.scope.named(place)? {
            Named::Variable(index) => {
                self.demands.variables.insert(index);
                self.out += place.as_str();
                Ok(())
            }
            Named::Fixed(value, found) => {
                self.out += &literal(value, found);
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
                    // Storm puts a constant's definition in its place, whatever type is declared.
                    (_, Type::Int | Type::Double) if scope.is_storms() => {
                        self.written_out(place, body)?;
                    }
                    // As it is written, a model checker with exact numbers gets `1/3` right.
                    (_, Type::Double) if scope.value(body)?.1 == Type::Double => {
                        self.written_out(place, body)?;
                    }
                    (value, found) => self.out += &literal(value, found),
                }
                if !scope.ranges.is_empty() {
                    return Ok(());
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

    fn reward_bound(&mut self, structure: &'a Expression<'a>) -> Result<()> {
        let meant = meant(
            structure,
            &self.schema.rewards,
            self.scope,
            self.declarations,
        )?;
        // Only Storm has reward bounds, and it needs their transition rewards on the choices.
        if self.schema.rewards[meant.index].on_choices {
            self.demands.tool = Some(Tool::Storm);
        }
        self.structure(structure)
    }

    /// Both tools take a structure by its name, and a sole one without.
    fn structure(&mut self, structure: &'a Expression<'a>) -> Result<()> {
        let rewards = &self.schema.rewards;
        let meant = meant(structure, rewards, self.scope, self.declarations)?;
        self.demands.rewards.insert(meant.index);
        (self.demands.rewards_by_position).extend(meant.is_by_position.then_some(meant.index));
        let kept = &self.demands.rewards;
        let name = name_in_quotient(rewards, meant.index, kept.len());
        let is_word = name
            .chars()
            .all(|it| it.is_ascii_alphanumeric() || it == '_')
            && !name.starts_with(|first: char| first.is_ascii_digit());
        if name.is_empty() || kept.len() == 1 && structure.parts.is_empty() {
            return Ok(());
        }
        self.out += &match is_word {
            true => format!("{{\"{name}\"}}"),
            false => format!("{{{}}}", kept.range(..=meant.index).count()),
        };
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
            | "argmax" | "first" | "print" | "printall" | "store" | "values" => {
                self.around(place, parts)
            }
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
