//! Lists of names on the command line, where a name may have commas of its own.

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

/// A list that [`split`] and [`rejoin`] take apart into these `names`.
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
pub fn rejoin(wanted: &[String], known: &[String]) -> Vec<String> {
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
