//! The sections of a `.pexp`, and the first lines of each kind of file.

use copar_formats::progress::Silent;
use copar_formats::schema::ModelType;
use indexmap::IndexMap;

use super::{Kind, REWARD_STRUCTURE};
use crate::error::{Result, quote};
use crate::import::scanner::Scanner;
use crate::import::section::{HeaderLine, Section, leading_number, set_apart};
use crate::import::{unsupported, unsupported_type};
use crate::input::Source;

/// Each section is a stream with a buffer of its own.
const MAX_SECTIONS: usize = 1000;

/// The body of a `.tra`, a `.srew` or a `.trew`, and the counts above it.
pub struct Counted<'a> {
    pub body: Section<'a>,
    pub header: HeaderLine,
    pub states: u64,
    pub choices: Option<u64>,
    pub entries: u64,
    pub observations: Option<u64>,
    pub comments: Vec<HeaderLine>,
    /// The model type or the reward structure, where a comment names it.
    name: Option<(String, HeaderLine)>,
}

/// A `.lab`.
pub struct Labels<'a> {
    pub body: Section<'a>,
    /// By the index that the file gives each.
    pub names: IndexMap<u64, String, foldhash::fast::RandomState>,
}

/// A `.sta` or an `.obs`.
pub struct Valuations<'a> {
    pub body: Section<'a>,
    pub variables: Vec<String>,
}

/// What follows `title` in a comment that starts with it.
fn after_title<'a>(comment: &'a str, title: &str) -> Option<&'a str> {
    let mut rest = comment.trim().strip_prefix('#')?;
    for word in title.split(' ') {
        let (start, later) = rest.trim_start().split_at_checked(word.len())?;
        rest = start.eq_ignore_ascii_case(word).then_some(later)?;
    }
    Some(rest.trim())
}

/// The name in `# Transitions (MDP)`; empty without one.
fn named_type(comment: &str) -> Option<&str> {
    match after_title(comment, Kind::Transitions.title())? {
        "" => Some(""),
        rest => Some(rest.strip_prefix('(')?.strip_suffix(')')?.trim()),
    }
}

/// The name in `# Reward structure "time"`; empty without one.
fn named_structure(comment: &str) -> Option<&str> {
    match after_title(comment, REWARD_STRUCTURE)?
        .trim_start_matches(':')
        .trim_start()
    {
        "" => Some(""),
        rest => rest.strip_prefix('"')?.strip_suffix('"'),
    }
}

/// The sections of a file that holds several. Lines before any title are transitions.
pub fn sections(source: &Source) -> Result<Vec<(Kind, Section<'_>)>> {
    let mut starts = Vec::new();
    let (mut structure_line, mut has_untitled) = (None, false);
    for block in source.blocks("", &Silent) {
        let block = block?;
        if !starts.is_empty() && memchr::memchr(b'#', block.bytes()).is_none() {
            continue;
        }
        for (number, (_, line)) in (block.first_line()..).zip(block.lines()) {
            let line = line.trim_ascii();
            let Some(comment) = line
                .starts_with(b"#")
                .then(|| String::from_utf8_lossy(line))
            else {
                has_untitled |= starts.is_empty() && !line.is_empty();
                continue;
            };
            let is_title = |kind: &Kind| match kind {
                Kind::Transitions => named_type(&comment).is_some(),
                _ => after_title(&comment, kind.title()) == Some(""),
            };
            if named_structure(&comment).is_some() {
                structure_line = Some(number);
            } else if let Some(kind) = Kind::ALL.into_iter().find(is_title) {
                starts.push((
                    kind,
                    structure_line
                        .take()
                        .filter(|_| kind.is_rewards())
                        .unwrap_or(number),
                ));
            }
        }
    }
    if has_untitled || starts.is_empty() {
        starts.insert(0, (Kind::Transitions, 1));
    }
    let ends = starts
        .iter()
        .skip(1)
        .map(|&(_, start)| start)
        .chain([u64::MAX]);
    if starts.len() > MAX_SECTIONS {
        return Err(source.error(format!("the file has more than {MAX_SECTIONS} sections")));
    }
    let section = |(&(kind, start), end)| (kind, Section::new(source, start..end));
    let mut sections: Vec<_> = starts.iter().zip(ends).map(section).collect();
    set_apart(
        &mut sections[1..]
            .iter_mut()
            .map(|(_, section)| section)
            .collect::<Vec<_>>(),
    )?;
    Ok(sections)
}

fn header(section: &mut Section, what: &str) -> Result<(HeaderLine, Vec<HeaderLine>)> {
    let (header, comments) = section.take_header()?;
    let header = header.ok_or_else(|| {
        section.source.error(format!(
            "the line with {what} is missing; the file was probably cut short"
        ))
    })?;
    Ok((header, comments))
}

impl<'a> Counted<'a> {
    pub fn read(mut body: Section<'a>, kind: Kind) -> Result<Self> {
        let (header, comments) = header(&mut body, "the counts")?;
        let name_in = if kind == Kind::Transitions {
            named_type
        } else {
            named_structure
        };
        let named = |comment: &HeaderLine| {
            Some((
                name_in(&comment.text)
                    .filter(|name| !name.is_empty())?
                    .to_owned(),
                comment.clone(),
            ))
        };
        let name = comments.iter().find_map(named);
        if kind == Kind::Transitions {
            name.iter()
                .try_for_each(|(name, line)| model_type(name, line).map(drop))?;
            if header
                .text
                .split_whitespace()
                .next()
                .is_some_and(|states| states.contains(':'))
            {
                return Err(header.error(unsupported("a game")));
            }
        }
        let words = header
            .text
            .split('#')
            .next()
            .unwrap_or_default()
            .split_whitespace();
        let counts = words
            .take(5)
            .map(|word| header.integer(word))
            .collect::<Result<Vec<_>>>()?;
        let (states, choices, entries, observations) = match (&counts[..], kind) {
            (&[states, entries], _) => (states, None, entries, None),
            (&[states, choices, entries], Kind::Transitions | Kind::TransitionRewards) => (states, Some(choices), entries, None),
            (&[states, choices, entries, observations], Kind::Transitions) => (states, Some(choices), entries, Some(observations)),
            (_, Kind::StateRewards) => return Err(header.error("expected two counts: the states and the rewards")),
            _ => return Err(header.error("expected the counts of the states, of the choices if there are any, and of the lines")),
        };
        Ok(Self {
            body,
            header,
            states,
            choices,
            entries,
            observations,
            comments,
            name,
        })
    }

    /// The reward structure's name; empty without one.
    pub fn structure(&self) -> &str {
        self.name.as_ref().map_or("", |(name, _)| name)
    }

    /// The type that the comment above the transitions names.
    pub fn stated_type(&self) -> Result<Option<ModelType>> {
        self.name
            .as_ref()
            .map(|(name, line)| model_type(name, line))
            .transpose()
    }

    /// Refuses counts that a model of this type does not have.
    pub fn expect_type(&self, model_type: ModelType) -> Result<()> {
        let wanted = match (model_type, self.choices, self.observations) {
            (ModelType::Ma, ..) => "no place in PRISM's files",
            (ModelType::Pomdp, _, Some(_)) => return Ok(()),
            (ModelType::Pomdp, ..) => "four counts: states, choices, transitions and observations",
            (_, choices, None) if choices.is_none() == model_type.is_chain() => return Ok(()),
            _ if model_type.is_chain() => "two counts: states and transitions",
            _ => "three counts: states, choices and transitions",
        };
        Err(self
            .header
            .error(format!("the type {model_type} has {wanted}")))
    }

    /// Whether the first transition has an interval.
    pub fn has_intervals(&self) -> Result<bool> {
        for span in self.body.spans("", &Silent) {
            if let Some(line) = span?.lines().find(|line| leading_number(line).is_some()) {
                let mut words = line.split(u8::is_ascii_whitespace);
                return Ok(words.any(|word| matches!(word, [b'[', b'0'..=b'9' | b'.', ..])));
            }
        }
        Ok(false)
    }

    /// Whether the first transition is `source choice target`, with an action at most.
    pub fn lacks_probabilities(&self) -> Result<bool> {
        for span in self.body.spans("", &Silent) {
            if let Some(line) = span?.lines().find(|line| leading_number(line).is_some()) {
                let words: Vec<_> = line
                    .split(u8::is_ascii_whitespace)
                    .filter(|word| !word.is_empty())
                    .take(5)
                    .collect();
                let is_action = |word: &[u8]| {
                    word[0].is_ascii_alphabetic()
                        || !word[0].is_ascii()
                        || matches!(word[0], b'_' | b'#')
                };
                return Ok(
                    matches!(words[..], [_, choice, _, ref rest @ ..] if !choice.contains(&b':') && rest.len() < 2 && rest.iter().all(|word| is_action(word))),
                );
            }
        }
        Ok(false)
    }

    /// Refuses a file of rewards that was made for another model than `transitions`.
    pub fn expect_same_model(&self, transitions: &Self, kind: Kind) -> Result<()> {
        if self.states == transitions.states
            && (kind == Kind::StateRewards || self.choices == transitions.choices)
        {
            return Ok(());
        }
        Err(self.header.error(format!(
            "these counts do not fit those of {}, {}; the file belongs to another model",
            transitions.body.source.path().display(),
            quote(transitions.header.text.trim())
        )))
    }
}

fn model_type(name: &str, line: &HeaderLine) -> Result<ModelType> {
    let known = ModelType::named(name);
    known.ok_or_else(|| line.error(unsupported_type(name)))
}

impl<'a> Labels<'a> {
    pub fn read(mut body: Section<'a>) -> Result<Self> {
        let mut names = IndexMap::default();
        let header = match body.take_header()? {
            (Some(header), _) => header,
            (None, comments) if !comments.is_empty() => return Ok(Self { body, names }),
            (None, _) => {
                return Err(body
                    .source
                    .error("the file is empty; it was probably cut short"));
            }
        };
        let mut rest = header.text.trim_start();
        while !rest.is_empty() {
            let declaration = rest.split_once('=').and_then(|(index, later)| {
                Some((
                    index,
                    later.trim_start().strip_prefix('"')?.split_once('"')?,
                ))
            });
            let (index, (name, later)) = declaration
                .ok_or_else(|| header.error_at(rest, "expected a label as in 0=\"init\""))?;
            if names
                .insert(header.integer(index)?, name.to_owned())
                .is_some()
            {
                return Err(header.error_at(rest, "two labels have this index"));
            }
            rest = later.trim_start();
        }
        Ok(Self { body, names })
    }
}

impl<'a> Valuations<'a> {
    pub fn read(mut body: Section<'a>) -> Result<Self> {
        let (header, _) = header(&mut body, "the variables")?;
        let list = header
            .text
            .trim()
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'));
        let list = list.ok_or_else(|| header.error("expected the variables as in (x,y)"))?;
        Ok(Self {
            body,
            variables: list
                .split_terminator(',')
                .map(|name| name.trim().to_owned())
                .collect(),
        })
    }

    /// Appends the rest of a line, which is `(value,value)`, without its spaces.
    #[inline]
    pub fn read_values(&self, scanner: &mut Scanner, out: &mut String) -> Result<()> {
        let line = scanner.rest_of_line();
        let (values, variables) = (line.trim_ascii_end(), self.variables.len());
        let commas = values.iter().filter(|&&byte| byte == b',').count();
        let (true, [b'(', .., b')'], Ok(text)) =
            (commas + 1 == variables, values, str::from_utf8(values))
        else {
            return Err(
                scanner.expected(&format!("the values of {variables} variables in brackets"))
            );
        };
        match memchr::memchr2(b' ', b'\t', values) {
            None => out.push_str(text),
            Some(_) => out.extend(text.split_ascii_whitespace()),
        }
        scanner.pass(line.len() + 1);
        Ok(())
    }
}
