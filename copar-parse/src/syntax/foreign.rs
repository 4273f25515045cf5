//! Names what a file is when it is no model that copar reads, and says how to get one.

pub const DOT_IS_OUTPUT: &str = "this is a Graphviz picture, which copar writes but does not read; give the model that it shows";

pub const SIDE_FILE: &str = "this is a side file of labels, values or rewards; give the .tra file, which brings the files beside it";

const BOA: &str = "this is a file of boa, which copar does not read; give the model as CoPaR text";

pub const NO_FIRST_LINE: &str = "this looks like a .tra without its first line; for Storm's explicit format give --from storm and --type";

/// Whether `line` has states and a weight, and cannot be PRISM's counts.
pub fn is_transition(line: &str) -> bool {
    let words: Vec<_> = line.split_ascii_whitespace().take(5).collect();
    let is_whole = |word: &&str| word.bytes().all(|byte| byte.is_ascii_digit());
    match &words[..] {
        [states @ .., weight] if (2..=3).contains(&states.len()) && states.iter().all(is_whole) => {
            weight.parse().is_ok_and(|weight: f64| weight > 0.0)
                && (states[0] == "0" || !is_whole(weight))
        }
        _ => false,
    }
}

/// What the start of a text is, by a line that other syntaxes would take for a comment.
pub fn by_comment(head: &[u8]) -> Option<&'static str> {
    let has =
        |mark: &[u8]| (head.split(|&byte| byte == b'\n')).any(|line| line.trim_ascii() == mark);
    (has(b"#INITIALS") && (has(b"#GOALS") || has(b"#TRANSITIONS"))).then_some(
        "this is a Markov automaton in the format of IMCA; convert it first: storm --explicit-imca FILE --exportbuild model.drn",
    )
}

/// What a text is whose first line, less its comment, is `word` and then `rest`.
pub fn by_first_line(word: &str, rest: &str) -> Option<&'static str> {
    let is_number = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
    let list = rest
        .strip_prefix('(')
        .and_then(|list| list.strip_suffix(')'));
    let first_item = list
        .and_then(|list| list.split_once(','))
        .map(|(first, _)| first.trim());
    Some(match word {
        _ if is_number(word) && rest.starts_with("=\"") => SIDE_FILE,
        "" if first_item.is_some_and(is_number) => {
            "this looks like an .aut file without its first line, `des (initial state, transitions, states)`"
        }
        "" if list
            .is_some_and(|list| list.contains(',') && !list.contains(['(', ')', '{', '^'])) =>
        {
            SIDE_FILE
        }
        _ if (rest.trim_start().strip_prefix('='))
            .is_some_and(|value| value.trim_start().starts_with("sparse(")) =>
        {
            "this is PRISM's export for Matlab; export the plain form: prism MODEL -exportmodel model.all"
        }
        "Set" | "List" | "Add" | "Max" | "Or" | "Tag" if rest.starts_with('[') => BOA,
        "digraph" | "strict" | "graph" => DOT_IS_OUTPUT,
        "" if rest.strip_prefix('{').is_some_and(|rest| {
            rest.is_empty() || rest.contains("\":") && rest.trim_start().starts_with('"')
        }) =>
        {
            "this is JSON, not a model; for a manifest.json give its directory to copar-run, and for JANI run storm --jani FILE --exportbuild model.drn"
        }
        "" if rest.starts_with('<') => {
            "this is HTML or XML, not a model; was a download redirected?"
        }
        "version" if rest.contains("git-lfs") => {
            "this is a Git LFS pointer, not the model; run git lfs pull"
        }
        _ => return None,
    })
}

pub fn by_magic(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [b'P', b'K', 3, 4, ..] => "this is a zip archive; unpack it, and give the model inside",
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            "this is compressed with bzip2; copar reads gzip, xz and zstd, or `bzcat FILE |` with the model -"
        }
        [b'%', b'P', b'D', b'F', ..] => "this is a PDF document, not a model",
        _ => return None,
    })
}

pub fn by_ending(ending: &str) -> Option<&'static str> {
    Some(match ending {
        "props" | "pctl" | "csl" => {
            "this is a file of PRISM properties; give the model, and this file with --properties"
        }
        "jani" => "this is a JANI model; build it first: storm --jani FILE --exportbuild model.drn",
        "mcrl2" | "lps" => {
            "this is an mCRL2 specification; generate its states first with mcrl22lps and lps2lts FILE.lps model.aut"
        }
        "lts" => "this is mCRL2's own format; convert it first: ltsconvert FILE model.aut",
        "bcg" => "this is CADP's own format; convert it first: bcg_io FILE model.aut",
        "boa" => BOA,
        _ => return None,
    })
}
