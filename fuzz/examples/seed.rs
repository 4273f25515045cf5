//! Fills `corpus/` from the models in `seeds/` and `../fixtures/`: each as it is, in every syntax
//! that holds it, and as the files of every stage.

use std::fs;
use std::path::{Path, PathBuf};

use copar_fuzz::{Scratch, bundle};

/// Larger inputs slow the fuzzer down and teach it nothing more.
const MAX_BYTES: usize = 16 << 10;

fn files(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten();
    let paths = entries.map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths
        .flat_map(|path| {
            if path.is_dir() {
                files(&path)
            } else {
                vec![path]
            }
        })
        .collect();
    files.sort();
    files
}

fn keep(target: &str, input: &[u8]) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("corpus")
        .join(target);
    fs::create_dir_all(&corpus).unwrap();
    if input.len() <= MAX_BYTES {
        let name = format!("seed-{:016x}", xxhash_rust::xxh3::xxh3_64(input));
        fs::write(corpus.join(name), input).unwrap();
    }
}

/// Keeps `file` for the target of its syntax. A `.tra` brings its side files.
fn keep_model(file: &Path) {
    let content = fs::read(file).unwrap();
    match file.extension().and_then(|ending| ending.to_str()) {
        Some("copar") => keep("copar_text", &content),
        Some("prism") => keep("source", &content),
        Some("aut") => keep("aldebaran", &content),
        Some("drn") => keep("drn", &content),
        Some("umb") => keep("umb", &bundle::from_tar(&content)),
        Some("tra" | "pexp") => {
            let stem = file.file_stem().unwrap().to_str().unwrap();
            let renamed = Scratch::default();
            for part in files(file.parent().unwrap()) {
                let name = part.file_name().unwrap().to_str().unwrap();
                if let Some(rest) = name.strip_prefix(stem)
                    && !rest.ends_with(".drn")
                    && !rest.ends_with(".umb")
                {
                    fs::copy(&part, renamed.path(&format!("m{rest}"))).unwrap();
                }
            }
            let target = match copar_parse::syntax_of_file(file) {
                Some(copar_parse::Syntax::Storm) => "storm",
                Some(copar_parse::Syntax::Mrmc) => "mrmc",
                _ => "prism",
            };
            keep(target, &bundle::pack(files(&renamed.path(""))));
        }
        _ => {}
    }
}

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for file in [files(&root.join("seeds")), files(&root.join("../fixtures"))].concat() {
        if file.extension().is_some_and(|ending| ending == "props") {
            let source = fs::read(file.with_extension("prism")).unwrap_or_default();
            let properties = fs::read(&file).unwrap();
            keep("properties", &[&properties[..], &source].join(&0));
            keep(
                "properties",
                &[&properties[..], &source, b"B=1:2,T=0.5", b"1"].join(&0),
            );
            keep("source", &[source, properties].join(&0));
            continue;
        }
        if file.ends_with("conditions.txt") {
            for condition in fs::read_to_string(&file).unwrap().lines() {
                keep("expression", condition.as_bytes());
            }
            continue;
        }
        let scratch = Scratch::default();
        let Ok(model) = scratch.parse(&file, "m.cpe", &Default::default()) else {
            continue;
        };
        keep_model(&file);
        for name in ["m.copar", "m.aut", "m.drn", "m.umb", "m.tra", "m.pexp"] {
            for fractions in [false, true] {
                let alone = Scratch::default();
                if let Some(printed) = alone.print(&model, name, fractions) {
                    keep_model(&printed);
                }
            }
        }
        scratch.shard(&model, 2);
        assert!(scratch.refine(1, None));
        keep("encoding", &bundle::pack([scratch.path("m.cpe")]));
        keep("shards", &bundle::pack(files(&scratch.path("shards"))));
        keep("result", &bundle::pack([scratch.path("m.cpr")]));
    }
    let scratch = Scratch::default();
    scratch.refine_with_checkpoints(true);
    keep("checkpoint", &bundle::pack(files(&scratch.path("saved"))));
}
