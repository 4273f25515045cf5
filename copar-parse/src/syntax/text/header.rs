//! What precedes the definitions: the functor, and for an imported model what its parts mean.

use std::ops::Range;

use copar_formats::encoding::Description;
use copar_formats::functor::{Alphabet, Functor, Node};
use copar_formats::progress::Silent;
use copar_formats::schema::Schema;

use super::numbering::Numbering;
use super::{DISTRIBUTION_COMMENT, MODEL_COMMENT, functor, lexer};
use crate::error::{Result, quote};
use crate::input::{Block, Source};

#[derive(Debug)]
pub(super) struct Header {
    /// The functor as written. Where the description's has any name, it lists the names in use.
    pub(super) written: Functor,
    pub(super) description: Description,
    /// The number of the functor's line.
    pub(super) line: u64,
}

impl Header {
    pub(super) fn read(source: &Source) -> Result<Self> {
        let (mut schema, mut distribution) = (None, Default::default());
        for block in source.blocks("", &Silent) {
            let block = block?;
            for (line, (start, text)) in (block.first_line()..).zip(block.lines()) {
                let trimmed = text.trim_ascii();
                if let Some(json) = after_keyword(trimmed, DISTRIBUTION_COMMENT) {
                    distribution = serde_json::from_slice(json).map_err(|fault| {
                        block.error(start, format!("{DISTRIBUTION_COMMENT} is damaged: {fault}"))
                    })?;
                } else if let Some(json) = after_keyword(trimmed, MODEL_COMMENT) {
                    schema = Some(read_schema(json).map_err(|cause| block.error(start, cause))?);
                } else if !matches!(trimmed, [] | [b'#', ..]) {
                    let written = functor::parse(&String::from_utf8_lossy(text))
                        .map_err(|fault| block.error(start + fault.offset, fault.cause))?;
                    let mut description =
                        describe(&written, schema).map_err(|cause| block.error(start, cause))?;
                    description.initial_distribution = distribution;
                    return Ok(Self {
                        written,
                        description,
                        line,
                    });
                }
            }
        }
        Err(source.error("the file has no functor"))
    }

    /// The numbering that the first definition's name starts, if it starts one.
    pub(super) fn numbering(&self, source: &Source) -> Option<Numbering> {
        for block in source.blocks("", &Silent).map_while(Result::ok) {
            let text = block.padded();
            let start = lexer::gap_end(text, self.place_in(&block).end, true);
            if start < block.bytes().len() {
                return Numbering::starting_with(&text[start..lexer::letters_end(text, start)]);
            }
        }
        None
    }

    /// Where the functor's line is in `block`: empty at the start or the end if it is elsewhere.
    pub(super) fn place_in(&self, block: &Block) -> Range<usize> {
        let Some(skipped) = self.line.checked_sub(block.first_line()) else {
            return 0..0;
        };
        let end = block.bytes().len();
        let line = block.lines().nth(skipped as usize);
        line.map_or(end..end, |(start, text)| start..start + text.len() + 1)
    }
}

/// What follows `keyword`, if `comment` starts with that word.
pub(super) fn after_keyword<'a>(comment: &'a [u8], keyword: &str) -> Option<&'a [u8]> {
    let rest = comment.strip_prefix(keyword.as_bytes())?;
    rest.first()
        .is_none_or(u8::is_ascii_whitespace)
        .then_some(rest)
}

fn read_schema(json: &[u8]) -> std::result::Result<Schema, String> {
    let schema =
        Schema::from_json(json).map_err(|fault| format!("{MODEL_COMMENT} is damaged: {fault}"))?;
    let mut labels = foldhash::HashSet::default();
    match schema.labels.iter().find(|&label| !labels.insert(label)) {
        Some(label) => Err(format!(
            "{MODEL_COMMENT} lists the label {} twice",
            quote(label)
        )),
        None => Ok(schema),
    }
}

fn describe(written: &Functor, schema: Option<Schema>) -> std::result::Result<Description, String> {
    let Some(schema) = schema else {
        return Ok(Description::generic(written.clone()));
    };
    let description = Description::imported(schema);
    let (written, meant) = (written.nodes(), description.functor.nodes());
    let fits = |(written, meant): (&Node, &Node)| {
        written == meant
            || matches!(
                (written, meant),
                (Node::Finite(Alphabet::Named(_)), Node::Text)
            )
    };
    if written.len() == meant.len() && written.iter().zip(meant).all(fits) {
        return Ok(description);
    }
    Err(format!(
        "the {MODEL_COMMENT} comment calls for the functor {}; delete the comment to use another",
        quote(description.functor.to_string())
    ))
}
