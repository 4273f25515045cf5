//! The property file beside a quotient.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use copar_formats::handover::WRITTEN_BY_COPAR;
use copar_formats::output::{Output, OutputSet};
use copar_formats::progress::Progress;
use copar_formats::{Error, Result};

/// Where the properties of the quotient at `output` go. A stream has no such place.
pub fn beside(output: &Path) -> Option<PathBuf> {
    let is_stream = fs::metadata(output).is_ok_and(|existing| !existing.is_file());
    if is_stream || output == Path::new("-") || output.starts_with("/dev") {
        return None;
    }
    let ending = output.extension().unwrap_or_default().to_ascii_lowercase();
    Some(
        match ending.to_str() {
            Some("gz" | "gzip" | "xz" | "zst" | "zstd") => output.with_extension(""),
            _ => output.to_owned(),
        }
        .with_extension("props"),
    )
}

fn is_ours(path: &Path) -> bool {
    let mut start = [0; WRITTEN_BY_COPAR.len()];
    path.is_file()
        && File::open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok())
        && start == WRITTEN_BY_COPAR.as_bytes()
}

/// Refuses to put properties beside `output` where they would replace the user's own.
pub fn refuse_replacing(output: &Path) -> Result<()> {
    match beside(output) {
        Some(path) if path == output || path.exists() && !is_ours(&path) => Err(Error::unusable(
            &path,
            "the quotient's properties would replace this file; choose another name for the quotient",
        )),
        _ => Ok(()),
    }
}

/// The file for the restated `properties` of a model that is being written to `output`.
///
/// If it has none and `is_for_checker`, the set removes those of an earlier quotient, since their
/// reward structures may go by other numbers.
pub fn outputs(
    properties: Option<String>,
    output: &Path,
    is_for_checker: bool,
    progress: &dyn Progress,
) -> Result<OutputSet> {
    let mut set = OutputSet::default();
    match (properties, beside(output)) {
        (Some(text), Some(path)) => {
            refuse_replacing(output)?;
            let mut file = Output::create(&path)?;
            file.put(text.as_bytes())?;
            set.add(file);
            set.note(format!("wrote the properties to {}", path.display()));
        }
        (Some(_), None) => {
            progress.note("the restated properties are written only beside a quotient in a file");
        }
        (None, Some(path)) if is_for_checker => {
            let find = move || Ok(Vec::from_iter(is_ours(&path).then(|| path.clone())));
            set.remove_leftovers(output, "which was for an earlier quotient".into(), find);
        }
        (None, _) => {}
    }
    Ok(set)
}
