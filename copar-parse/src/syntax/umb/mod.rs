//! The unified Markov binary format, UMB, version 1: a tar file of arrays that `index.json` describes.
//!
//! The [`reader`] unpacks the [`archive`], opens as a [`model`] the [`arrays`] that its [`index`]
//! lists, and reads their [`values`]. It shares the packing of [`valuations`] with the [`printer`].

mod archive;
mod arrays;
mod index;
mod model;
mod printer;
mod reader;
mod valuations;
mod values;

pub use printer::print;
pub use reader::read;

const INDEX: &str = "index.json";
const STATE_CHOICES: &str = "state-to-choices.bin";
const CHOICE_BRANCHES: &str = "choice-to-branches.bin";
const TARGETS: &str = "branch-to-target.bin";
const PROBABILITIES: &str = "branch-to-probability.bin";
const EXIT_RATES: &str = "state-to-exit-rate.bin";
const INITIAL: &str = "state-is-initial.bin";
const OBSERVATIONS: &str = "observations/states/values.bin";
const MARKOVIAN: &str = "state-is-markovian.bin";

/// The identifier of a label of our own, which marks the loops that were added to deadlocks.
const ADDED_LOOPS: &str = "copar-added-loops";

/// The packed valuations of `entities`, which are `states` or `observations`.
fn valuations_file(entities: &str) -> String {
    format!("valuations/{entities}/valuations.bin")
}

/// The values of the annotation `id` of a `group`, for `entities` such as `states`.
fn annotation_file(group: &str, id: &str, entities: &str) -> String {
    format!("annotations/{group}/{id}/{entities}/values.bin")
}

/// The actions of `entities`, where their names start, and the names' bytes.
fn action_files(entities: &str) -> [String; 3] {
    ["values", "string-mapping", "strings"].map(|file| format!("actions/{entities}/{file}.bin"))
}
