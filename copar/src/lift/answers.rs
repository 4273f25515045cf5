//! Files with an answer for each state of a quotient.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, anyhow, bail};

/// How many characters of a line an error shows.
const SHOWN: usize = 60;

pub struct Answers {
    path: PathBuf,
    text: String,
}

/// What a line says about one state.
#[derive(Clone, Copy)]
pub struct Answer<'a> {
    pub text: &'a str,
    /// Counted from 1.
    pub line: usize,
}

impl Answers {
    /// Reads `path`, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        match path == Path::new("-") {
            true => std::io::stdin().read_to_end(&mut bytes),
            false => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
        }
        .with_context(|| path.display().to_string())?;
        let text = String::from_utf8(bytes)
            .map_err(|_| anyhow!("{}: this is not plain text in UTF-8", path.display()))?;
        let path = path.to_owned();
        Ok(Self { path, text })
    }

    /// A `text` that errors call `label`.
    pub fn of_text(label: &str, text: String) -> Self {
        let path = label.into();
        Self { path, text }
    }

    /// What errors call the file.
    pub fn label(&self) -> String {
        self.path.display().to_string()
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn error(&self, line: usize, cause: &str) -> Error {
        let text = self.text.lines().nth(line - 1).unwrap_or_default();
        let shown: String = text.chars().take(SHOWN).collect();
        let (path, shown) = (self.path.display(), shown.escape_debug());
        anyhow!("{path}:{line}: {cause}\n    {shown}")
    }

    fn lines(&self) -> impl Iterator<Item = Answer<'_>> {
        let lines = self.text.trim_start_matches('\u{FEFF}').lines();
        let all = lines.zip(1..).map(|(text, line)| Answer {
            text: text.trim(),
            line,
        });
        all.filter(|answer| !answer.text.is_empty() && !answer.text.starts_with('#'))
    }

    /// The answer for each of the quotient's `states`, where the file has one.
    ///
    /// Either all lines are `answer`, or all are `state answer`, `state=answer` or
    /// `state:(valuation)=answer`.
    pub fn by_state(&self, states: usize) -> Result<Vec<Option<Answer<'_>>>> {
        let is_separator = |letter: char| letter == '=' || letter.is_whitespace();
        if !self.lines().any(|line| line.text.contains(is_separator)) {
            let all: Vec<_> = self.lines().map(Some).collect();
            if all.len() != states {
                bail!(
                    "{}: the file has {} answers, but the quotient has {states} states; give the same --reachable and --initial as for the quotient",
                    self.path.display(),
                    all.len()
                );
            }
            return Ok(all);
        }
        let mut all = vec![None; states];
        for Answer { text, line } in self.lines() {
            let (key, text) = text.split_once(is_separator).unwrap_or_default();
            let number = key.split(':').next().unwrap_or_default().parse::<usize>();
            let cause = match number.map(|state| all.get_mut(state)) {
                Ok(Some(slot @ None)) => {
                    let text = text.trim_start();
                    *slot = Some(Answer { text, line });
                    continue;
                }
                Ok(Some(_)) => "this state has a line already".into(),
                Ok(None) => format!("the quotient has only {states} states, numbered from 0"),
                Err(_) if key.starts_with('(') => {
                    "expected a state's number; from PRISM, use -exportstrat FILE:type=indices"
                        .into()
                }
                Err(_) => "expected a state's number and its answer".into(),
            };
            return Err(self.error(line, &cause));
        }
        Ok(all)
    }

    /// A number or truth value for each of the quotient's `states`, as it is written.
    pub fn values(&self, states: usize) -> Result<Vec<&str>> {
        let is_number = |text: &str| text.parse::<f64>().is_ok();
        let is_value = |text: &str| {
            ["true", "false"].contains(&text.to_ascii_lowercase().as_str())
                || text.splitn(2, '/').all(is_number)
        };
        let answers = self.by_state(states)?.into_iter().enumerate();
        let value = |(state, answer): (usize, Option<_>)| match answer {
            Some(Answer { text, .. }) if is_value(text) => Ok(text),
            Some(Answer { line, .. }) => Err(self.error(line, "expected a number, true or false")),
            None => Err(anyhow!(
                "{}: state {state} of the quotient has no value",
                self.path.display()
            )),
        };
        answers.map(value).collect()
    }
}
