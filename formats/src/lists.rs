//! Lists of names on the command line, where a name may have commas of its own, and in messages.

/// How many characters of the user's text a message quotes.
const QUOTED: usize = 48;

/// How many known names a message lists.
const LISTED: usize = 40;

/// The names that `--labels` or `--rewards` is given: `a,b`, or `none` for the empty list.
pub fn selection(list: &str) -> Vec<String> {
    match list.trim() {
        "none" => Vec::new(),
        _ => split(list),
    }
}

/// Cuts `list` at the commas outside brackets and quotes, and takes the quotes off.
pub fn split(list: &str) -> Vec<String> {
    let (mut depth, mut is_quoted) = (0i64, false);
    let mut names: Vec<_> = list
        .split(|letter| {
            match letter {
                '"' => is_quoted = !is_quoted,
                '(' | '[' | '{' if !is_quoted => depth += 1,
                ')' | ']' | '}' if !is_quoted => depth -= 1,
                _ => {}
            }
            letter == ',' && depth == 0 && !is_quoted
        })
        .collect();
    if depth != 0 || is_quoted {
        names = list.split(',').collect();
    }
    let names = names
        .into_iter()
        .map(str::trim)
        .filter(|name| !name.is_empty());
    names
        .map(|name| unquoted(name).unwrap_or(name).to_owned())
        .collect()
}

/// A list that [`selection`] takes apart into these `names`.
pub fn join(names: &[String]) -> String {
    let protect = |name: &String| {
        let is_plain = name
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '_');
        match is_plain && name != "none" || name.contains('"') {
            true => name.clone(),
            false => format!("\"{name}\""),
        }
    };
    names.iter().map(protect).collect::<Vec<_>>().join(",")
}

fn unquoted(name: &str) -> Option<&str> {
    name.strip_prefix('"')?
        .strip_suffix('"')
        .filter(|inside| !inside.contains('"'))
}

/// `wanted`, with each of the `known` names whole again that [`split`] cut into unknown ones.
pub(crate) fn rejoin(wanted: &[String], known: &[String]) -> Vec<String> {
    let mut wanted = wanted.to_vec();
    for name in known.iter().filter(|name| name.contains([',', '"'])) {
        let parts = split(name);
        if parts.iter().any(|part| !known.contains(part))
            && let Some(start) = wanted
                .windows(parts.len())
                .position(|window| window == parts)
        {
            wanted.splice(start..start + parts.len(), [name.clone()]);
        }
    }
    wanted
}

/// Some of `names`, for a message.
pub fn listed<'n>(names: impl ExactSizeIterator<Item = &'n String>) -> String {
    let more = (names.len() > LISTED).then(|| "...".into());
    let list: Vec<_> = names.take(LISTED).map(quote).chain(more).collect();
    match list.is_empty() {
        true => "none".into(),
        false => list.join(", "),
    }
}

/// The start of some text of the user's in backticks, for a message.
pub fn quote(text: impl AsRef<[u8]>) -> String {
    format!("`{}`", shorten(text.as_ref(), QUOTED))
}

/// At most `limit` characters of `text`, such that a terminal shows them on one line.
pub fn shorten(text: &[u8], limit: usize) -> String {
    let start = String::from_utf8_lossy(&text[..text.len().min(4 * limit + 4)]);
    let mut characters = start.chars();
    let mut shown: String = characters.by_ref().take(limit).map(printable).collect();
    if characters.next().is_some() {
        shown += "...";
    }
    shown
}

/// Stands in for a character that a terminal would act on, or not show.
pub fn printable(character: char) -> char {
    match character {
        '\t' | '\n' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}
