//! What a DRN file offers: its directives, and what only its body shows.

use copar_formats::progress::Silent;
use copar_formats::schema::{ModelType, Reward, Tool};
use foldhash::HashMap;

use super::fields::first_label;
use super::survey::{LabelSet, Usage};
use super::valuations::Variables;
use super::{ALL_LABELS, AUTOMATON};
use crate::error::{Result, quote};
use crate::import::builder::Step;
use crate::import::section::{HeaderLine, Section};
use crate::import::{unsupported, unsupported_type};
use crate::job::Job;

/// PRISM starts its files with this, and lists its reward structures from the last to the first.
const BY_PRISM: &str = "// Exported by prism";
const BY_STORM: &str = "// Exported by storm";

/// A count, and the line that declares it.
pub struct Count(pub u64, pub HeaderLine);

/// The numbers that names such as `$0` stand for.
#[derive(Default)]
pub struct Placeholders(HashMap<Box<[u8]>, Box<[u8]>>);

pub struct Header {
    pub model_type: ModelType,
    pub states: Count,
    pub choices: Option<Count>,
    pub labels: LabelSet,
    /// In the model's order.
    pub rewards: Vec<Reward>,
    /// Whether a line lists its rewards in the opposite order.
    pub is_reversed: bool,
    /// The list of rewards that are all 0, which most lines have.
    pub zeros: Vec<u8>,
    pub placeholders: Placeholders,
    pub variables: Variables,
}

#[derive(Default)]
struct Directives {
    model_type: Option<ModelType>,
    has_intervals: bool,
    exporter: Option<Tool>,
    states: Option<Count>,
    choices: Option<Count>,
    reward_names: Option<HeaderLine>,
    labels: Option<HeaderLine>,
    placeholders: Placeholders,
    /// The directive whose value is on the next line.
    open: Option<String>,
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
        let mut model_type = directives.model_type.ok_or_else(|| lacks("@type"))?;
        let states = directives.states.ok_or_else(|| lacks("@nr_states"))?;
        if directives.has_intervals || starts_with_interval(section)? {
            let refusal = unsupported(&format!("an interval {model_type}"));
            model_type = model_type
                .with_intervals()
                .ok_or_else(|| section.source.error(refusal))?;
        } else if let Some(told) = job
            .options
            .model_type
            .filter(|&told| Some(told) == model_type.with_intervals())
        {
            model_type = told;
        }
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
        usage.survey(section, model_type, job)?;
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
        let mut rewards: Vec<_> = names.into_iter().zip(usage.rewards).map(reward).collect();
        if let Some(tool) = directives.exporter {
            section.source.origin.exporter.get_or_init(|| tool);
        }
        let is_reversed = directives.exporter == Some(Tool::Prism);
        if is_reversed {
            rewards.reverse();
        }
        Ok(Self {
            model_type,
            states,
            choices: directives.choices,
            labels: usage.labels,
            zeros: format!("[{}]", vec!["0"; rewards.len().max(1)].join(", ")).into(),
            rewards,
            is_reversed,
            placeholders: directives.placeholders,
            variables: usage.variables,
        })
    }
}

/// Whether the first transition has an interval. Storm did not always declare that.
fn starts_with_interval(body: &Section) -> Result<bool> {
    let Some(span) = body.spans("", &Silent).next().transpose()? else {
        return Ok(false);
    };
    let mut lines = span.lines().map(<[u8]>::trim_ascii);
    let first = lines.find(|line| line.first().is_some_and(u8::is_ascii_digit));
    Ok(first.is_some_and(|line| line.contains(&b'[')))
}

impl Placeholders {
    /// What `token` stands for, which is itself unless it is a placeholder.
    #[inline]
    pub fn resolve<'a>(&'a self, token: &'a [u8]) -> Step<&'a [u8]> {
        match token {
            [b'$', ..] => (self.0.get(token).map(|value| &**value))
                .ok_or_else(|| format!("the placeholder {} is not defined", quote(token))),
            _ => Ok(token),
        }
    }

    fn define(&mut self, line: &str) -> Step {
        let (name, value) = (line.split_once(':').filter(|_| line.starts_with('$')))
            .ok_or("expected a placeholder as in `$0 : 0.5`")?;
        let (name, value) = (name.trim(), self.resolve(value.trim().as_bytes())?.into());
        match self.0.insert(name.as_bytes().into(), value) {
            Some(_) => Err(format!("the placeholder {} is defined twice", quote(name))),
            None => Ok(()),
        }
    }
}

impl Directives {
    /// Returns whether the line ends the header.
    fn read(&mut self, line: HeaderLine) -> Result<bool> {
        let text = line.text.trim_start();
        match text {
            BY_PRISM => self.exporter = Some(Tool::Prism),
            BY_STORM => self.exporter = Some(Tool::Storm),
            _ => {}
        }
        if text.starts_with(ALL_LABELS) {
            self.labels = Some(line);
        } else if let Some(directive) = text.strip_prefix('@') {
            let (name, value) = directive.split_once(':').unwrap_or((directive, ""));
            return self.directive(name.trim(), value.trim(), &line);
        } else if !text.is_empty() && !text.starts_with("//") {
            match self.open.take_if(|open| open != "placeholders").as_deref() {
                Some("parameters") => return Err(line.error(unsupported("a parametric model"))),
                Some("reward_models") => self.reward_names = Some(line),
                Some("nr_states") => self.states = Some(Count(line.integer(text)?, line)),
                Some("nr_choices") => self.choices = Some(Count(line.integer(text)?, line)),
                _ if self.open.is_some() => self
                    .placeholders
                    .define(text)
                    .map_err(|cause| line.error(cause))?,
                _ => return Err(line.error("expected a directive such as @type or @model")),
            }
        }
        Ok(false)
    }

    fn directive(&mut self, name: &str, value: &str, line: &HeaderLine) -> Result<bool> {
        self.open = None;
        match (name, value) {
            ("type", _) => {
                let words: Vec<_> = value.split_whitespace().collect();
                let known = match words.join(" ").eq_ignore_ascii_case(AUTOMATON) {
                    true => Some(ModelType::Ma),
                    false => ModelType::named(value).filter(|&known| known != ModelType::Lts),
                };
                self.model_type =
                    Some(known.ok_or_else(|| line.error_at(value, unsupported_type(value)))?);
            }
            // Without parameters, the values of a parametric model are constants.
            ("value_type", "double" | "rational" | "parametric") | ("model", "") => {}
            ("value_type", "double-interval" | "rational-interval") => self.has_intervals = true,
            ("parameters" | "placeholders" | "reward_models" | "nr_states" | "nr_choices", "") => {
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
