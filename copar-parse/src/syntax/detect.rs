//! Tells a file's syntax from its content and its ending.

use std::path::Path;

use clap::ValueEnum;
use copar_formats::frame::FileKind;
use copar_formats::progress::Silent;

pub(crate) use super::foreign::DOT_IS_OUTPUT;
use super::foreign::{self, SIDE_FILE};
use copar_formats::schema::Tool;

use crate::error::{Error, Result};
use crate::input::Source;
use crate::options::{PrintOptions, Syntax};

const NOT_A_MODEL: &str = "copar reads PRISM's language, CoPaR text, the explicit files of PRISM, Storm and MRMC, .aut, DRN and UMB";

/// The words with which a source in PRISM's language can start.
#[rustfmt::skip]
const STARTS_OF_SOURCES: [&str; 25] = [
    "dtmc", "ctmc", "mdp", "pomdp", "lts", "ma", "probabilistic", "nondeterministic", "stochastic",
    "ctmdp", "pta", "popta", "smg", "csg", "const", "rate", "prob", "module", "formula", "global",
    "label", "rewards", "init", "observables", "observable",
];

/// The ending in lower case, without that of a compression.
pub(crate) fn ending(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.to_ascii_lowercase();
    let endings = name.split('.').skip(1);
    let last = endings.filter(|ending| !is_compression(ending)).last();
    last.unwrap_or_default().to_owned()
}

/// A file's name without the ending of a compression.
pub(crate) fn without_compression(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((rest, last)) if is_compression(last) => rest,
        _ => name,
    }
}

fn is_compression(ending: &str) -> bool {
    ["gz", "gzip", "xz", "zst", "zstd"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(ending))
}

fn syntax_of_ending(ending: &str) -> Option<Syntax> {
    let mut all = Syntax::value_variants().iter().copied();
    all.find(|syntax| syntax.abilities().endings.contains(&ending))
}

/// The syntax in which [`print`](crate::print) would write `output`.
///
/// A caller can refuse a bad ending with this before long work.
pub fn output_syntax(output: &Path, options: &PrintOptions) -> Result<Syntax> {
    let last = output.extension().unwrap_or_default().to_string_lossy();
    if is_compression(&last) {
        return Err(Error::file(
            output,
            "copar does not compress what it writes; drop the last ending, or pipe `-o - --to SYNTAX` into a compressor",
        ));
    }
    let is_stream = output == Path::new("-") || output.starts_with("/dev");
    let told = options.to.or_else(|| syntax_of_ending(&ending(output)));
    let refuse = |cause| Error::file(output, cause);
    let syntax = told.or((is_stream && last.is_empty()).then_some(Syntax::Copar));
    let syntax = syntax.ok_or_else(|| {
        refuse("the ending names no syntax; use .copar, .tra, .aut, .drn, .umb, .dot or .cpe, or give --to")
    })?;
    let abilities = syntax.abilities();
    let loaded_by = abilities.writing.map_err(refuse)?.loaded_by;
    // `--for` has no effect on copar's own syntaxes and on pictures.
    match (options.tool).filter(|tool| !abilities.holds_any_functor && !loaded_by.contains(tool)) {
        Some(Tool::Prism) => Err(refuse(
            "PRISM does not import this syntax; write .tra or .umb",
        )),
        Some(Tool::Storm) => Err(refuse(
            "Storm does not import this syntax; write .drn or .umb",
        )),
        None => Ok(syntax),
    }
}

/// The syntax of `source`, or what it is instead. The content counts for more than the ending.
pub(crate) fn input_syntax(source: &Source, told: Option<Syntax>) -> Result<Syntax> {
    let head = source.head();
    let ending = ending(source.path());
    let by_ending = syntax_of_ending(&ending);
    let refuse = |what: &str| Err(source.error(what));
    match FileKind::detect(head) {
        Some(FileKind::Encoding) if told.is_none() => return Ok(Syntax::Encoding),
        Some(FileKind::Encoding) | None => {}
        Some(kind) => return refuse(&format!("this is {}, not a model", kind.description())),
    }
    if let Some(syntax) = told {
        return Ok(syntax);
    }
    if head.get(257..262) == Some(b"ustar") && source.is_binary() {
        return Ok(Syntax::Umb);
    }
    if let Some(what) = foreign::by_magic(head) {
        return refuse(what);
    }
    if source.is_binary() {
        return match by_ending {
            Some(syntax @ (Syntax::Umb | Syntax::Encoding)) => Ok(syntax),
            _ => refuse(foreign::by_ending(&ending).unwrap_or(&format!(
                "this is a binary file of an unknown kind; {NOT_A_MODEL}"
            ))),
        };
    }
    if matches!(
        ending.as_str(),
        "lab" | "sta" | "srew" | "trew" | "rew" | "rewi"
    ) {
        return refuse(SIDE_FILE);
    }
    if let Some(what) = foreign::by_comment(head) {
        return refuse(what);
    }
    let lines = first_lines(source)?;
    let Some(line) = lines.first() else {
        return refuse("the file is empty, or has only comments");
    };
    // A PRISM source model starts with its type too.
    let goes_on_with_a_state =
        (lines.get(1)).is_some_and(|next| next.starts_with(|c: char| c.is_ascii_digit()));
    let is_type =
        ["dtmc", "ctmc", "mdp", "ma", "ctmdp"].contains(&line.to_ascii_lowercase().as_str());
    if is_type && (ending == "tra" || goes_on_with_a_state) {
        return Ok(Syntax::Storm);
    }
    match (by_content(line), foreign::by_ending(&ending), by_ending) {
        (Some(Ok(syntax)), ..) => Ok(syntax),
        (_, Some(what), _) | (Some(Err(what)), ..) => refuse(what),
        (None, None, syntax) => Ok(syntax.unwrap_or(Syntax::Copar)),
    }
}

/// The starts of the first lines that are neither blank nor comments, without their own comments.
/// There is a second only after a single word.
fn first_lines(source: &Source) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for block in source.blocks("", &Silent) {
        let block = block?;
        let lines = block.lines().map(|(_, line)| line.trim_ascii());
        for line in lines.filter(|line| !matches!(line, [] | [b'#', ..] | [b'/', b'/', ..])) {
            let start = String::from_utf8_lossy(&line[..line.len().min(4096)]);
            let start = start.split('#').next().unwrap_or_default().trim_end();
            found.push(start.to_owned());
            if found.len() == 2 || !start.bytes().all(|byte| byte.is_ascii_alphabetic()) {
                return Ok(found);
            }
        }
    }
    Ok(found)
}

fn by_content(line: &str) -> Option<std::result::Result<Syntax, &'static str>> {
    let word_end = line.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let (word, rest) = line.split_at(word_end.unwrap_or(line.len()));
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let words = || line.split_ascii_whitespace();
    Some(match word {
        _ if word.eq_ignore_ascii_case("des") => Ok(Syntax::Aut),
        _ if word.eq_ignore_ascii_case("states") => Ok(Syntax::Mrmc),
        "" if line.starts_with('@') => Ok(Syntax::Drn),
        _ if STARTS_OF_SOURCES.contains(&word) && !rest.trim_start().starts_with(':') => {
            Ok(Syntax::PrismLanguage)
        }
        _ if foreign::is_transition(line) => Err(foreign::NO_FIRST_LINE),
        _ if words().count() >= 2 && words().all(is_number) => Ok(Syntax::Prism),
        _ => Err(foreign::by_first_line(word, rest)?),
    })
}
