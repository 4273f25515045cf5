//! The values of a state's variables, which Storm writes as a comment: `//[x=1 & !b & c]`.
//!
//! Some releases write nothing at all for a Boolean that is true, so a name may show only in a
//! later state. One that never shows is left out.

use crate::import::scanner::Scanner;

pub const START: &[u8] = b"//[";

/// The name at each place of the comments; empty while it is unknown.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Variables {
    names: Vec<Vec<u8>>,
    is_complete: bool,
}

/// Takes the line of values after a state's own, which blank lines and other comments may precede.
/// If there is none, this takes another line.
pub fn take_comment<'a>(scanner: &mut Scanner<'a>) -> Option<&'a [u8]> {
    let is_remark = |line: &[u8]| matches!(line, [] | [b'#', ..] | [b'/', b'/', ..]);
    std::iter::from_fn(|| scanner.take_line())
        .find(|line| line.starts_with(START) || !is_remark(line.trim_ascii()))
}

/// The names and values in a comment.
fn assignments(line: &[u8]) -> Option<impl Iterator<Item = (&[u8], &[u8])>> {
    let list = line
        .strip_prefix(START)?
        .trim_ascii_end()
        .strip_suffix(b"]")?;
    Some(list.split(|&byte| byte == b'&').map(|item| {
        let item = item.trim_ascii();
        match (item, item.iter().position(|&byte| byte == b'=')) {
            (_, Some(sign)) => (&item[..sign], &item[sign + 1..]),
            ([b'!', name @ ..], None) => (name, &b"false"[..]),
            (name, None) => (name, &b"true"[..]),
        }
    }))
}

/// Whether a name or a value can stand in a list such as `(1,true)`.
fn is_plain(word: &[u8]) -> bool {
    word.iter()
        .all(|&byte| byte.is_ascii_graphic() && !matches!(byte, b',' | b'(' | b')'))
}

impl Variables {
    /// Takes names from the comment that `scanner` is at.
    #[inline]
    pub fn learn(&mut self, scanner: &Scanner) {
        if !self.is_complete
            && let Some(assignments) = assignments(scanner.rest_of_line())
        {
            self.add_names(assignments.map(|(name, _)| name));
        }
    }

    pub fn add(&mut self, other: Self) {
        self.add_names(other.names.iter().map(Vec::as_slice));
    }

    fn add_names<'a>(&mut self, names: impl Iterator<Item = &'a [u8]>) {
        for (place, name) in names.enumerate() {
            match self.names.get_mut(place) {
                None => self.names.push(name.to_vec()),
                Some(unknown) if unknown.is_empty() => unknown.extend_from_slice(name),
                Some(_) => {}
            }
        }
        self.is_complete = !self.names.is_empty() && !self.names.iter().any(Vec::is_empty);
    }

    /// The known names, unless the comments are about something else.
    pub fn names(&self) -> Vec<String> {
        let known = self.names.iter().filter(|name| !name.is_empty());
        let mut seen = foldhash::HashSet::default();
        match known
            .clone()
            .all(|name| is_plain(name) && seen.insert(name))
        {
            true => known
                .map(|name| String::from_utf8_lossy(name).into_owned())
                .collect(),
            false => Vec::new(),
        }
    }

    /// Appends a line such as `(1,true)`, if `line` is a comment with a value for each variable.
    pub fn write(&self, line: &[u8], out: &mut String) -> Option<()> {
        let (mut assignments, mut separator) = (assignments(line)?, '(');
        for known in &self.names {
            let (name, value) = assignments.next()?;
            let fits = name.iter().eq(known) || (name.is_empty() && value == b"true");
            if !fits || value.is_empty() || !is_plain(value) {
                return None;
            }
            if !known.is_empty() {
                out.push(std::mem::replace(&mut separator, ','));
                out.extend(value.iter().map(|&byte| char::from(byte)));
            }
        }
        out.push_str(")\n");
        assignments.next().is_none().then_some(())
    }
}
