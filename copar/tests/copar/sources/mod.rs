//! Models that are read from their source in PRISM's language.

mod faults;
mod meaning;
mod questions;

use crate::sandbox::Sandbox;

/// The lines of the source's model in PRISM's explicit syntax, without the comments.
#[track_caller]
fn exported(source: &str, flags: &str, ending: &str) -> Vec<String> {
    let sandbox = Sandbox::with(&[("m.prism", source)]);
    sandbox.expect(0, &format!("convert m.prism --fractions -o m.tra {flags}"));
    let text = sandbox.read(&format!("m.{ending}"));
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.skip(1).map(str::to_owned).collect()
}
