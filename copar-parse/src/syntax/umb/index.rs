//! `index.json`, as far as copar reads and writes it.

use std::collections::BTreeMap;

use copar_formats::schema::ModelType;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::import::unsupported;

pub const VERSION: u32 = 1;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Index {
    pub format_version: u32,
    #[serde(default)]
    pub format_revision: u32,
    #[serde(default)]
    pub file_data: serde_json::Value,
    pub transition_system: TransitionSystem,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annotations: Option<Annotations>,
    /// Valuations are optional, so they are decoded apart, and any trouble there is not fatal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valuations: Option<serde_json::Value>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct TransitionSystem {
    pub time: String,
    #[serde(rename = "#players")]
    pub players: u64,
    #[serde(rename = "#states")]
    pub states: u64,
    #[serde(rename = "#initial-states", default)]
    pub initial_states: u64,
    #[serde(rename = "#choices")]
    pub choices: u64,
    #[serde(rename = "#choice-actions", default)]
    pub choice_actions: u64,
    #[serde(rename = "#branches")]
    pub branches: u64,
    #[serde(rename = "#branch-actions", default)]
    pub branch_actions: u64,
    #[serde(rename = "#observations", default)]
    pub observations: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observations_apply_to: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch_probability_type: Option<Type>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exit_rate_type: Option<Type>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observation_probability_type: Option<Type>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Annotations {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub aps: BTreeMap<String, Annotation>,
    /// PRISM numbers them in the file's order.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub rewards: IndexMap<String, Annotation>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Annotation {
    pub alias: Option<String>,
    pub applies_to: Vec<String>,
    #[serde(rename = "type")]
    pub value_type: Type,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_type: Option<Type>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Type {
    #[serde(rename = "type")]
    pub name: String,
    /// In bits.
    pub size: Option<u64>,
}

impl Type {
    pub fn new(name: &str, size: u64) -> Self {
        Self {
            name: name.into(),
            size: Some(size),
        }
    }

    /// The size, given or by default.
    pub fn bits(&self) -> u64 {
        self.size.unwrap_or(match self.name.as_str() {
            "bool" => 1,
            "rational" | "double-interval" => 128,
            "rational-interval" => 256,
            _ => 64,
        })
    }
}

impl Annotation {
    pub fn applies_to(&self, entities: &str) -> bool {
        self.applies_to.iter().any(|own| own == entities)
    }
}

impl TransitionSystem {
    /// The type, or why there is none that copar reads.
    pub fn model_type(&self) -> Result<ModelType, String> {
        let is_interval = |own: &Option<Type>| own.iter().any(|own| own.name.ends_with("interval"));
        let model_type = self.type_without_intervals()?;
        match is_interval(&self.branch_probability_type) || is_interval(&self.exit_rate_type) {
            true => model_type
                .with_intervals()
                .ok_or_else(|| unsupported(&format!("an interval {model_type}"))),
            false => Ok(model_type),
        }
    }

    fn type_without_intervals(&self) -> Result<ModelType, String> {
        let has_probabilities = self.branch_probability_type.is_some();
        let kind = match (self.time.as_str(), self.players, self.observations) {
            (_, 2.., _) => "a game",
            ("urgent-stochastic", _, 0) if has_probabilities => return Ok(ModelType::Ma),
            ("urgent-stochastic", ..) => {
                "a Markov automaton with observations, or without probabilities"
            }
            ("stochastic", 1, _) => "a CTMDP",
            ("stochastic", 0, 0) if has_probabilities => return Ok(ModelType::Ctmc),
            ("discrete", 0, 0) if has_probabilities => return Ok(ModelType::Dtmc),
            ("discrete", 1, 0) if has_probabilities => return Ok(ModelType::Mdp),
            ("discrete", 1, 0) => return Ok(ModelType::Lts),
            ("discrete" | "stochastic", 0, 0) => "a Markov chain without probabilities",
            ("discrete" | "stochastic", 0, _) => "a hidden Markov model",
            ("discrete", ..) if !has_probabilities => "an LTS with observations",
            ("discrete", ..) if self.observation_probability_type.is_some() => {
                "a POMDP with random observations"
            }
            ("discrete", ..) if self.observations_apply_to.as_deref() == Some("states") => {
                return Ok(ModelType::Pomdp);
            }
            ("discrete", ..) => "a POMDP whose observations are not those of states",
            _ => "a model with an unknown kind of time",
        };
        Err(unsupported(kind))
    }
}
