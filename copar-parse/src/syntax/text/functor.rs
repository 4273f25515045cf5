//! Parses the functor line.

use copar_formats::functor::{Alphabet, Functor, MAX_DEPTH, MAX_KEYS, MAX_MEMBERS};
use copar_formats::value::{Domain, Monoid};
use indexmap::IndexSet;
use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;

use super::{Fault, lexer};
use crate::error::quote;

/// The most factors and summands of a functor.
const MAX_PARTS: usize = 100_000;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/text/functor.pest"]
struct Grammar;

pub(super) fn parse(line: &str) -> Result<Functor, Fault> {
    check_size(line)?;
    let mut pairs = Grammar::parse(Rule::functor, line).map_err(|error| explain(line, &error))?;
    let sum = pairs.next().and_then(|functor| parts(functor).next());
    let functor = build(sum.expect("a functor is a sum"))?;
    functor.validate().map_err(|fault| Fault::new(0, fault.0))?;
    Ok(functor)
}

/// Bounds pest's recursion and memory before it starts.
fn check_size(line: &str) -> Result<(), Fault> {
    // For each open bracket, the operators that were waiting for their argument before it.
    let mut outer = Vec::new();
    let (mut waiting, mut parts) = (0, 1);
    let (mut in_braces, mut quoted, mut escaped) = (false, false, false);
    for (offset, character) in line.char_indices() {
        match character {
            _ if escaped => escaped = false,
            '"' => quoted = !quoted,
            _ if quoted => escaped = character == '\\',
            '#' => break,
            '{' | '}' => in_braces = character == '{',
            _ if in_braces => {}
            '(' => outer.push(waiting),
            ')' => waiting = outer.pop().unwrap_or(0),
            'P' | 'B' | 'D' | 'Ƥ' | 'Ɓ' | 'Ɗ' | '^' => waiting += 1,
            'x' | '×' | '+' if !is_in_monoid(&line[..offset]) => {
                waiting = outer.last().copied().unwrap_or(0);
                parts += 1;
            }
            _ => {}
        }
        if waiting.max(outer.len()) > MAX_DEPTH {
            let cause = format!("the functor is nested more than {MAX_DEPTH} deep");
            return Err(Fault::new(offset, cause));
        }
        if parts > MAX_PARTS {
            let cause = format!("the functor has more than {MAX_PARTS} factors and summands");
            return Err(Fault::new(offset, cause));
        }
    }
    Ok(())
}

/// Whether an `x` or `+` after `before` is that of `max` or of `(Z,+)`.
fn is_in_monoid(before: &str) -> bool {
    before.trim_end().ends_with(['a', ','])
}

fn explain(line: &str, error: &pest::error::Error<Rule>) -> Fault {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let code = line.split('#').next().unwrap_or_default();
    if code.contains(':') {
        let cause = "expected the functor, such as `PX` or `DX`, before the first definition";
        return Fault::new(0, cause);
    }
    let expects = |rule| matches!(&error.variant, ErrorVariant::ParsingError { positives, .. } if positives.contains(&rule));
    let expected = match () {
        () if expects(Rule::operation) => "`+`, `max`, `min`, `or` or `and`",
        () if expects(Rule::name) => "a name",
        () if expects(Rule::close_brace) => "`,` or `}`",
        () if expects(Rule::close) && expects(Rule::times) => "`x`, `+` or `)`",
        () if expects(Rule::close) => "`)`",
        () if expects(Rule::EOI) => "`x`, `+` or the end of the line",
        () if expects(Rule::caret) => "`^`",
        () if expects(Rule::comma) => "`,`",
        () if expects(Rule::size) && !expects(Rule::states) => "an exponent such as `3` or `{a,b}`",
        () => "a functor such as `X`, `PX`, `DX`, `R^X` or `{a,b}`",
    };
    let found = match line[offset..].split_whitespace().next() {
        Some(word) => quote(word),
        None => "the end of the line".into(),
    };
    Fault::new(
        offset,
        format!("in the functor, expected {expected}, found {found}"),
    )
}

/// The children of `pair` without the punctuation.
fn parts(pair: Pair<'_, Rule>) -> impl Iterator<Item = Pair<'_, Rule>> {
    use Rule::{caret, close, close_brace, comma, open, plus, times};
    pair.into_inner().filter(|part| {
        !matches!(
            part.as_rule(),
            plus | times | caret | comma | open | close | close_brace
        )
    })
}

fn build(pair: Pair<Rule>) -> Result<Functor, Fault> {
    match pair.as_rule() {
        Rule::sum => build_all(pair).map(Functor::coproduct),
        Rule::product => build_all(pair).map(Functor::product),
        Rule::applied => application(pair),
        Rule::power => power(pair),
        Rule::states => Ok(Functor::state()),
        Rule::domain => Ok(Functor::number(
            domain(pair.as_str()).expect("the rule lists the domains"),
        )),
        _ => alphabet(pair, "a constant", 0, MAX_MEMBERS).map(Functor::finite),
    }
}

/// A loop, because at the deepest nesting an unoptimised `collect` would overflow the stack.
fn build_all(pair: Pair<Rule>) -> Result<Vec<Functor>, Fault> {
    let mut functors = Vec::new();
    for part in parts(pair) {
        functors.push(build(part)?);
    }
    Ok(functors)
}

fn application(pair: Pair<Rule>) -> Result<Functor, Fault> {
    let mut parts = parts(pair);
    let head = parts.next().expect("an application has a head");
    let argument = build(parts.next().expect("and an argument"))?;
    let monoid = match head.as_rule() {
        Rule::powerset => return Ok(Functor::set(argument)),
        Rule::bag => Monoid::Bag,
        Rule::distribution => Monoid::Distribution,
        Rule::intervals => Monoid::Interval,
        _ => monoid(head)?,
    };
    Ok(Functor::weighted(monoid, argument))
}

fn power(pair: Pair<Rule>) -> Result<Functor, Fault> {
    let mut parts = parts(pair);
    let base = build(parts.next().expect("a power has a base"))?;
    parts.try_fold(base, |base, keys| {
        Ok(Functor::exponent(
            base,
            alphabet(keys, "an exponent", 1, MAX_KEYS)?,
        ))
    })
}

fn domain(letter: &str) -> Option<Domain> {
    Some(match letter {
        "N" | "ℕ" => Domain::Natural,
        "Z" | "ℤ" => Domain::Integer,
        "Q" | "ℚ" => Domain::Rational,
        "R" | "ℝ" => Domain::Real,
        "C" | "ℂ" => Domain::Complex,
        _ => return None,
    })
}

fn monoid(pair: Pair<Rule>) -> Result<Monoid, Fault> {
    let span = pair.as_span();
    let mut words = parts(pair).map(|word| word.as_str());
    Ok(
        match (words.next().and_then(domain), words.next().unwrap_or("+")) {
            (Some(domain), "+") => Monoid::Sum(domain),
            (Some(domain), "max") if domain != Domain::Complex => Monoid::Max(domain),
            (Some(domain), "min") if domain != Domain::Complex => Monoid::Min(domain),
            (None, "or") => Monoid::Or,
            (None, "and") => Monoid::And,
            _ => {
                let cause = format!(
                    "{} is not a monoid: numbers take `+`, ordered ones `max` and `min`, and `Word` takes `or` and `and`",
                    quote(span.as_str())
                );
                return Err(Fault::new(span.start(), cause));
            }
        },
    )
}

fn alphabet(pair: Pair<Rule>, what: &str, least: u64, most: u64) -> Result<Alphabet, Fault> {
    let start = pair.as_span().start();
    let alphabet = if pair.as_rule() == Rule::size {
        Alphabet::Numbered(pair.as_str().parse().unwrap_or(u64::MAX))
    } else {
        let mut names = IndexSet::new();
        for member in parts(pair) {
            let fault = |cause| Fault::new(member.as_span().start(), cause);
            let name = lexer::unquote(member.as_str().as_bytes()).map_err(fault)?;
            if !names.insert(String::from_utf8_lossy(&name).into_owned()) {
                return Err(fault(format!("{} is listed twice", quote(name))));
            }
        }
        Alphabet::Named(names.into_iter().collect())
    };
    if (least..=most).contains(&alphabet.size()) {
        return Ok(alphabet);
    }
    Err(Fault::new(
        start,
        format!("{what} must have {least} to {most} members"),
    ))
}
