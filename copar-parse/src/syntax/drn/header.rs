//! What a DRN file offers: its directives, and the labels and rewards that only its body shows.

use copar_formats::parallel::map_in_order;
use copar_formats::schema::{ModelType, Reward};
use indexmap::IndexSet;

use super::ALL_LABELS;
use crate::error::{Error, Result, quote};
use crate::import::plan::MAX_COLUMNS;
use crate::import::scanner::Scanner;
use crate::import::section::{HeaderLine, Section};
use crate::import::span::Span;
use crate::import::{unsupported, unsupported_type};
use crate::job::Job;

pub type LabelSet = IndexSet<Box<[u8]>, foldhash::fast::RandomState>;

/// A count, and the line that declares it.
pub struct Count(pub u64, pub HeaderLine);

pub struct Header {
    pub model_type: ModelType,
    pub states: Count,
    pub choices: Option<Count>,
    pub labels: LabelSet,
    pub rewards: Vec<Reward>,
}

#[derive(Default)]
struct Directives {
    model_type: Option<ModelType>,
    states: Option<Count>,
    choices: Option<Count>,
    reward_names: Option<HeaderLine>,
    labels: Option<HeaderLine>,
    /// The directive whose value is on the next line.
    open: Option<String>,
}

/// What some lines of the body use.
#[derive(Default)]
struct Usage {
    labels: LabelSet,
    /// For each structure, whether a state and whether an action has a reward.
    rewards: Vec<[bool; 2]>,
    /// The first list such as `[0,5]`. It is an error unless the header names a structure for each number.
    doubtful_list: Option<Error>,
}

impl Header {
    /// Takes the directives off `section`, and looks through the rest.
    pub fn read(section: &mut Section, job: &Job) -> Result<Self> {
        let mut directives = Directives::default();
        let has_model = section.take_lines(|line| directives.read(line))?;
        let lacks = |what: &str| section.source.error(format!("the header lacks {what}"));
        if !has_model {
            return Err(lacks("@model; the file was probably cut short"));
        }
        let model_type = directives.model_type.ok_or_else(|| lacks("@type"))?;
        let states = directives.states.ok_or_else(|| lacks("@nr_states"))?;
        let mut usage = Usage::default();
        if let Some(line) = &directives.labels {
            let mut rest = line.text.trim_start()[ALL_LABELS.len()..]
                .trim_start()
                .as_bytes();
            while let Some((label, length)) = first_label(rest) {
                usage.labels.insert(label.into());
                rest = rest[length..].trim_ascii_start();
            }
        }
        let spans = section.spans("collecting labels", job.progress);
        map_in_order(
            job.threads,
            spans,
            || (),
            |(), span: Result<Span>| Usage::of(span?, model_type),
            |found| -> Result<()> {
                usage.add(found);
                Ok(())
            },
        )?;
        let names = reward_names(directives.reward_names.as_ref(), usage.rewards.len())?;
        if let Some(error) = usage
            .doubtful_list
            .filter(|_| names.iter().any(String::is_empty))
        {
            return Err(error);
        }
        usage.rewards.resize(names.len(), [false; 2]);
        let reward = |(name, [on_states, on_choices]): (String, [bool; 2])| Reward {
            name,
            on_states,
            on_choices,
        };
        let rewards = names.into_iter().zip(usage.rewards).map(reward).collect();
        Ok(Self {
            model_type,
            states,
            choices: directives.choices,
            labels: usage.labels,
            rewards,
        })
    }
}

impl Directives {
    /// Returns whether the line ends the header.
    fn read(&mut self, line: HeaderLine) -> Result<bool> {
        let text = line.text.trim_start();
        if text.starts_with(ALL_LABELS) {
            self.labels = Some(line);
        } else if let Some(directive) = text.strip_prefix('@') {
            let (name, value) = directive.split_once(':').unwrap_or((directive, ""));
            return self.directive(name.trim(), value.trim(), &line);
        } else if !text.is_empty() && !text.starts_with("//") {
            match self.open.take().as_deref() {
                Some("parameters") => return Err(line.error(unsupported("a parametric model"))),
                Some("reward_models") => self.reward_names = Some(line),
                Some("nr_states") => self.states = Some(Count(line.integer(text)?, line)),
                Some("nr_choices") => self.choices = Some(Count(line.integer(text)?, line)),
                _ => return Err(line.error("expected a directive such as @type or @model")),
            }
        }
        Ok(false)
    }

    fn directive(&mut self, name: &str, value: &str, line: &HeaderLine) -> Result<bool> {
        self.open = None;
        match (name, value) {
            ("type", _) => {
                let types = [
                    ModelType::Dtmc,
                    ModelType::Ctmc,
                    ModelType::Mdp,
                    ModelType::Pomdp,
                ];
                let known = types
                    .into_iter()
                    .find(|known| known.to_string().eq_ignore_ascii_case(value));
                self.model_type =
                    Some(known.ok_or_else(|| line.error_at(value, unsupported_type(value)))?);
            }
            ("value_type", "double" | "rational") | ("model", "") => {}
            ("value_type", "parametric") | ("placeholders", _) => {
                return Err(line.error(unsupported("a parametric model")));
            }
            ("value_type", _) if value.contains("interval") => {
                return Err(line.error(unsupported("an interval model")));
            }
            ("parameters" | "reward_models" | "nr_states" | "nr_choices", "") => {
                self.open = Some(name.into())
            }
            _ => {
                return Err(line.error(format!(
                    "{} is not a directive of DRN",
                    quote(line.text.trim())
                )));
            }
        }
        Ok(name == "model")
    }
}

/// A space follows each name, so an unnamed structure shows only as a gap, or by its column.
fn reward_names(line: Option<&HeaderLine>, columns: usize) -> Result<Vec<String>> {
    let text = line.map_or("", |line| &line.text);
    let mut names: Vec<_> = text.split_whitespace().map(str::to_owned).collect();
    if names.len() < columns {
        names = text.split([' ', '\t']).map(str::to_owned).collect();
        if let Some(line) = line.filter(|_| names.len() > columns) {
            return Err(line.error(format!("the states have {columns} rewards, and the spaces here leave open which are unnamed")));
        }
        names.resize(columns, String::new());
    }
    Ok(names)
}

/// The label, bare or quoted, that `text` starts with, and its length there.
fn first_label(text: &[u8]) -> Option<(&[u8], usize)> {
    match text {
        [b'"', rest @ ..] => memchr::memchr2(b'"', b'\n', rest)
            .filter(|&end| rest[end] == b'"')
            .map(|end| (&rest[..end], end + 2)),
        _ => {
            let length = text
                .iter()
                .take_while(|&&byte| byte > b' ' && byte != b'"')
                .count();
            (length > 0).then(|| (&text[..length], length))
        }
    }
}

/// Reads the labels that end a state's line.
pub fn read_labels<'a>(scanner: &mut Scanner<'a>, mut each: impl FnMut(&'a [u8])) -> Result<()> {
    while scanner.peek() != b'\n' {
        let (label, length) = first_label(scanner.upcoming())
            .ok_or_else(|| scanner.expected("a label, bare or between two quotes"))?;
        each(label);
        scanner.skip(length);
    }
    scanner.end_line()
}

/// Reads `[reward, reward]` if it is there, and returns how many rewards it has.
pub fn read_rewards<'a>(
    scanner: &mut Scanner<'a>,
    mut each: impl FnMut(usize, &'a [u8]) -> std::result::Result<(), String>,
) -> Result<usize> {
    let mut count = 0;
    let mut more = scanner.eat(b'[');
    while more {
        let place = scanner.place();
        let result = match scanner.token_until(|byte| byte == b',' || byte == b']') {
            _ if count == MAX_COLUMNS => Err(format!("there are more than {MAX_COLUMNS} rewards")),
            [b'[', ..] => Err(unsupported("an interval model")),
            token => each(count, token),
        };
        result.map_err(|cause| scanner.error_at(place, cause))?;
        count += 1;
        more = scanner.eat(b',');
        if !more {
            scanner.expect(b']')?;
        }
    }
    Ok(count)
}

impl Usage {
    fn of(span: Span, model_type: ModelType) -> Result<Self> {
        let (spans, mut usage) = ([span], Self::default());
        let scanner = &mut Scanner::new(&spans, 0);
        while scanner.next_line() {
            if scanner.peek().is_ascii_digit() {
                scanner.skip_line();
            } else if scanner.eat_keyword(b"state") {
                scanner.token();
                for (mark, wanted) in [(b'!', ModelType::Ctmc), (b'{', ModelType::Pomdp)] {
                    if scanner.peek() == mark {
                        if model_type != wanted {
                            return Err(scanner.error_at(
                                scanner.place(),
                                format!("only a state of a {wanted} has this field"),
                            ));
                        }
                        scanner.token();
                    }
                }
                usage.note_rewards(scanner, 0)?;
                read_labels(scanner, |label| {
                    if !usage.labels.contains(label) {
                        usage.labels.insert(label.into());
                    }
                })?;
            } else if scanner.eat_keyword(b"action") {
                scanner.token();
                usage.note_rewards(scanner, 1)?;
                scanner.skip_line();
            } else {
                return Err(scanner.expected("`state`, `action` or a transition"));
            }
        }
        Ok(usage)
    }

    fn note_rewards(&mut self, scanner: &mut Scanner, place: usize) -> Result<usize> {
        if scanner.peek() == b'[' && self.doubtful_list.is_none() {
            let list = scanner
                .rest_of_line()
                .split(|&byte| byte == b']')
                .next()
                .unwrap_or_default();
            if list
                .windows(3)
                .any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']))
            {
                let cause =
                    "a list of rewards has a decimal comma, or lacks the space after a comma";
                self.doubtful_list = Some(scanner.error_at(scanner.place(), cause));
            }
        }
        read_rewards(scanner, |structure, token| {
            if structure == self.rewards.len() {
                self.rewards.push([false; 2]);
            }
            self.rewards[structure][place] |= token != b"0";
            Ok(())
        })
    }

    fn add(&mut self, other: Self) {
        self.labels.extend(other.labels);
        self.doubtful_list = self.doubtful_list.take().or(other.doubtful_list);
        self.rewards
            .resize(self.rewards.len().max(other.rewards.len()), [false; 2]);
        for (own, other) in self.rewards.iter_mut().zip(other.rewards) {
            *own = [own[0] | other[0], own[1] | other[1]];
        }
    }
}
