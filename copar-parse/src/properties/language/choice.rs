//! `--property`: takes some properties out of a file, whose others need not even be readable.

use std::ops::Range;

use copar_formats::lists::listed;
use copar_grammar::Rule;
use pest::iterators::Pair;

use super::dialect::Reading;
use super::parser::parse_with;
use super::text::Text;
use crate::error::{Result, quote};

/// A property of the file.
struct Entry<'a> {
    /// Empty where it has none.
    name: &'a str,
    /// Its text, with the comments before it, its semicolon and the comment that ends its last line.
    range: Range<usize>,
    /// The names that it has in quotes, each with whether it stands within a query.
    quoted: Vec<(&'a str, bool)>,
    /// Whether it asks for a number with `=?`, or cannot be read and so might.
    is_number: bool,
}

/// `file` with only the `wanted` properties, and those that they refer to. Each is given by its name,
/// or by its number from 1. What is left keeps its line and column.
pub fn choose(file: &Text, wanted: &[String]) -> Result<Text> {
    let entries = entries(file)?;
    let mut pending = Vec::new();
    for name in wanted {
        let name = name.trim().trim_matches('"');
        let is_meant = |&index: &usize| {
            !name.is_empty() && entries[index].name == name || name == (index + 1).to_string()
        };
        let known = pending.len();
        pending.extend((0..entries.len()).filter(is_meant));
        if pending.len() == known {
            let names = entries.iter().filter(|entry| !entry.name.is_empty());
            let names: Vec<_> = names.map(|entry| entry.name.to_owned()).collect();
            return Err(file.place(0, 0).error(format!(
                "--property names {}, but the file has {} properties, numbered from 1, and their names are: {}",
                quote(name),
                entries.len(),
                listed(names.iter())
            )));
        }
    }
    let mut is_chosen = vec![false; entries.len()];
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut is_chosen[index], true) {
            // Storm lets a property have the name of a label, and a query is about labels.
            let is_used = |other: &Entry| {
                let mut quoted = entries[index].quoted.iter();
                quoted.any(|&(name, in_query)| name == other.name && !(in_query && other.is_number))
            };
            pending.extend((0..entries.len()).filter(|&other| is_used(&entries[other])));
        }
    }
    let (mut content, mut copied) = (String::new(), 0);
    for (entry, _) in entries.iter().zip(is_chosen).filter(|(_, chosen)| !chosen) {
        content += &file.content[copied..entry.range.start];
        let lines: Vec<_> = file.content[entry.range.clone()].split('\n').collect();
        content += &"\n".repeat(lines.len() - 1);
        content += &" ".repeat(lines[lines.len() - 1].chars().count());
        copied = entry.range.end;
    }
    Ok(file.with_content(content + &file.content[copied..]))
}

fn entries(file: &Text) -> Result<Vec<Entry<'_>>> {
    parse_with(Rule::outline, file, Reading::unnoted(), |builder, pairs| {
        let mut entries: Vec<Entry> = Vec::new();
        let (mut end, mut previous) = (0, Rule::semicolon);
        for pair in pairs {
            let place = builder.place(&pair);
            let rule = pair.as_rule();
            let is_rest = |entry: &&mut Entry| match (previous, rule) {
                (Rule::property | Rule::unreadable, Rule::semicolon) => true,
                // The start of what cannot be read may pass for a property by itself.
                (Rule::property | Rule::unreadable, Rule::unreadable) => {
                    let starts_anew = |first: char| first.is_alphanumeric() || first == '"';
                    !place.as_str().starts_with(starts_anew)
                        || place.start <= entry.range.end
                        || !place
                            .at(entry.range.end, place.start)
                            .as_str()
                            .contains('\n')
                }
                _ => false,
            };
            let own_end = end_of_code(&pair);
            let after = place.at(own_end, own_end).rest_of_line();
            let own_end = own_end + after.len() * usize::from(after.trim_start().starts_with("//"));
            if let Some(entry) = entries.last_mut().filter(is_rest) {
                entry.range.end = own_end;
                entry.is_number |= rule == Rule::unreadable;
            } else if matches!(rule, Rule::property | Rule::unreadable) {
                entries.push(entry(pair, end..own_end));
            }
            (end, previous) = (own_end, rule);
        }
        Ok(entries)
    })
}

/// Where the last token of `pair` ends. Its own span may go on through white space and comments.
fn end_of_code(pair: &Pair<Rule>) -> usize {
    let last = pair.clone().into_inner().next_back();
    last.map_or(pair.as_span().end(), |last| end_of_code(&last))
}

fn entry(pair: Pair<Rule>, range: Range<usize>) -> Entry {
    let mut entry = Entry {
        name: "",
        range,
        quoted: Vec::new(),
        is_number: pair.as_rule() == Rule::unreadable,
    };
    let mut pending: Vec<_> = pair.into_inner().map(|part| (part, false)).collect();
    if pending[0].0.as_rule() == Rule::label {
        entry.name = pending.remove(0).0.as_str().trim_matches('"');
    }
    while let Some((part, in_query)) = pending.pop() {
        match part.as_rule() {
            Rule::label => (entry.quoted).push((part.as_str().trim_matches('"'), in_query)),
            Rule::question => entry.is_number = true,
            Rule::structure | Rule::budget => {}
            rule => {
                let in_query = in_query || rule == Rule::query;
                pending.extend(part.into_inner().map(|inner| (inner, in_query)));
            }
        }
    }
    entry
}
