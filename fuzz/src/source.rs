//! Sources in PRISM's language.

use std::fs;

use copar_formats::encoding::Encoding;
use copar_formats::progress::Silent;
use copar_formats::schema::Tool;
use copar_parse::{ImportOptions, Syntax};
use xxhash_rust::xxh3::xxh3_64;

use crate::Scratch;

/// The input is a source, and after a NUL byte a property file.
///
/// What is accepted must print, and must have the same bytes on two threads.
pub fn check(input: &[u8]) {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let scratch = Scratch::with("m.prism", parts.next().unwrap_or_default());
    let properties = parts.next().map(|text| {
        fs::write(scratch.path("m.props"), text).unwrap();
        scratch.path("m.props")
    });
    let choice = xxh3_64(input) as usize;
    let options = ImportOptions {
        from: Some(Syntax::PrismLanguage),
        max_states: Some(2000),
        tool: [None, Some(Tool::Storm)][choice & 1],
        stop_when_decided: properties.is_some() && choice & 6 == 0,
        properties,
        ..Default::default()
    };
    let parse = |name, threads| {
        let (source, output) = (scratch.path("m.prism"), scratch.path(name));
        copar_parse::parse(&source, &output, &options, threads, &Silent).ok()?;
        Some(fs::read(output).unwrap())
    };
    let Some(alone) = parse("m.cpe", 1) else {
        return;
    };
    assert!(parse("again.cpe", 2) == Some(alone));
    scratch.print_and_reread(&Encoding::open(&scratch.path("m.cpe")).unwrap(), choice);
}
