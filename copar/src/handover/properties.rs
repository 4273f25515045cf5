//! The property file beside a quotient.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use copar_formats::encoding::Encoding;
use copar_formats::handover::WRITTEN_BY_COPAR;
use copar_formats::output::Output;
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

/// Lets `print` write `model` to `output`, and puts the properties beside it.
///
/// If `is_for_checker`, properties that were written for an earlier quotient are removed, since
/// their reward structures may go by other numbers.
pub fn write_with<E: From<Error>>(
    model: &Encoding,
    output: &Path,
    is_for_checker: bool,
    progress: &dyn Progress,
    print: impl FnOnce() -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    match (&model.handover().properties, beside(output)) {
        (Some(text), Some(path)) => {
            refuse_replacing(output)?;
            let mut file = Output::create(&path)?;
            file.put(text.as_bytes())?;
            print()?;
            file.commit()?;
            progress.note(&format!("wrote the properties to {}", path.display()));
        }
        (Some(_), None) => {
            progress.note("the restated properties are written only beside a quotient in a file");
            print()?;
        }
        (None, Some(path)) if is_for_checker && is_ours(&path) => {
            print()?;
            fs::remove_file(&path).map_err(Error::io(&path))?;
            let path = path.display();
            progress.note(&format!(
                "removed {path}, which was for an earlier quotient"
            ));
        }
        (None, _) => print()?,
    }
    Ok(())
}
