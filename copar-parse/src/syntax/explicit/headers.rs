//! What precedes the lines of each file.

use copar_formats::parallel::map_in_order;
use copar_formats::schema::ModelType;
use foldhash::HashMap;

use super::Dialect;
use super::lines::highest_states;
use crate::error::{Result, quote};
use crate::import::parts::own_spans;
use crate::import::section::{HeaderLine, Section, leading_number};
use crate::import::unsupported;
use crate::input::Source;
use crate::job::Job;

/// A line such as `TRANSITIONS 24`.
pub struct Count {
    pub line: HeaderLine,
    pub number: u64,
}

/// A `.tra`.
pub struct Transitions<'a> {
    pub body: Section<'a>,
    /// Where the number of states is declared, or else the first line.
    pub states: Count,
    pub entries: Option<Count>,
    pub model_type: Option<ModelType>,
    /// In Storm's form, the last state that has transitions.
    pub last_source: Option<u64>,
}

/// A `.lab`.
pub struct Labels<'a> {
    pub body: Section<'a>,
    pub names: Vec<String>,
    /// The place of each name.
    pub places: HashMap<Box<[u8]>, usize>,
}

/// A file of state rewards or of transition rewards.
pub struct Rewards<'a> {
    pub body: Section<'a>,
    pub entries: Option<Count>,
}

fn whole(source: &Source, dialect: Dialect) -> Section<'_> {
    let mut section = Section::whole(source);
    if dialect == Dialect::Mrmc {
        section.key = |line| leading_number(line).map(|state| state.saturating_sub(1));
    }
    section
}

/// Takes the next line if it starts with a letter, as no line of a body does.
fn take_words(body: &mut Section) -> Result<Option<HeaderLine>> {
    let start = body.lines.start;
    let is_words = |line: &HeaderLine| line.text.trim_start().starts_with(char::is_alphabetic);
    let line = body.take_header()?.0.filter(is_words);
    if line.is_none() {
        body.lines.start = start;
    }
    Ok(line)
}

fn first_word(line: &HeaderLine) -> &str {
    line.text.split_whitespace().next().unwrap_or_default()
}

impl Count {
    fn parse(line: HeaderLine, keyword: &str) -> Result<Self> {
        let word = first_word(&line);
        if !word.eq_ignore_ascii_case(keyword) {
            return Err(line.error(format!("expected `{keyword}` and a number")));
        }
        let rest = &line.text.trim_start()[word.len()..];
        let number = line.integer(rest.split('#').next().unwrap_or_default())?;
        Ok(Self { line, number })
    }
}

impl<'a> Transitions<'a> {
    pub fn read(source: &'a Source, dialect: Dialect, job: &Job) -> Result<Self> {
        let body = whole(source, dialect);
        match dialect {
            Dialect::Storm => Self::of_storm(body, job),
            Dialect::Mrmc => Self::of_mrmc(body),
        }
    }

    fn of_mrmc(mut body: Section<'a>) -> Result<Self> {
        let source = body.source;
        let mut count = |keyword: &str| {
            let (line, comments) = body.take_header()?;
            if let Some(actions) = comments
                .iter()
                .find(|line| line.text.contains("DECLARATION"))
            {
                return Err(actions.error(unsupported("a CTMDP of MRMC")));
            }
            let line = line.ok_or_else(|| source.error(format!("the line `{keyword}` is missing")));
            Count::parse(line?, keyword)
        };
        Ok(Self {
            states: count("STATES")?,
            entries: Some(count("TRANSITIONS")?),
            model_type: None,
            last_source: None,
            body,
        })
    }

    fn of_storm(mut body: Section<'a>, job: &Job) -> Result<Self> {
        let first = Section::whole(body.source).take_header()?.0;
        let line = first.ok_or_else(|| body.source.error("the file is empty"))?;
        let hint = take_words(&mut body)?.map(|line| first_word(&line).to_ascii_lowercase());
        let model_type = match (hint.as_deref(), job.options.model_type) {
            (Some("dtmc"), _) => ModelType::Dtmc,
            (Some("ctmc"), _) => ModelType::Ctmc,
            (Some("mdp"), _) => ModelType::Mdp,
            (Some("ctmdp"), _) => return Err(line.error(unsupported("a CTMDP"))),
            (Some("ma"), _) => ModelType::Ma,
            (
                None,
                Some(told @ (ModelType::Dtmc | ModelType::Ctmc | ModelType::Mdp | ModelType::Ma)),
            ) => told,
            _ => {
                return Err(line.error(
                    "expected the model's type: dtmc, ctmc, mdp or ma; where the line is missing, give --type",
                ));
            }
        };
        let mut highest = [None; 2];
        map_in_order(
            job.threads,
            own_spans(&body, "counting states", job)?,
            || (),
            |(), span| span.map(|span| highest_states(&span, model_type)),
            |found: [Option<u64>; 2]| {
                highest = [0, 1].map(|end| found[end].max(highest[end]));
                Ok(())
            },
        )?;
        for found in job.gather(highest)? {
            highest = [0, 1].map(|end| found[end].max(highest[end]));
        }
        let last_source = highest[0].ok_or_else(|| line.error("no transition follows"))?;
        Ok(Self {
            body,
            states: Count {
                line,
                number: last_source.max(highest[1].unwrap_or(0)).saturating_add(1),
            },
            entries: None,
            model_type: Some(model_type),
            last_source: Some(last_source),
        })
    }
}

impl<'a> Labels<'a> {
    pub fn read(source: &'a Source, dialect: Dialect) -> Result<Self> {
        let mut body = whole(source, dialect);
        let (mut names, mut places, mut is_open) = (Vec::new(), HashMap::default(), false);
        let is_closed = body.take_lines(|line| {
            let mut words = line.text.split_whitespace();
            while let Some(word) = words.next() {
                // MRMC's own examples have `# END`.
                let keyword = match word {
                    "#" => words.next(),
                    _ => word.strip_prefix('#'),
                };
                match keyword {
                    Some(keyword) if keyword.eq_ignore_ascii_case("DECLARATION") => is_open = true,
                    Some(keyword) if keyword.eq_ignore_ascii_case("END") && is_open => {
                        return match words.next() {
                            Some(more) => Err(line.error_at(more, "expected the end of the line")),
                            None => Ok(true),
                        };
                    }
                    _ if word.starts_with('#') => break,
                    _ if !is_open => return Err(line.error("expected `#DECLARATION`")),
                    _ if places.insert(word.as_bytes().into(), names.len()).is_some() => {
                        let cause = format!("the label {} is declared twice", quote(word));
                        return Err(line.error_at(word, cause));
                    }
                    _ => names.push(word.to_owned()),
                }
            }
            Ok(false)
        })?;
        match is_closed {
            true => Ok(Self {
                body,
                names,
                places,
            }),
            false => {
                Err(source
                    .error("expected the names of the labels between `#DECLARATION` and `#END`"))
            }
        }
    }
}

impl<'a> Rewards<'a> {
    /// Takes off the lines that MRMC's impulse rewards start with, and Storm's name of the type.
    pub fn read(source: &'a Source, dialect: Dialect) -> Result<Self> {
        let (mut body, mut entries) = (whole(source, dialect), None);
        for _ in 0..2 {
            let Some(line) = take_words(&mut body)? else {
                break;
            };
            match first_word(&line).to_ascii_lowercase().as_str() {
                "transitions" => entries = Some(Count::parse(line, "TRANSITIONS")?),
                "states" | "dtmc" | "ctmc" | "mdp" | "ma" => {}
                _ => return Err(line.error("expected a state's number")),
            }
        }
        Ok(Self { body, entries })
    }
}
