//! A UMB file's `index.json`, as far as copar reads and writes it.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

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

impl Index {
    pub fn from_json(json: &[u8]) -> serde_json::Result<Self> {
        serde_json::from_slice(json)
    }

    pub fn to_json(&self) -> serde_json::Result<Vec<u8>> {
        serde_json::to_vec_pretty(self)
    }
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
