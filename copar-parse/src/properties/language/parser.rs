//! Turns a text into items, and gives the operators PRISM's precedence.

use std::iter::Peekable;
use std::panic::resume_unwind;

use copar_grammar::Rule;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::{Pair, Pairs};

use super::text::{Place, Text};
use super::tree::{Clock, Expression, Item, ItemKind, Kind, Type};
use crate::error::{Error, Result, quote};

/// How deep brackets and prefix operators may nest.
const MAX_DEPTH: usize = 100;

/// Without optimisation, pest takes some 35 KiB for each level.
const STACK_BYTES: usize = 16 << 20;

/// The infix operators, loosest first. `!` binds between `&` and `=`, and `-` tighter than all.
const LEVELS: [&[&str]; 9] = [
    &["=>"],
    &["<=>"],
    &["|"],
    &["&"],
    &["=", "!="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/"],
    &["^"],
];
const EQUALITY: usize = 4;

/// The constants, labels and properties of a property file.
pub fn properties(text: &Text) -> Result<Vec<Item<'_>>> {
    parse(Rule::properties, text)
}

/// `NAME=EXPRESSION,...`
pub fn assignments(text: &Text) -> Result<Vec<Item<'_>>> {
    parse(Rule::assignments, text)
}

fn parse(rule: Rule, text: &Text) -> Result<Vec<Item<'_>>> {
    parse_with(rule, text, |builder, pairs| {
        let items = pairs.filter(|pair| pair.as_rule() != Rule::EOI);
        items.map(|pair| builder.item(pair)).collect()
    })
}

/// Matches `text` against `rule`, and lets `build` make a tree of it.
pub(super) fn parse_with<'a, T: Send>(
    rule: Rule,
    text: &'a Text,
    build: fn(&mut Builder<'a>, Pairs<'a, Rule>) -> Result<T>,
) -> Result<T> {
    check_brackets(text)?;
    let run = move || {
        let pairs = copar_grammar::parse(rule, &text.content);
        let pairs = pairs.map_err(|error| explain(text, &error))?;
        build(&mut Builder { text, depth: 0 }, pairs)
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        match thread.spawn_scoped(scope, run) {
            Ok(parsing) => parsing.join().unwrap_or_else(|panic| resume_unwind(panic)),
            Err(_) => run(),
        }
    })
}

fn too_deep(place: Place) -> Error {
    place.error(format!("this is nested more than {MAX_DEPTH} deep"))
}

/// Bounds pest's recursion before it starts.
fn check_brackets(text: &Text) -> Result<()> {
    let (mut depth, mut in_comment, bytes) = (0usize, false, text.content.as_bytes());
    for (offset, &byte) in bytes.iter().enumerate() {
        match byte {
            b'\n' => in_comment = false,
            _ if in_comment => {}
            b'/' => in_comment = bytes.get(offset + 1) == Some(&b'/'),
            b'(' | b'[' | b'{' if depth == MAX_DEPTH => {
                return Err(too_deep(text.place(offset, offset)));
            }
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

fn explain(text: &Text, error: &pest::error::Error<Rule>) -> Error {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let mut expected = Vec::new();
    if let ErrorVariant::ParsingError { positives, .. } = &error.variant {
        let wants_operand = positives.iter().any(|rule| {
            use Rule::{bound, expression, number, path, property, value};
            matches!(rule, number | expression | path | bound | property | value)
        });
        expected.extend(wants_operand.then_some("an expression"));
        for rule in positives {
            let what = match rule {
                Rule::name | Rule::word | Rule::assignment if !wants_operand => "a name",
                Rule::variable => "a variable",
                Rule::command | Rule::action | Rule::timed => "a command",
                Rule::update | Rule::change => "an update such as `(x'=1)`",
                Rule::range | Rule::variable_type => "a range such as `[0..5]`, `bool` or `int`",
                Rule::model_type | Rule::module_word => "a declaration such as `module`",
                Rule::end_module => "`endmodule`",
                Rule::end_rewards => "`endrewards`",
                Rule::end_init => "`endinit`",
                Rule::end_observables => "`endobservables`",
                Rule::colon => "`:`",
                Rule::dots => "`..`",
                Rule::arrow => "`->`",
                Rule::prime => "`'`",
                Rule::infix => "an operator",
                Rule::reduction => "a filter's operator, such as `max`",
                Rule::question => "`=?` or a bound",
                Rule::equals => "`=`",
                Rule::semicolon => "`;`",
                Rule::close => "`)`",
                Rule::open_square => "`[`",
                Rule::close_square => "`]`",
                Rule::close_brace => "`}`",
                _ => continue,
            };
            if !expected.contains(&what) {
                expected.push(what);
            }
        }
    }
    let rest = text.content.get(offset..).unwrap_or_default();
    let found = rest.split_whitespace().next();
    let found = found.map_or("the end".into(), quote);
    text.place(offset, offset).error(match expected[..] {
        [] => format!("did not expect {found} here"),
        _ => format!("expected {}, but found {found}", expected.join(" or ")),
    })
}

type Tokens<'a> = Peekable<Pairs<'a, Rule>>;

pub(super) struct Builder<'a> {
    text: &'a Text,
    depth: usize,
}

fn node<'a>(kind: Kind<'a>, place: Place<'a>, parts: Vec<Expression<'a>>) -> Expression<'a> {
    Expression { kind, place, parts }
}

/// A node that reaches from its first part to its last.
fn spanning<'a>(kind: Kind<'a>, parts: Vec<Expression<'a>>) -> Expression<'a> {
    let place = parts[0].place.to(parts[parts.len() - 1].place);
    node(kind, place, parts)
}

fn take<'a>(tokens: &mut Tokens<'a>, rule: Rule, among: &[&str]) -> Option<Pair<'a, Rule>> {
    tokens.next_if(|token| token.as_rule() == rule && among.contains(&token.as_str()))
}

impl<'a> Builder<'a> {
    pub(super) fn place(&self, pair: &Pair<Rule>) -> Place<'a> {
        let span = pair.as_span();
        self.text.place(span.start(), span.end())
    }

    fn nested<T>(&mut self, at: Place, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(too_deep(at));
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }

    pub(super) fn item(&mut self, pair: Pair<'a, Rule>) -> Result<Item<'a>> {
        let place = self.place(&pair);
        let mut item = Item {
            kind: match pair.as_rule() {
                Rule::assignment => ItemKind::Assignment,
                _ => ItemKind::Property,
            },
            place,
            name: place.at(place.start, place.start),
            body: None,
        };
        for part in pair.into_inner() {
            let place = self.place(&part);
            match (part.as_rule(), part.as_str()) {
                (Rule::name | Rule::word, _) => item.name = place,
                (Rule::label, _) => item.name = place.at(place.start + 1, place.end - 1),
                (Rule::expression | Rule::value, _) => item.body = Some(self.expression(part)?),
                (_, "const" | "int") => item.kind = ItemKind::Constant(Type::Int),
                (_, "rate" | "prob" | "double") => item.kind = ItemKind::Constant(Type::Double),
                (_, "bool") => item.kind = ItemKind::Constant(Type::Bool),
                (_, "formula") => item.kind = ItemKind::Formula,
                (_, "label") => item.kind = ItemKind::Label,
                _ => {}
            }
        }
        Ok(item)
    }

    /// An `expression`, a `bound` or a `value`.
    pub(super) fn expression(&mut self, pair: Pair<'a, Rule>) -> Result<Expression<'a>> {
        let tokens = &mut pair.into_inner().peekable();
        let mut parts = vec![self.chain(tokens, 0)?];
        while let Some(mark) = take(tokens, Rule::infix, &["?"]) {
            parts.push(self.chain(tokens, 0)?);
            if take(tokens, Rule::infix, &[":"]).is_none() {
                let cause = "expected one value and then `:` after this `?`";
                return Err(self.place(&mark).error(cause));
            }
            parts.push(self.chain(tokens, 0)?);
        }
        if let Some(colon) = tokens.next() {
            return Err(self.place(&colon).error("this `:` belongs to no `?`"));
        }
        Ok(match parts.len() {
            1 => parts.remove(0),
            _ => spanning(Kind::Cases, parts),
        })
    }

    fn chain(&mut self, tokens: &mut Tokens<'a>, level: usize) -> Result<Expression<'a>> {
        let prefix = match level {
            EQUALITY => take(tokens, Rule::prefix, &["!"]).map(|sign| (sign, Kind::Not)),
            _ if level < LEVELS.len() => None,
            _ => take(tokens, Rule::prefix, &["-"]).map(|sign| (sign, Kind::Negate)),
        };
        if let Some((sign, kind)) = prefix {
            let sign = self.place(&sign);
            let operand = self.nested(sign, |this| this.chain(tokens, level))?;
            return Ok(node(kind, sign.to(operand.place), vec![operand]));
        }
        let Some(among) = LEVELS.get(level) else {
            return self.operand(tokens);
        };
        let first = self.chain(tokens, level + 1)?;
        let (mut parts, mut operators) = (Vec::new(), Vec::new());
        while let Some(operator) = take(tokens, Rule::infix, among) {
            operators.push(operator.as_str());
            parts.push(match operator.as_str() {
                // It groups to the right.
                "^" => self.nested(first.place, |this| this.chain(tokens, level))?,
                _ => self.chain(tokens, level + 1)?,
            });
        }
        if operators.is_empty() {
            return Ok(first);
        }
        parts.insert(0, first);
        Ok(spanning(Kind::Chain(operators), parts))
    }

    fn operand(&mut self, tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
        let pair = tokens.next().expect("an operand follows each operator");
        let place = self.place(&pair);
        Ok(match (pair.as_rule(), pair.as_str()) {
            (Rule::prefix, _) => return Err(place.error("put this negation in brackets")),
            (Rule::coalition, _) => {
                let query = self.operand(tokens)?;
                node(Kind::Paths(Clock::None), place.to(query.place), vec![query])
            }
            (Rule::name | Rule::word, _) => name(place),
            (Rule::number, _) => number(place)?,
            (Rule::label, quoted) => node(Kind::Label(quoted.trim_matches('"')), place, Vec::new()),
            _ => self.nested(place, |this| this.bracketed(pair))?,
        })
    }

    /// A `group`, `call`, `filter` or `query`, or a source's `brackets` or `function`.
    fn bracketed(&mut self, pair: Pair<'a, Rule>) -> Result<Expression<'a>> {
        let place = self.place(&pair);
        let mut kind = match pair.as_rule() {
            Rule::query if pair.as_str().starts_with('S') => Kind::Paths(Clock::Time),
            Rule::query if pair.as_str().starts_with(['E', 'A']) => Kind::Paths(Clock::Loops),
            Rule::query => Kind::Paths(Clock::None),
            _ => Kind::Group,
        };
        let mut parts: Vec<Expression> = Vec::new();
        for part in pair.into_inner() {
            let own = self.place(&part);
            match part.as_rule() {
                Rule::name | Rule::word => kind = Kind::Call(own.as_str()),
                Rule::reduction => kind = Kind::Filter(own.as_str()),
                Rule::reward_letter => {
                    parts.push(node(Kind::Structure, own.at(own.end, own.end), Vec::new()));
                }
                // A modifier in brackets comes between `R` and its structure.
                Rule::other_word if !parts.is_empty() => {
                    let rest = own.at(own.end, place.end).as_str();
                    let after = own.end + rest.find(')').map_or(0, |close| close + 1);
                    parts[0].place = own.at(after, after);
                }
                Rule::structure => {
                    parts.retain(|structure| !structure.parts.is_empty());
                    parts.push(node(Kind::Structure, own, self.expressions_in(part)?));
                }
                Rule::selection => {
                    parts.push(node(Kind::Selection, own, self.expressions_in(part)?));
                }
                Rule::accumulation => {
                    let bounds = self.expressions_in(part)?;
                    let is_total = own.as_str().starts_with('C') && bounds.is_empty();
                    let clock = if is_total { Clock::None } else { Clock::Time };
                    parts.push(node(Kind::Paths(clock), own, bounds));
                }
                Rule::bound | Rule::value => parts.push(self.expression(part)?),
                Rule::path => parts.push(self.path(part)?),
                _ => {}
            }
        }
        // The older spelling `func(floor, x)`.
        if kind == Kind::Call("func") && parts[0].kind == Kind::Name {
            kind = Kind::Call(parts.remove(0).place.as_str());
        }
        Ok(node(kind, place, parts))
    }

    fn expressions_in(&mut self, pair: Pair<'a, Rule>) -> Result<Vec<Expression<'a>>> {
        let mut found = Vec::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::expression | Rule::bound => found.push(self.expression(part)?),
                Rule::name => found.push(name(self.place(&part))),
                _ => {}
            }
        }
        Ok(found)
    }

    /// Nothing here needs to know how temporal operators nest, so all of a `path` is one node.
    fn path(&mut self, pair: Pair<'a, Rule>) -> Result<Expression<'a>> {
        let (start, mut clock, mut parts) = (self.place(&pair), None, Vec::new());
        for part in pair.into_inner() {
            match (part.as_rule(), part.as_str()) {
                (Rule::expression, _) => parts.push(self.expression(part)?),
                (Rule::window, _) => {
                    parts.extend(self.expressions_in(part)?);
                    clock = clock.max(Some(Clock::Time));
                }
                (_, "X") => clock = Some(Clock::Step),
                _ => clock = clock.max(Some(Clock::None)),
            }
        }
        let place = start.to(parts[parts.len() - 1].place);
        Ok(match clock {
            Some(clock) => node(Kind::Paths(clock), place, parts),
            None => parts.remove(0),
        })
    }
}

fn name(place: Place) -> Expression {
    let kind = match place.as_str() {
        "true" => Kind::Literal(1.0, Type::Bool),
        "false" => Kind::Literal(0.0, Type::Bool),
        _ => Kind::Name,
    };
    node(kind, place, Vec::new())
}

fn number(place: Place) -> Result<Expression> {
    let digits = place.as_str();
    let value: f64 = digits.parse().expect("the grammar's numbers are Rust's");
    let kind = match digits.bytes().all(|byte| byte.is_ascii_digit()) {
        true if value >= super::term::INTEGER_BOUND => {
            return Err(place.error("an integer must be below 2^53"));
        }
        true => Kind::Literal(value, Type::Int),
        false => Kind::Literal(value, Type::Double),
    };
    Ok(node(kind, place, Vec::new()))
}
