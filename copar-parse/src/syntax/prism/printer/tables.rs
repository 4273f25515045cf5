//! Writes a `.sta` or an `.obs`: the names of some variables, and a line of values for each item.

use copar_formats::output::Output;

use crate::error::Result;
use crate::export::render::Part;
use crate::export::view::View;
use crate::syntax::prism::Kind;

/// The variables that PRISM can import, which are those with only integers or only Booleans.
pub struct Columns<'a> {
    names: &'a [String],
    is_kept: Vec<bool>,
}

fn values(line: &str) -> impl Iterator<Item = &str> {
    line.trim_matches(['(', ')']).split(',')
}

impl<'a> Columns<'a> {
    /// Nothing if none is left. `texts` are the lines, some at a time.
    pub fn of(
        view: &View,
        names: &'a [String],
        texts: impl Iterator<Item = Result<String>>,
    ) -> Result<Option<Self>> {
        let mut is_kept: Vec<_> = names
            .iter()
            .map(|name| !name.contains(|letter: char| letter == ',' || letter.is_control()))
            .collect();
        for text in texts {
            for line in text?.lines() {
                for (is_kept, value) in is_kept.iter_mut().zip(values(line)) {
                    *is_kept &= value.parse::<i32>().is_ok() || matches!(value, "true" | "false");
                }
            }
        }
        for (name, _) in names.iter().zip(&is_kept).filter(|(_, is_kept)| !**is_kept) {
            view.note(&format!("left out the variable {name:?}, since PRISM imports only plain names with integers or Booleans"));
        }
        Ok(is_kept.contains(&true).then_some(Self { names, is_kept }))
    }

    pub fn write(
        &self,
        kind: Kind,
        texts: impl Iterator<Item = Result<String>>,
        output: &mut Output,
    ) -> Result<()> {
        let names = self.kept(self.names.iter().map(String::as_str));
        output.put(format!("# {}\n{names}\n", kind.title()).as_bytes())?;
        let (mut items, is_whole) = (0.., !self.is_kept.contains(&false));
        for text in texts {
            let mut part = Part::default();
            for (line, item) in text?.lines().zip(&mut items) {
                part.integer(item).text(":");
                match is_whole {
                    true => part.text(line),
                    false => part.text(&self.kept(values(line))),
                }
                .end_line();
            }
            output.put(&part.bytes)?;
        }
        Ok(())
    }

    fn kept<'w>(&self, words: impl Iterator<Item = &'w str>) -> String {
        let kept = words
            .zip(&self.is_kept)
            .filter_map(|(word, is_kept)| is_kept.then_some(word));
        format!("({})", kept.collect::<Vec<_>>().join(","))
    }
}
