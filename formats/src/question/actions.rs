//! What mCRL2 and CADP mean by the name of an action.

/// The silent label of mCRL2.
pub const TAU: &str = "tau";

/// The silent label of CADP, which to mCRL2 is an ordinary action.
pub const INTERNAL: &str = "i";

/// The silent label of a model whose user names none, from whether it has each of the usual two.
pub fn default_silent(has_tau: bool, has_internal: bool) -> &'static str {
    match has_internal && !has_tau {
        true => INTERNAL,
        false => TAU,
    }
}

/// Says which label [`default_silent`] takes, and why.
pub fn explain_default(has_tau: bool, has_internal: bool, hides_internal: bool) -> &'static str {
    match (has_tau, has_internal) {
        (true, true) if !hides_internal => {
            "the silent label is tau, and i is an ordinary action; --hide i makes it silent too"
        }
        (true, _) => "the silent label is tau",
        (false, true) => "the silent label is i, since no action is tau; --silent names another",
        (false, false) => "the silent label is tau, since no action is i; --silent names another",
    }
}

/// The action without its arguments (mCRL2) or offers (CADP).
pub fn name_of(action: &str) -> &str {
    let end = [action.find('('), action.find(" !")]
        .into_iter()
        .flatten()
        .min();
    action[..end.unwrap_or(action.len())].trim()
}

/// The actions of a multi-action. CADP has none, so a `|` in its offers is data.
pub fn parts_of(label: &str) -> Vec<&str> {
    let has_offers = label[..label.find('(').unwrap_or(label.len())].contains(" !");
    match has_offers {
        true => vec![label],
        false => split_outside_brackets(label, '|'),
    }
}

/// A text that two labels share if they differ only in blanks and in the order of a multi-action.
pub fn plain_spelling(label: &str) -> String {
    let mut parts: Vec<_> = parts_of(label).into_iter().map(without_blanks).collect();
    parts.sort_unstable();
    parts.join("|")
}

/// What tells apart two labels that have the same [`plain_spelling`].
pub fn difference_in_spelling(label: &str, other: &str) -> &'static str {
    match without_blanks(label) == without_blanks(other) {
        true => "blanks",
        false => "the order of a multi-action",
    }
}

fn without_blanks(name: &str) -> String {
    name.split_whitespace().collect()
}

pub(super) fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0usize;
    let splits = |letter| {
        match letter {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        letter == separator && depth == 0
    };
    text.split(splits).collect()
}
