//! A line for each original state, with its block's answers.

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::{Entry, FrameKind};
use copar_formats::output::Output;
use copar_formats::parallel::map_in_order;

use super::answers::Answers;
use super::strategy::Strategy;
use crate::exact::blocks::{Blocks, states_of};

/// What is to be lifted.
pub struct Lifting<'a> {
    /// A file with a value for each block.
    pub values: Option<&'a Path>,
    /// A file with a choice for each block, and the quotient that it is about.
    pub strategy: Option<(&'a Path, &'a Encoding)>,
}

/// Writes `name<TAB>value<TAB>choice` for each state whose block is in the quotient.
pub fn lift(
    model: &Encoding,
    blocks: &Blocks,
    lifting: &Lifting,
    output: &Path,
    threads: usize,
) -> Result<()> {
    let answers = lifting.values.map(Answers::read).transpose()?;
    let values = answers.as_ref().map(|file| file.values(blocks.count()));
    let values = values.transpose()?;
    let label = model.frames().path().display().to_string();
    let read = |(path, quotient)| Strategy::read(&Answers::read(path)?, quotient, &label);
    let strategy = lifting.strategy.map(read).transpose()?;

    let columns = |(): &mut (), entry: &Entry| -> Result<_> {
        let choices = strategy.as_ref();
        let choices = choices.map(|strategy| strategy.choices_at(model, blocks, entry));
        Ok((states_of(entry), choices.transpose()?))
    };
    let mut frames = model.frames().entries(FrameKind::Names);
    let (mut names, mut next_name, mut line) = (String::new(), 0, String::new());
    let mut output = Output::create(output)?;
    let write = |(states, choices): (std::ops::Range<u64>, Option<Vec<Option<usize>>>)| {
        for (row, state) in states.enumerate() {
            while next_name == names.len()
                && let Some(entry) = frames.next()
            {
                (names, next_name) = (model.frames().lines(entry)?, 0);
            }
            line.clear();
            match names[next_name..].split_once('\n') {
                Some((name, _)) => {
                    line += name;
                    next_name += name.len() + 1;
                }
                None => write!(line, "{state}")?,
            }
            let block = blocks.of(state) as usize;
            if block >= blocks.count() {
                continue;
            }
            if let Some(values) = &values {
                line.extend(["\t", values[block]]);
            }
            match choices.as_ref().map(|choices| choices[row]) {
                Some(Some(choice)) => write!(line, "\t{choice}")?,
                Some(None) => line += "\t-",
                None => {}
            }
            line.push('\n');
            output.put(line.as_bytes())?;
        }
        Ok(())
    };
    map_in_order(threads, model.chunks().iter(), || (), columns, write)?;
    Ok(output.commit()?)
}
