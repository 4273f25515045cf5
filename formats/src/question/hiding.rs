//! Which actions turn silent.

use regex_lite::Regex;
use serde::{Deserialize, Serialize};

use super::actions::{name_of, parts_of, split_outside_brackets};

/// The actions to hide. An action is hidden if any of the three says so.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Hiding {
    /// Each matches a whole label, or its part before `(` or ` !`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub names: Vec<String>,
    /// Regular expressions, each of which must match all of what a name would.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub patterns: Vec<String>,
    /// If given, every action that none of these names matches is hidden.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub all_but: Option<Vec<String>>,
}

impl Hiding {
    /// Whether nothing is hidden.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Compiles the patterns, or says what is wrong with one.
    pub fn compile(&self) -> Result<Hider, String> {
        let compile = |pattern: &String| {
            // Alone first: `a)|(b` would pass between the brackets.
            Regex::new(pattern)
                .and_then(|_| Regex::new(&format!("^(?:{pattern})$")))
                .map_err(|fault| format!("--hide-matching {pattern:?}: {fault}"))
        };
        Ok(Hider {
            patterns: self
                .patterns
                .iter()
                .map(compile)
                .collect::<Result<_, _>>()?,
            hiding: self.clone(),
        })
    }
}

/// A [`Hiding`], ready to apply.
#[derive(Debug, Clone)]
pub struct Hider {
    hiding: Hiding,
    patterns: Vec<Regex>,
}

impl Hider {
    /// What is left of `label`: `None` if it turns silent.
    pub fn apply(&self, label: &str) -> Option<String> {
        let Hiding { names, all_but, .. } = &self.hiding;
        let parts = parts_of(label);
        let lists = |names: &[String], part| names.iter().any(|name| is_named(part, name));
        let is_whole = |names: &[String]| names.iter().any(|name| name == label);
        if is_whole(names) {
            return None;
        }
        let kept = all_but.as_deref().filter(|kept| !is_whole(kept));
        let is_hidden = |part| {
            lists(names, part)
                || self.patterns.iter().any(|pattern| fits(part, pattern))
                || kept.is_some_and(|kept| !lists(kept, part))
        };
        let left: Vec<_> = parts.into_iter().filter(|&part| !is_hidden(part)).collect();
        (!left.is_empty()).then(|| left.join("|"))
    }

    /// Each name and pattern with its flag, in the order that [`Self::mark_used`] has them.
    pub fn rules(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let Hiding {
            names,
            patterns,
            all_but,
        } = &self.hiding;
        (names.iter().map(|name| ("--hide", name)))
            .chain(
                all_but
                    .iter()
                    .flatten()
                    .map(|name| ("--hide-all-but", name)),
            )
            .chain(patterns.iter().map(|pattern| ("--hide-matching", pattern)))
    }

    /// Raises the entry of `used` for each of the [`Self::rules`] that matches `label`.
    pub fn mark_used(&self, label: &str, used: &mut [u8]) {
        if !used.contains(&0) {
            return;
        }
        let Hiding { names, all_but, .. } = &self.hiding;
        let parts = parts_of(label);
        let by_name = (names.iter().chain(all_but.iter().flatten()))
            .map(|name| name == label || parts.iter().any(|part| is_named(part, name)));
        let by_pattern =
            (self.patterns.iter()).map(|pattern| parts.iter().any(|part| fits(part, pattern)));
        for (used, matches) in used.iter_mut().zip(by_name.chain(by_pattern)) {
            *used |= u8::from(matches);
        }
    }
}

fn is_named(action: &str, name: &str) -> bool {
    action.trim() == name || name_of(action) == name
}

fn fits(action: &str, pattern: &Regex) -> bool {
    pattern.is_match(action.trim()) || pattern.is_match(name_of(action))
}

/// The names in `a,send(1, 2),b`.
pub fn split_names(list: &str) -> Vec<String> {
    let names = split_outside_brackets(list, ',').into_iter().map(str::trim);
    names
        .filter(|name| !name.is_empty())
        .map(str::to_owned)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hides_by_name_pattern_and_complement() {
        let named = Hiding {
            names: split_names("a, send(1, 2),G,x|y"),
            ..Hiding::default()
        };
        let matching = Hiding {
            patterns: vec!["c[0-9]".into()],
            ..Hiding::default()
        };
        let complement = Hiding {
            all_but: Some(split_names("a,x|y")),
            ..Hiding::default()
        };
        for (hiding, label, left) in [
            (&named, "a", None),
            (&named, "ab", Some("ab")),
            (&named, "a(1|2)", None),
            (&named, "a(1)|b(a|a)|a", Some("b(a|a)")),
            (&named, "send(1, 2)", None),
            (&named, "send(1, 3)", Some("send(1, 3)")),
            (&named, "G !1|2", None),
            (&named, "H !1|a", Some("H !1|a")),
            (&named, "x|y", None),
            (&matching, "c2(d1)", None),
            (&matching, "c22", Some("c22")),
            (&matching, "b|c1", Some("b")),
            (&complement, "a(1)|b", Some("a(1)")),
            (&complement, "b", None),
            (&complement, "x|y", Some("x|y")),
        ] {
            let hider = hiding.compile().unwrap();
            assert_eq!(hider.apply(label).as_deref(), left, "{label}");
        }
    }
}
