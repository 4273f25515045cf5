//! `manifest.json`: what a shard directory holds.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::assignment::Assignment;
use super::encoding::Encoding;
use crate::container::frame::{FORMAT_VERSION, FileKind, Fingerprint, NEWEST_VERSION};
use crate::model::functor::{Functor, ROOT};
use crate::model::schema::Schema;
use crate::model::sorts::{Desorted, targets};
use crate::{Cause, Error, MAX_STATES, Malformed, Result};

/// The manifest's name in its directory.
pub const MANIFEST: &str = "manifest.json";

/// The most shards, and the most workers: a worker's number travels in 16 bits.
pub const MAX_WORKERS: usize = u16::MAX as usize;

/// The most states and ghosts of one worker: local numbers have 32 bits.
pub const MAX_SLOTS: u64 = u32::MAX as u64 - 1;

const FORMAT: &str = "copar-shards";

/// The model and how it was split.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// The model that was split.
    pub fingerprint: Fingerprint,
    /// The number of states.
    pub states: u64,
    /// How often states occur as successors.
    pub edges: u64,
    /// The edges whose ends are in different shards.
    pub cut_edges: u64,
    /// The cut edges as a share of all.
    pub cut: f64,
    /// The edges of the largest shard over the mean: 1 is perfect.
    pub balance: f64,
    /// The name of the strategy.
    pub strategy: String,
    /// Which shard owns a state.
    pub assignment: Assignment,
    /// The shards in order.
    pub shards: Vec<ShardSummary>,
    /// The type of each state's value.
    pub functor: Functor,
    /// The number of values of each node of the functor.
    pub rows: Vec<u64>,
    /// For an imported model, what the functor's parts mean. Only narrowing needs it, and release
    /// 0.1.0 neither writes nor reads it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<Schema>,
}

/// One shard and its in-set manifest.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShardSummary {
    /// The states that it owns.
    pub states: u64,
    /// The edges from those.
    pub edges: u64,
    /// The edges into other shards.
    pub cut_edges: u64,
    /// The states of other shards that it reads.
    pub ghosts: u64,
    /// The slot of its first own state.
    pub first_own_slot: u64,
    /// The sizes of its in-sets, added: how many ghosts other shards have of its states.
    pub in_set_entries: u64,
    /// The footer checksum of the shard.
    #[serde(with = "hexadecimal")]
    pub shard_checksum: u64,
    /// The footer checksum of the in-set manifest.
    #[serde(with = "hexadecimal")]
    pub in_sets_checksum: u64,
}

impl ShardSummary {
    /// Its states and its ghosts.
    pub fn slots(&self) -> u64 {
        self.states + self.ghosts
    }

    /// Whether the `count` slots from `first` on are all ghosts.
    pub(crate) fn has_ghosts_at(&self, first: u64, count: u64) -> bool {
        let end = first.saturating_add(count);
        end <= self.first_own_slot
            || (first >= self.first_own_slot + self.states && end <= self.slots())
    }
}

/// Many JSON readers round integers above 2^53.
mod hexadecimal {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(number: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{number:016x}"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        u64::from_str_radix(&String::deserialize(deserializer)?, 16)
            .map_err(serde::de::Error::custom)
    }
}

#[derive(Deserialize)]
struct Head {
    format: String,
    version: u32,
}

/// The file of shard `index` in `directory`.
pub fn shard_path(directory: &Path, index: usize) -> PathBuf {
    directory.join(format!("shard-{index}.cps"))
}

/// The in-set manifest of shard `index` in `directory`.
pub fn in_sets_path(directory: &Path, index: usize) -> PathBuf {
    directory.join(format!("shard-{index}.cpi"))
}

/// The first lines, whose checksum covers the `rest` of the text.
fn head(version: u32, rest: &str) -> String {
    let checksum = xxh3_64(rest.as_bytes());
    format!(
        "{{\n  \"format\": \"{FORMAT}\",\n  \"version\": {version},\n  \"checksum\": \"{checksum:016x}\","
    )
}

impl Manifest {
    /// Describes `model` as its own only shard.
    pub fn of_whole(model: &Encoding) -> Self {
        let (states, edges) = (model.states(), targets(model.functor(), model.rows()));
        Self {
            fingerprint: model.fingerprint(),
            states,
            edges,
            cut_edges: 0,
            cut: 0.0,
            balance: 1.0,
            strategy: "contiguous".into(),
            assignment: Assignment::Contiguous {
                bounds: vec![0, states],
            },
            shards: vec![ShardSummary {
                states,
                edges,
                shard_checksum: model.frames().checksum(),
                ..ShardSummary::default()
            }],
            functor: model.functor().clone(),
            rows: model.rows().to_vec(),
            schema: model.description().schema.clone(),
        }
    }

    /// The text of `manifest.json`.
    pub fn to_text(&self) -> String {
        let fields =
            serde_json::to_string_pretty(self).expect("a manifest has only strings as keys");
        let rest = format!("{}\n", &fields[1..]);
        let version = match self.functor.has_intervals() {
            true => NEWEST_VERSION,
            false => FORMAT_VERSION,
        };
        head(version, &rest) + &rest
    }

    /// Reads and validates the manifest of `directory`.
    pub fn open(directory: &Path) -> Result<Self> {
        if directory.is_file() {
            return Err(not_a_directory(directory));
        }
        let path = directory.join(MANIFEST);
        let bytes = std::fs::read(&path).map_err(Error::io(&path))?;
        let text = String::from_utf8_lossy(&bytes);
        let unusable = |why: &dyn std::fmt::Display| {
            Error::unusable(&path, format!("{why}; run copar-shard again"))
        };
        let Head { format, version } =
            serde_json::from_slice(text.as_bytes()).map_err(|fault| unusable(&fault))?;
        if format == FORMAT && version > NEWEST_VERSION {
            return Err(Error::new(&path, Cause::Newer(version)));
        }
        if text
            .split_at_checked(head(version, "").len())
            .is_none_or(|(first, rest)| version == 0 || first != head(version, rest))
        {
            return Err(unusable(&"the manifest does not match its checksum"));
        }
        let manifest: Self =
            serde_json::from_slice(text.as_bytes()).map_err(|fault| unusable(&fault))?;
        manifest.validate().map_err(|fault| unusable(&fault))?;
        Ok(manifest)
    }

    fn validate(&self) -> std::result::Result<(), Malformed> {
        self.functor.validate()?;
        if self.rows.len() != self.functor.nodes().len()
            || self.rows[ROOT] != self.states
            || self.states > MAX_STATES
        {
            return Err("the row counts do not fit the functor".into());
        }
        if (self.schema.as_ref()).is_some_and(|schema| schema.functor() != self.functor) {
            return Err("the functor is not that of the schema".into());
        }
        let count = self.shards.len();
        if !(1..=MAX_WORKERS).contains(&count)
            || self.assignment.shards() != count
            || !self.assignment.covers(self.states)
        {
            return Err("the assignment does not fit the shards".into());
        }
        for (index, shard) in self.shards.iter().enumerate() {
            if shard.states != self.assignment.owned_before(index, self.states)
                || shard.ghosts > self.states - shard.states
                || shard.first_own_slot > shard.ghosts
                || shard.slots() > MAX_SLOTS
            {
                return Err(Malformed(format!(
                    "the sizes of shard {index} do not fit the assignment"
                )));
            }
        }
        Ok(())
    }

    /// The sorts and their sizes.
    pub fn desorted(&self) -> Desorted {
        Desorted::count(&self.functor, &self.rows)
    }
}

fn not_a_directory(file: &Path) -> Error {
    let found = FileKind::of_file(file).map_or("a file", FileKind::description);
    Error::unusable(
        file,
        format!("expected a directory of shards from copar-shard, but this is {found}"),
    )
}
