//! A line for each original state, with its block's answers.

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::{Entry, FrameKind};
use copar_formats::output::Output;
use copar_formats::parallel::map_in_order;
use copar_parse::{CommandNames, with_command_names};

use super::answers::Answers;
use super::describing::{NO_NAME, Namer};
use super::strategy::Strategy;
use crate::exact::blocks::{Blocks, states_of};

/// What is to be lifted.
pub struct Lifting<'a> {
    /// A file with a value for each block.
    pub values: Option<&'a Path>,
    /// A file with a choice for each block, and the quotient that it is about.
    pub strategy: Option<(&'a Path, &'a Encoding)>,
    /// Whether a line also has the state's valuation and the name of its choice.
    pub describes: bool,
}

/// Goes through the names or the valuations of a model's states.
struct Lines<'a> {
    model: &'a Encoding,
    frames: std::vec::IntoIter<&'a Entry>,
    text: String,
    position: usize,
}

impl<'a> Lines<'a> {
    fn new(model: &'a Encoding, kind: FrameKind) -> Self {
        Self {
            model,
            frames: Vec::from_iter(model.frames().entries(kind)).into_iter(),
            text: String::new(),
            position: 0,
        }
    }

    /// The next state's line, unless the model has no such lines.
    fn next(&mut self) -> Result<Option<&str>> {
        while self.position == self.text.len()
            && let Some(entry) = self.frames.next()
        {
            (self.text, self.position) = (self.model.frames().lines(entry)?, 0);
        }
        let line = self.text[self.position..]
            .split_once('\n')
            .map(|(line, _)| line);
        self.position += line.map_or(0, |line| line.len() + 1);
        Ok(line)
    }
}

/// Writes `name<TAB>value<TAB>choice` for each state whose block is in the quotient.
pub fn lift(
    model: &Encoding,
    blocks: &Blocks,
    lifting: &Lifting,
    output: &Path,
    threads: usize,
) -> Result<()> {
    let write = |commands: Option<&mut CommandNames>| {
        write(model, blocks, lifting, commands, output, threads)
    };
    match lifting.describes && lifting.strategy.is_some() {
        true => with_command_names(model, write)?,
        false => write(None),
    }
}

fn write(
    model: &Encoding,
    blocks: &Blocks,
    lifting: &Lifting,
    commands: Option<&mut CommandNames>,
    output: &Path,
    threads: usize,
) -> Result<()> {
    let answers = lifting.values.map(Answers::read).transpose()?;
    let values = answers.as_ref().map(|file| file.values(blocks.count()));
    let values = values.transpose()?;
    let label = model.frames().path().display().to_string();
    let read = |(path, quotient)| Strategy::read(&Answers::read(path)?, quotient, &label);
    let strategy = lifting.strategy.map(read).transpose()?;
    let mut namer = Namer::new(model, commands).filter(|_| lifting.describes && strategy.is_some());

    let columns = |(): &mut (), entry: &Entry| -> Result<_> {
        let choices = strategy.as_ref();
        let choices = choices.map(|strategy| strategy.choices_at(model, blocks, entry));
        Ok((*entry, choices.transpose()?))
    };
    let [mut names, mut valuations] =
        [FrameKind::Names, FrameKind::Valuations].map(|kind| Lines::new(model, kind));
    let (mut line, mut output) = (String::new(), Output::create(output)?);
    let write = |(entry, choices): (Entry, Option<Vec<Option<usize>>>)| {
        let chunk = namer.is_some().then(|| model.chunk(&entry)).transpose()?;
        for (row, state) in states_of(&entry).enumerate() {
            line.clear();
            match names.next()? {
                Some(name) => line += name,
                None => write!(line, "{state}")?,
            }
            let valuation = lifting
                .describes
                .then(|| valuations.next())
                .transpose()?
                .flatten();
            let block = blocks.of(state) as usize;
            if block >= blocks.count() {
                continue;
            }
            if let Some(values) = &values {
                line.extend(["\t", values[block]]);
            }
            let choice = choices.as_ref().map(|choices| choices[row]);
            match choice {
                Some(Some(choice)) => write!(line, "\t{choice}")?,
                Some(None) => line += "\t-",
                None => {}
            }
            if lifting.describes {
                line.push('\t');
                write_valuation(&model.description().variables, valuation, &mut line);
            }
            if let (Some(namer), Some(chunk)) = (&mut namer, &chunk) {
                let name = |place| namer.name((chunk, row), (state, valuation), place);
                let name = choice.flatten().map(name).transpose()?;
                line.extend(["\t", name.as_deref().unwrap_or(NO_NAME)]);
            }
            line.push('\n');
            output.put(line.as_bytes())?;
        }
        Ok(())
    };
    map_in_order(threads, model.chunks().iter(), || (), columns, write)?;
    Ok(output.commit()?)
}

/// Appends the line `(1,true)` as `x=1,y=true`.
fn write_valuation(variables: &[String], valuation: Option<&str>, line: &mut String) {
    let Some(valuation) = valuation else {
        return line.push_str(NO_NAME);
    };
    let values = valuation.trim_matches(['(', ')']).split(',');
    for (index, (variable, value)) in variables.iter().zip(values).enumerate() {
        line.extend([if index == 0 { "" } else { "," }, variable, "=", value]);
    }
}
