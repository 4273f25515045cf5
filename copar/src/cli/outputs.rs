//! Refuses outputs before the long work that would end in their failure, or in a lost input.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use copar_formats::encoding::Encoding;
use copar_formats::output::{Output, resolve};
use copar_parse::{ImportOptions, Layout, PrintOptions, Syntax};

fn names_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Whether what is written to `path` ends up on standard output, under whatever name.
pub fn is_stdout(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| fs::metadata(path).map(|file| (file.dev(), file.ino())).ok();
    let stdout = identity(Path::new("/dev/stdout"));
    names_stdout(path)
        || stdout.is_some() && identity(path) == stdout && path != Path::new("/dev/null")
}

/// The files that reading `model` may read.
pub fn inputs_of(model: &Path, options: &ImportOptions) -> Vec<PathBuf> {
    let mut inputs: Vec<_> = options.files().cloned().collect();
    inputs.push(model.to_owned());
    if split_name(model).1 == "tra" {
        let neighbours = fs::read_dir(directory_of(model)).into_iter().flatten();
        let neighbours = neighbours.flatten().map(|entry| entry.path());
        let has_own_model = |side: &Path| {
            let stem = split_name(side).0;
            stem != split_name(model).0 && side.with_file_name(stem + ".tra").exists()
        };
        inputs.extend(neighbours.filter(|side| is_side_file(side, model) && !has_own_model(side)));
    }
    inputs
}

/// Confirms that the `quotient` and the `others` can be created, and that they are distinct from
/// each other and from the `inputs`.
pub fn refuse_bad_outputs(
    inputs: &[PathBuf],
    quotient: Option<(&Path, &PrintOptions)>,
    others: &[&Path],
) -> Result<()> {
    let mut prism = None;
    if let Some((path, options)) = quotient
        && copar_parse::output_syntax(path, options)? == Syntax::Prism
        && split_name(path).1 != "pexp"
    {
        prism = Some(path);
    }
    let quotient = quotient.iter().map(|&(path, _)| path);
    let outputs: Vec<_> = quotient.chain(others.iter().copied()).collect();
    if outputs.iter().filter(|path| names_stdout(path)).count() > 1 {
        bail!("only one output can go to standard output");
    }
    for (index, &output) in outputs.iter().enumerate() {
        // Opening a named pipe would end its reader.
        let is_stream = fs::metadata(output).is_ok_and(|file| !file.is_file() && !file.is_dir());
        if is_stream || names_stdout(output) {
            continue;
        }
        let writes = |file: &Path| {
            resolve(file) == resolve(output) || prism == Some(output) && is_side_file(file, output)
        };
        let shown = output.display();
        if let Some(input) = inputs.iter().find(|input| input.is_file() && writes(input)) {
            let input = input.display();
            bail!("{shown}: the output would overwrite the input {input}; choose another name");
        }
        if let Some(other) = outputs[index + 1..].iter().find(|other| writes(other)) {
            let other = other.display();
            bail!("{shown}: two outputs would be written to {other}; choose another name");
        }
        Output::create(output)?;
    }
    Ok(())
}

/// Refuses an `output` whose syntax has no room for the functor. A printer may refuse more.
pub fn refuse_unfit_syntax(model: &Encoding, output: &Path, options: &PrintOptions) -> Result<()> {
    let syntax = copar_parse::output_syntax(output, options)?;
    if !syntax.abilities().holds_any_functor
        && let Err(why) = Layout::of(model.description())
    {
        bail!(
            "{}: this syntax cannot hold the model: {why}",
            output.display()
        );
    }
    Ok(())
}

fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

/// The stem and the lower-case ending, without that of a compression.
fn split_name(path: &Path) -> (String, String) {
    let stem = path.file_stem().unwrap_or_default();
    let ending = path.extension().unwrap_or_default();
    match ending.to_string_lossy().to_lowercase().as_str() {
        "gz" | "gzip" | "xz" | "zst" | "zstd" => split_name(Path::new(stem)),
        ending => (stem.to_string_lossy().into_owned(), ending.to_owned()),
    }
}

/// Whether `file` has a name that PRISM gives to a file beside the transitions in `model`.
fn is_side_file(file: &Path, model: &Path) -> bool {
    let (stem, ending) = split_name(file);
    let fits = |number: &str| match ending.as_str() {
        "lab" | "sta" | "obs" => number.is_empty(),
        "srew" | "trew" => number.bytes().all(|byte| byte.is_ascii_digit()),
        _ => false,
    };
    stem.strip_prefix(&split_name(model).0).is_some_and(fits)
        && resolve(directory_of(file)) == resolve(directory_of(model))
}
