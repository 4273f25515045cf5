//! Turns a text into items.

use std::ops::Range;
use std::panic::resume_unwind;

use copar_formats::schema::Tool;
use copar_grammar::Rule;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::{Pair, Pairs};

use super::dialect::{Reading, within_expression};
use super::precedence::{MAX_DEPTH, Token, too_deep, tree};
use super::text::{Place, Text};
use super::tree::{Clock, Expression, Item, ItemKind, Kind, Type};
use crate::error::{Error, Result, quote};

/// How many brackets Storm may imply in one expression. They can all nest.
const MAX_IMPLIED: usize = 1000;

/// How many expressions of one text get a note that the tools group them differently.
const MAX_NOTES: usize = 5;

/// Without optimisation, pest takes some 35 KiB for each level.
const STACK_BYTES: usize = 16 << 20;

/// The constants, labels and properties of a property file.
pub fn properties<'a>(text: &'a Text, reading: Reading) -> Result<Vec<Item<'a>>> {
    parse(Rule::properties, text, reading)
}

/// `NAME=EXPRESSION,...`
pub fn assignments<'a>(text: &'a Text, reading: Reading) -> Result<Vec<Item<'a>>> {
    parse(Rule::assignments, text, reading)
}

fn parse<'a>(rule: Rule, text: &'a Text, reading: Reading) -> Result<Vec<Item<'a>>> {
    parse_with(rule, text, reading, |builder, pairs| {
        let items = pairs.filter(|pair| pair.as_rule() != Rule::EOI);
        items.map(|pair| builder.item(pair)).collect()
    })
}

/// Matches `text` against `rule`, and lets `build` make a tree of it.
pub(super) fn parse_with<'a, T: Send>(
    rule: Rule,
    text: &'a Text,
    reading: Reading,
    build: fn(&mut Builder<'a, '_>, Pairs<'a, Rule>) -> Result<T>,
) -> Result<T> {
    check_brackets(text)?;
    let run = move || {
        let pairs = copar_grammar::parse(rule, &text.content);
        let pairs = pairs.map_err(|error| explain(text, &error))?;
        let mut builder = Builder {
            text,
            reading,
            is_in_property: false,
            unknowns: Vec::new(),
            depth: 0,
            implied: 0,
            notes: 0,
        };
        build(&mut builder, pairs)
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        match thread.spawn_scoped(scope, run) {
            Ok(parsing) => parsing.join().unwrap_or_else(|panic| resume_unwind(panic)),
            Err(_) => run(),
        }
    })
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

pub(super) struct Builder<'a, 'r> {
    text: &'a Text,
    reading: Reading<'r>,
    is_in_property: bool,
    /// The names that the enclosing quantiles solve for.
    unknowns: Vec<&'a str>,
    depth: usize,
    /// How many brackets Storm has implied in the outermost expression so far.
    implied: usize,
    notes: usize,
}

impl<'a> Builder<'a, '_> {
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
        self.is_in_property = pair.as_rule() == Rule::property;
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
        if self.depth == 0 {
            self.implied = 0;
        }
        self.rest_of_expression(&mut pair.into_inner())
    }

    fn rest_of_expression(&mut self, pairs: &mut Pairs<'a, Rule>) -> Result<Expression<'a>> {
        let mut tokens = Vec::new();
        while let Some(pair) = pairs.next() {
            tokens.push(match pair.as_rule() {
                Rule::prefix => Token::Prefix(self.place(&pair)),
                Rule::infix => Token::Infix(self.place(&pair)),
                _ => Token::Operand(self.operand(pair, pairs)?),
            });
        }
        if self.reading.dialect == Some(Tool::Prism) || tokens.len() < 4 {
            return tree(tokens, self.depth);
        }
        let around_operands = match self.is_in_property {
            true => self.reading.around_operands(&tokens),
            false => Vec::new(),
        };
        if self.reading.dialect.is_none() {
            let first = around_operands.into_iter().next();
            if let Some(brackets) = first.or_else(|| within_expression(&tokens)) {
                self.note_grouping(&tokens, brackets);
            }
            return tree(tokens, self.depth);
        }
        for brackets in around_operands.into_iter().rev() {
            self.put_in_brackets(&mut tokens, brackets)?;
        }
        self.tree_for_storm(tokens)
    }

    fn tree_for_storm(&mut self, mut tokens: Vec<Token<'a>>) -> Result<Expression<'a>> {
        while let Some(brackets) = within_expression(&tokens) {
            self.put_in_brackets(&mut tokens, brackets)?;
        }
        tree(tokens, self.depth)
    }

    fn put_in_brackets(&mut self, tokens: &mut Vec<Token<'a>>, range: Range<usize>) -> Result<()> {
        self.implied += 1;
        if self.implied > MAX_IMPLIED {
            return Err(tokens[range.start].place().error(format!(
                "Storm's reading of this expression implies more than {MAX_IMPLIED} brackets"
            )));
        }
        let inner = self.tree_for_storm(tokens.drain(range.clone()).collect())?;
        tokens.insert(range.start, Token::Operand(inner));
        Ok(())
    }

    fn note_grouping(&mut self, tokens: &[Token], brackets: Range<usize>) {
        self.notes += 1;
        if self.notes <= MAX_NOTES {
            let span = |part: &[Token]| part[0].place().to(part[part.len() - 1].place()).quoted();
            self.reading.progress.note(&tokens[0].place().remark(format!(
                "took PRISM's reading of {}, but Storm puts brackets around {}; write the brackets that you mean, or name the tool with --for in copar minimize, convert or copar-parse",
                span(tokens),
                span(&tokens[brackets])
            )));
        }
    }

    /// The operand that starts with `pair`. Some take more from the `rest` of their expression.
    fn operand(
        &mut self,
        pair: Pair<'a, Rule>,
        rest: &mut Pairs<'a, Rule>,
    ) -> Result<Expression<'a>> {
        let place = self.place(&pair);
        let leaf = |kind| Expression::new(kind, place, Vec::new());
        Ok(match (pair.as_rule(), pair.as_str()) {
            (Rule::coalition, _) => {
                let query = rest.next().expect("a query follows a coalition");
                let query = self.operand(query, rest)?;
                Expression::new(Kind::Paths(Clock::None), place.to(query.place), vec![query])
            }
            (Rule::temporal, _) => self.temporal(pair, rest)?,
            (Rule::name, word) if self.unknowns.contains(&word) => leaf(Kind::Paths(Clock::None)),
            (Rule::name | Rule::word, _) => name(place),
            (Rule::number, _) => number(place)?,
            (Rule::label, quoted) => leaf(Kind::Label(quoted.trim_matches('"'))),
            _ => self.nested(place, |this| this.bracketed(pair))?,
        })
    }

    /// Temporal operators in a row, which apply to all the `rest` of their expression. Nothing here
    /// needs to know how they nest, so they are one node.
    fn temporal(
        &mut self,
        first: Pair<'a, Rule>,
        rest: &mut Pairs<'a, Rule>,
    ) -> Result<Expression<'a>> {
        let (start, mut clock, mut parts) = (self.place(&first), Clock::None, Vec::new());
        let is_temporal =
            |pair: &Pair<Rule>| matches!(pair.as_rule(), Rule::temporal | Rule::window);
        let mut next = Some(first);
        while let Some(pair) = next {
            clock = clock.max(self.timing(pair, &mut parts)?);
            next = rest.peek().filter(is_temporal).and_then(|_| rest.next());
        }
        // As in `F a & X b`, these can nest without brackets.
        let is_innermost = rest.clone().all(|pair| pair.as_rule() != Rule::temporal);
        let operand = match is_innermost {
            true => self.rest_of_expression(rest)?,
            false => self.nested(start, |this| this.rest_of_expression(rest))?,
        };
        let place = start.to(operand.place);
        parts.push(operand);
        Ok(Expression::new(Kind::Paths(clock), place, parts))
    }

    /// What a temporal operator, a `window` or an `accumulation` sees of time. Its bounds and reward
    /// structures are added to `parts`.
    fn timing(&mut self, pair: Pair<'a, Rule>, parts: &mut Vec<Expression<'a>>) -> Result<Clock> {
        let mut clock = match (pair.as_rule(), pair.as_str()) {
            (Rule::temporal, "X") | (Rule::discount, _) => Clock::Step,
            (Rule::accumulation, text) if !text.starts_with('C') => Clock::Time,
            _ => Clock::None,
        };
        let mut is_on_rewards = false;
        for part in pair.into_inner() {
            let own = self.place(&part);
            match (part.as_rule(), part.as_str()) {
                (Rule::window | Rule::discount, _) => clock = clock.max(self.timing(part, parts)?),
                (Rule::measure, "steps") => clock = Clock::Step,
                (Rule::measure, "rew") => {
                    is_on_rewards = true;
                    let place = own.at(own.end, own.end);
                    parts.push(reward_bound(place, Vec::new()));
                }
                (Rule::budget, text) => {
                    is_on_rewards = true;
                    let braces = own.at(own.start + text.find('{').unwrap_or(0), own.end);
                    let name = self.expression(part)?;
                    parts.push(reward_bound(braces, vec![name]));
                }
                (Rule::expression | Rule::bound, _) => {
                    if !is_on_rewards {
                        clock = clock.max(Clock::Time);
                    }
                    is_on_rewards &= part.as_rule() == Rule::expression;
                    parts.push(self.expression(part)?);
                }
                (Rule::close_square, _) => is_on_rewards = false,
                _ => {}
            }
        }
        Ok(clock)
    }

    /// Anything that has its parts within brackets: a group, a call, a filter or a query.
    fn bracketed(&mut self, pair: Pair<'a, Rule>) -> Result<Expression<'a>> {
        let (place, outer_unknowns) = (self.place(&pair), self.unknowns.len());
        let mut kind = match (pair.as_rule(), pair.as_str().as_bytes()[0]) {
            (Rule::query, b'S' | b'L' | b'T') => Kind::Paths(Clock::Time),
            (Rule::query, b'E' | b'A') => Kind::Paths(Clock::Loops),
            (Rule::query | Rule::quantile, _) => Kind::Paths(Clock::None),
            (Rule::automaton, _) => Kind::Paths(Clock::Step),
            _ => Kind::Group,
        };
        let mut parts: Vec<Expression> = Vec::new();
        for part in pair.into_inner() {
            let own = self.place(&part);
            match part.as_rule() {
                Rule::name | Rule::word => kind = Kind::Call(own.as_str()),
                Rule::reduction => kind = Kind::Filter(own.as_str()),
                Rule::unknown => self.unknowns.push(own.as_str()),
                Rule::reward_letter => {
                    let place = own.at(own.end, own.end);
                    parts.push(Expression::new(Kind::Structure, place, Vec::new()));
                }
                // A modifier in brackets comes between `R` and its structure.
                Rule::other_word if !parts.is_empty() => {
                    let rest = own.at(own.end, place.end).as_str();
                    let after = own.end + rest.find(')').map_or(0, |close| close + 1);
                    parts[0].place = own.at(after, after);
                }
                Rule::structure => {
                    parts.retain(|structure| !structure.parts.is_empty());
                    parts.push(self.braced(Kind::Structure, part)?);
                }
                Rule::selection => parts.push(self.braced(Kind::Selection, part)?),
                Rule::accumulation => {
                    let mut bounds = Vec::new();
                    let clock = self.timing(part, &mut bounds)?;
                    parts.push(Expression::new(Kind::Paths(clock), own, bounds));
                }
                Rule::bound | Rule::value => parts.push(self.expression(part)?),
                Rule::path => parts.push(self.path(part)?),
                _ => {}
            }
        }
        self.unknowns.truncate(outer_unknowns);
        // The older spelling `func(floor, x)`.
        if kind == Kind::Call("func") && parts[0].kind == Kind::Name {
            kind = Kind::Call(parts.remove(0).place.as_str());
        }
        Ok(Expression::new(kind, place, parts))
    }

    fn braced(&mut self, kind: Kind<'a>, pair: Pair<'a, Rule>) -> Result<Expression<'a>> {
        let place = self.place(&pair);
        let inner = pair.into_inner().next().expect("braces hold an expression");
        Ok(Expression::new(kind, place, vec![self.expression(inner)?]))
    }

    /// An expression, or two with `U`, `W` or `R` between them.
    fn path(&mut self, pair: Pair<'a, Rule>) -> Result<Expression<'a>> {
        let (mut clock, mut parts) = (Clock::None, Vec::new());
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::expression => parts.push(self.expression(part)?),
                _ => clock = clock.max(self.timing(part, &mut parts)?),
            }
        }
        Ok(match parts.len() {
            1 => parts.remove(0),
            _ => Expression::spanning(Kind::Paths(clock), parts),
        })
    }
}

/// The reward structure of a bound on a path.
fn reward_bound<'a>(place: Place<'a>, name: Vec<Expression<'a>>) -> Expression<'a> {
    let structure = Expression::new(Kind::Structure, place, name);
    Expression::new(Kind::Paths(Clock::Rewards), place, vec![structure])
}

fn name(place: Place) -> Expression {
    let kind = match place.as_str() {
        "true" => Kind::Literal(1.0, Type::Bool),
        "false" => Kind::Literal(0.0, Type::Bool),
        _ => Kind::Name,
    };
    Expression::new(kind, place, Vec::new())
}

fn number(place: Place) -> Result<Expression> {
    let digits = place.as_str();
    let value: f64 = digits.parse().expect("the grammar's numbers are Rust's");
    let kind = match digits.contains(['.', 'e', 'E']) {
        false if value >= super::term::INTEGER_BOUND => {
            return Err(place.error("an integer must be below 2^53"));
        }
        false => Kind::Literal(value, Type::Int),
        true => Kind::Literal(value, Type::Double),
    };
    Ok(Expression::new(kind, place, Vec::new()))
}
