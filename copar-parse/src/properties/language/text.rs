//! A text in PRISM's language, and places in it.

use std::path::{Path, PathBuf};

use copar_formats::progress::Silent;

use crate::error::{Error, Result, quote};
use crate::input::Source;

/// The largest file of properties or source. It is held in memory, with its tree.
const MAX_BYTES: usize = 16 << 20;

/// A file, or the value of a flag.
#[derive(Debug)]
pub struct Text {
    origin: PathBuf,
    pub content: String,
}

/// A stretch of a text.
#[derive(Debug, Clone, Copy)]
pub struct Place<'a> {
    text: &'a Text,
    pub start: usize,
    pub end: usize,
}

impl Text {
    pub fn read(path: &Path) -> Result<Self> {
        Self::of(&Source::open(path)?)
    }

    pub fn of(source: &Source) -> Result<Self> {
        if source.is_binary() {
            return Err(source.error("this is not a text in PRISM's language"));
        }
        let mut content = String::new();
        for block in source.blocks("", &Silent) {
            content += &String::from_utf8_lossy(block?.bytes());
            if content.len() > MAX_BYTES {
                let limit = MAX_BYTES >> 20;
                return Err(source.error(format!(
                    "properties and PRISM sources may have at most {limit} MiB"
                )));
            }
        }
        Ok(Self {
            origin: source.path().to_owned(),
            content,
        })
    }

    pub fn of_flag(flag: &str, value: &str) -> Self {
        Self {
            origin: flag.into(),
            content: value.to_owned(),
        }
    }

    /// Another text that errors call by the same name.
    pub fn with_content(&self, content: String) -> Self {
        let origin = self.origin.clone();
        Self { origin, content }
    }

    pub fn place(&self, start: usize, end: usize) -> Place<'_> {
        Place {
            text: self,
            start,
            end,
        }
    }
}

impl<'a> Place<'a> {
    pub fn as_str(self) -> &'a str {
        &self.text.content[self.start..self.end]
    }

    /// Another stretch of the same text.
    pub fn at(self, start: usize, end: usize) -> Self {
        self.text.place(start, end)
    }

    /// From the start of this to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        self.at(self.start, last.end)
    }

    /// What follows on the line where this ends.
    pub fn rest_of_line(self) -> &'a str {
        let rest = &self.text.content[self.end..];
        rest.split('\n').next().unwrap_or_default()
    }

    /// The text without its comments and line breaks.
    pub fn on_one_line(self) -> String {
        let code = |line: &'a str| line.split("//").next().unwrap_or_default();
        let lines = self.as_str().split(['\n', '\r']).map(code);
        let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
        words.join(" ")
    }

    pub fn quoted(self) -> String {
        quote(self.on_one_line())
    }

    /// The number of the line on which this starts.
    pub fn line(self) -> usize {
        1 + self.text.content[..self.start].matches('\n').count()
    }

    /// `text` for a note, after the file and the line.
    pub fn remark(self, text: String) -> String {
        format!("{}:{}: {text}", self.text.origin.display(), self.line())
    }

    pub fn error(self, cause: impl Into<String>) -> Error {
        let Text { origin, content } = self.text;
        Error::at(origin, content.as_bytes(), 1, self.start, cause)
    }
}
