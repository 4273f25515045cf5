//! Holds the scanner to `grammar.pest`: on random files and on damaged ones, both accept the same
//! texts, and read them as the same values.

mod reference;
mod sample;

use std::fs;
use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::progress::Silent;
use fastrand::Rng;

use crate::{Error, ImportOptions, PrintOptions, Weights};

/// The model in `text` as the printer writes it, or the error.
fn reprint(text: &str, directory: &Path) -> Result<String, Error> {
    let [model, encoding, printed] =
        ["m.copar", "m.cpe", "printed.copar"].map(|name| directory.join(name));
    fs::write(&model, text).unwrap();
    let import = ImportOptions {
        weights: Weights::Literal,
        ..Default::default()
    };
    crate::parse(&model, &encoding, &import, 1, &Silent)?;
    let print = PrintOptions {
        fractions: true,
        ..PrintOptions::default()
    };
    crate::print(
        &Encoding::open(&encoding).unwrap(),
        &printed,
        &print,
        1,
        &Silent,
    )
    .unwrap();
    Ok(fs::read_to_string(printed).unwrap())
}

fn definitions(printed: &str) -> &str {
    printed.split_once("\n\n").unwrap().1
}

#[test]
fn the_scanner_and_the_grammar_read_the_same_language() {
    let directory = tempfile::tempdir().unwrap();
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (header, body) = sample::file(&mut rng);
        let sound = format!("{header}{body}");
        let printed =
            reprint(&sound, directory.path()).unwrap_or_else(|error| panic!("{sound}\n{error}"));
        assert_eq!(
            Some(definitions(&printed)),
            reference::read(&sound).as_deref(),
            "{sound}"
        );
        assert_eq!(reprint(&printed, directory.path()).unwrap(), printed);

        for _ in 0..15 {
            let damaged = format!("{header}{}\n", sample::damage(&body, &mut rng));
            let read = reprint(&damaged, directory.path());
            let expected = reference::read(&damaged);
            assert_eq!(
                read.as_deref().ok().map(definitions),
                expected.as_deref(),
                "{damaged}\n{read:?}"
            );
            match read {
                Ok(_) => accepted += 1,
                Err(Error::Text(_)) => refused += 1,
                Err(other) => panic!("{damaged}\nhas no place in its error: {other}"),
            }
        }
    }
    assert!(
        accepted > 150 && refused > 1500,
        "{accepted} accepted, {refused} refused"
    );
}
