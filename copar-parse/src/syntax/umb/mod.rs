//! The unified Markov binary format, UMB, version 1: a tar file of arrays that `index.json` describes.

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
const VALUATIONS: &str = "valuations/states/valuations.bin";

/// The values of the annotation `id` of a `group`, for `entities` such as `states`.
fn annotation_file(group: &str, id: &str, entities: &str) -> String {
    format!("annotations/{group}/{id}/{entities}/values.bin")
}

/// The actions of `entities`, where their names start, and the names' bytes.
fn action_files(entities: &str) -> [String; 3] {
    ["values", "string-mapping", "strings"].map(|file| format!("actions/{entities}/{file}.bin"))
}
