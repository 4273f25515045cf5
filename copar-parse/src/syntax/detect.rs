//! Tells a file's syntax from its content and its ending.

use std::path::Path;

use copar_formats::frame::FileKind;
use copar_formats::progress::Silent;

use crate::error::{Error, Result};
use crate::input::Source;
use crate::options::{PrintOptions, Syntax};

pub(crate) const DOT_IS_OUTPUT: &str = "this is a Graphviz picture, which copar writes but does not read; give the model that it shows";

const PRISM_SOURCE: &str = "this is a PRISM source model; export its states first: prism MODEL -exportmodel model.all, then give model.tra";

const SIDE_FILE: &str =
    "this is a side file of a PRISM export; give the .tra file, which brings the files beside it";

const NOT_A_MODEL: &str = "copar reads CoPaR text, PRISM's explicit files, .aut, DRN and UMB";

/// The ending in lower case, without that of a compression.
pub(crate) fn ending(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.to_ascii_lowercase();
    let endings = name.split('.').skip(1);
    let last = endings.filter(|ending| !is_compression(ending)).last();
    last.unwrap_or_default().to_owned()
}

fn is_compression(ending: &str) -> bool {
    ["gz", "gzip", "xz", "zst", "zstd"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(ending))
}

fn syntax_of_ending(ending: &str) -> Option<Syntax> {
    Some(match ending {
        "copar" => Syntax::Copar,
        "tra" | "pexp" => Syntax::Prism,
        "aut" => Syntax::Aut,
        "drn" => Syntax::Drn,
        "umb" => Syntax::Umb,
        "dot" | "gv" => Syntax::Dot,
        "cpe" => Syntax::Encoding,
        _ => return None,
    })
}

/// The syntax in which [`print`](crate::print) would write `output`.
///
/// A caller can refuse a bad ending with this before long work.
pub fn output_syntax(output: &Path, options: &PrintOptions) -> Result<Syntax> {
    let last = output.extension().unwrap_or_default().to_string_lossy();
    if is_compression(&last) {
        return Err(Error::file(
            output,
            "copar does not compress what it writes; drop the last ending, or pipe `-o -` into a compressor",
        ));
    }
    let is_stream = output == Path::new("-") || output.starts_with("/dev");
    let told = options.to.or_else(|| syntax_of_ending(&ending(output)));
    told.or((is_stream && last.is_empty()).then_some(Syntax::Copar))
        .ok_or_else(|| {
            Error::file(
                output,
                "the ending names no syntax; use .copar, .tra, .aut, .drn, .umb, .dot or .cpe, or give --to",
            )
        })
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
    if let Some(what) = foreign_magic(head) {
        return refuse(what);
    }
    if source.is_binary() {
        return match by_ending {
            Some(syntax @ (Syntax::Umb | Syntax::Encoding)) => Ok(syntax),
            _ => refuse(foreign_ending(&ending).unwrap_or(&format!(
                "this is a binary file of an unknown kind; {NOT_A_MODEL}"
            ))),
        };
    }
    if matches!(ending.as_str(), "lab" | "sta" | "srew" | "trew") {
        return refuse(SIDE_FILE);
    }
    let Some(line) = first_line(source)? else {
        return refuse("the file is empty, or has only comments");
    };
    if ending == "tra"
        && ["dtmc", "ctmc", "mdp", "ma"].contains(&line.to_ascii_lowercase().as_str())
    {
        return refuse(
            "this is Storm's explicit format, not PRISM's; convert it first: storm --explicit FILE.tra FILE.lab --exportbuild model.drn",
        );
    }
    match (by_content(&line), foreign_ending(&ending), by_ending) {
        (Some(Ok(syntax)), ..) => Ok(syntax),
        (_, Some(what), _) | (Some(Err(what)), ..) => refuse(what),
        (None, None, syntax) => Ok(syntax.unwrap_or(Syntax::Copar)),
    }
}

/// The start of the first line that is neither blank nor a comment.
fn first_line(source: &Source) -> Result<Option<String>> {
    for block in source.blocks("", &Silent) {
        let block = block?;
        let lines = block.lines().map(|(_, line)| line.trim_ascii());
        for line in lines.filter(|line| !line.is_empty()) {
            if !line.starts_with(b"#") && !line.starts_with(b"//") {
                let start = &line[..line.len().min(4096)];
                return Ok(Some(String::from_utf8_lossy(start).into_owned()));
            }
        }
    }
    Ok(None)
}

fn by_content(line: &str) -> Option<std::result::Result<Syntax, &'static str>> {
    let line = line.split('#').next().unwrap_or_default().trim_end();
    let word_end = line.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let (word, rest) = line.split_at(word_end.unwrap_or(line.len()));
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let words = || line.split_ascii_whitespace();
    let is_name_list = |list: &str| list.contains(',') && !list.contains(['(', ')', '{', '^']);
    Some(match word {
        _ if word.eq_ignore_ascii_case("des") => Ok(Syntax::Aut),
        "" if line.starts_with('@') => Ok(Syntax::Drn),
        _ if words().count() >= 2 && words().all(is_number) => Ok(Syntax::Prism),
        _ if is_number(word) && rest.starts_with("=\"") => Err(SIDE_FILE),
        "" if line
            .strip_prefix('(')
            .and_then(|list| list.strip_suffix(')'))
            .is_some_and(is_name_list) =>
        {
            Err(SIDE_FILE)
        }
        "dtmc" | "ctmc" | "mdp" | "pomdp" | "pta" | "popta" | "smg" | "lts" | "probabilistic"
        | "nondeterministic" | "stochastic" | "const" | "module" | "formula" | "global"
            if !rest.trim_start().starts_with(':') =>
        {
            Err(PRISM_SOURCE)
        }
        "digraph" | "strict" | "graph" => Err(DOT_IS_OUTPUT),
        "" if line.strip_prefix('{').is_some_and(|rest| {
            rest.is_empty() || rest.contains("\":") && rest.trim_start().starts_with('"')
        }) =>
        {
            Err(
                "this is JSON, not a model; for a manifest.json give its directory to copar-run, and for JANI run storm --jani FILE --exportbuild model.drn",
            )
        }
        "" if line.starts_with('<') => {
            Err("this is HTML or XML, not a model; was a download redirected?")
        }
        "version" if rest.contains("git-lfs") => {
            Err("this is a Git LFS pointer, not the model; run git lfs pull")
        }
        _ => return None,
    })
}

fn foreign_magic(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [b'P', b'K', 3, 4, ..] => "this is a zip archive; unpack it, and give the model inside",
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            "this is compressed with bzip2; copar reads gzip, xz and zstd, or `bzcat FILE |` with the model -"
        }
        [b'%', b'P', b'D', b'F', ..] => "this is a PDF document, not a model",
        _ => return None,
    })
}

fn foreign_ending(ending: &str) -> Option<&'static str> {
    Some(match ending {
        "pm" | "sm" | "nm" | "prism" => PRISM_SOURCE,
        "props" | "pctl" | "csl" => {
            "this is a file of PRISM properties; give the exported .tra file"
        }
        "jani" => "this is a JANI model; build it first: storm --jani FILE --exportbuild model.drn",
        "mcrl2" | "lps" => {
            "this is an mCRL2 specification; generate its states first with mcrl22lps and lps2lts FILE.lps model.aut"
        }
        "lts" => "this is mCRL2's own format; convert it first: ltsconvert FILE model.aut",
        "bcg" => "this is CADP's own format; convert it first: bcg_io FILE model.aut",
        "boa" => "this is a file of boa, which copar does not read; give the model as CoPaR text",
        _ => return None,
    })
}
