//! Prints an encoding as CoPaR text.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use copar_formats::output::{Output, OutputSet};
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::value::{Rational, Value};

use super::values::{StateNames, ValueWriter, spell_alphabets};
use super::{DISTRIBUTION_COMMENT, INITIAL_COMMENT, MODEL_COMMENT, lexer};
use crate::error::{Error, Result, quote};
use crate::numbers::exact_text;
use crate::options::PrintOptions;

const INITIAL_PER_LINE: usize = 10;

pub(crate) fn print(
    model: &Encoding,
    path: &Path,
    options: &PrintOptions,
    threads: usize,
    progress: &dyn Progress,
) -> Result<OutputSet> {
    let functor = model.functor();
    let names = StateNames::load(model, |name| {
        if name.is_empty() || name.bytes().any(|byte| byte.is_ascii_control()) {
            return Err(unwritable(
                path,
                name,
                "is empty or has a control character",
            ));
        }
        token(name, path)
    })?;
    let alphabets = spell_alphabets(functor);
    let number = if options.fractions {
        Rational::to_string
    } else {
        exact_text
    };
    let header = header(model, &names, path, threads)?;

    let mut output = Output::create(path)?;
    output.put(&header)?;
    progress.begin("writing", Some(model.states()));
    map_in_order(
        threads,
        model.chunks().iter(),
        || 0,
        |capacity, entry| {
            let chunk = model.chunk(entry)?;
            let values = ValueWriter::new(functor, &chunk, &names, &alphabets, number);
            let mut text = Vec::with_capacity(*capacity);
            for row in 0..chunk.states() {
                names.write(entry.first + row as u64, &mut text);
                text.extend_from_slice(b": ");
                values.value(ROOT, row, &mut text);
                text.push(b'\n');
            }
            *capacity = text.len() + text.len() / 8;
            progress.advance(entry.items());
            Ok(text)
        },
        |text| output.put(&text),
    )?;
    Ok(output.into())
}

fn header(model: &Encoding, names: &StateNames, path: &Path, threads: usize) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    if let Some(schema) = &model.description().schema {
        let json = schema.to_json();
        text.extend(format!("{MODEL_COMMENT} {json}\n").bytes());
    }
    let distribution = &model.description().initial_distribution;
    if !distribution.is_empty() {
        let json = serde_json::to_string(distribution).expect("a distribution is a list");
        text.extend(format!("{DISTRIBUTION_COMMENT} {json}\n").bytes());
    }
    let texts = texts_in_use(model, threads)?;
    text.extend(format!("{}\n\n", writable(model.functor(), ROOT, &texts, path)?).bytes());
    for line in model.initial_states()?.chunks(INITIAL_PER_LINE) {
        text.extend(INITIAL_COMMENT.bytes());
        for &state in line {
            text.push(b' ');
            names.write(state, &mut text);
        }
        text.push(b'\n');
    }
    Ok(text)
}

/// For each node the actions or observations in it, which the functor line has to list.
fn texts_in_use(model: &Encoding, threads: usize) -> Result<Vec<BTreeSet<Box<str>>>> {
    let nodes = model.functor().nodes();
    let mut texts = vec![BTreeSet::new(); nodes.len()];
    map_in_order(
        threads,
        model
            .chunks()
            .iter()
            .filter(|_| nodes.contains(&Node::Text)),
        || (),
        |(), entry| model.chunk(entry),
        |chunk| {
            for node in (0..nodes.len()).filter(|&node| nodes[node] == Node::Text) {
                for value in chunk.dictionary(node) {
                    if let Value::Text(text) = value {
                        texts[node].insert(text.clone());
                    }
                }
            }
            Ok(())
        },
    )?;
    Ok(texts)
}

/// The part of `functor` at `node`, with tokens for its members and a finite constant for any name.
fn writable(
    functor: &Functor,
    node: NodeId,
    texts: &[BTreeSet<Box<str>>],
    path: &Path,
) -> Result<Functor> {
    let part = |&child: &NodeId| writable(functor, child, texts, path);
    let tokens = |names: &mut dyn Iterator<Item = &str>| {
        let tokens = names.map(|name| token(name, path).map(Cow::into_owned));
        tokens.collect::<Result<_>>().map(Alphabet::Named)
    };
    let spelled = |alphabet: &Alphabet| match alphabet {
        Alphabet::Named(names) => tokens(&mut names.iter().map(String::as_str)),
        Alphabet::Numbered(_) => Ok(alphabet.clone()),
    };
    Ok(match &functor[node] {
        Node::State => Functor::state(),
        Node::Finite(members) => Functor::finite(spelled(members)?),
        Node::Number(domain) => Functor::number(*domain),
        Node::Text => Functor::finite(tokens(&mut texts[node].iter().map(AsRef::as_ref))?),
        Node::Product(factors) => {
            Functor::product(factors.iter().map(part).collect::<Result<_>>()?)
        }
        Node::Coproduct(summands) => {
            Functor::coproduct(summands.iter().map(part).collect::<Result<_>>()?)
        }
        Node::Exponent(base, keys) => Functor::exponent(part(base)?, spelled(keys)?),
        Node::Set(element) => Functor::set(part(element)?),
        Node::Weighted(monoid, element) => Functor::weighted(*monoid, part(element)?),
    })
}

fn token<'a>(name: &'a str, path: &Path) -> Result<Cow<'a, str>> {
    match lexer::spell(name) {
        token if token.len() <= lexer::MAX_NAME_BYTES => Ok(token),
        _ => Err(unwritable(path, name, "is too long")),
    }
}

fn unwritable(path: &Path, name: &str, fault: &str) -> Error {
    Error::file(
        path,
        format!(
            "CoPaR text cannot hold the name {}, which {fault}",
            quote(name)
        ),
    )
}
