//! Which valuations a quotient may carry.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::{Entry, FrameKind};
use copar_formats::parallel::map_in_order;
use copar_formats::valuation::{self, are_equal, fields};

use crate::exact::blocks::states_of;

/// The variable that PRISM makes up for the states' numbers in a model without valuations.
const PRISM_DEFAULT: &str = "x";

const BLOCKS_PER_TASK: usize = 1 << 14;

/// The valuation of each block's first state.
pub struct Table {
    text: String,
    /// Where each line starts, and the last one ends.
    starts: Vec<usize>,
}

/// The variables that a quotient gets.
pub struct Choice {
    /// For each variable of the model.
    pub kept: Vec<bool>,
    /// The name of a variable in front, whose value is the block's number.
    pub numbering: Option<String>,
}

impl Table {
    /// `quotient` has the valuations of its representatives.
    pub fn read(quotient: &Encoding, threads: usize) -> Result<Self> {
        let mut text = String::new();
        let (frames, append) = (quotient.frames(), |lines: String| {
            text += &lines;
            Ok(())
        });
        let read = |(): &mut (), entry| frames.lines(entry);
        map_in_order(
            threads,
            frames.entries(FrameKind::Valuations),
            || (),
            read,
            append,
        )?;
        Ok(Self::new(text))
    }

    /// `text` has a line for each block.
    pub fn new(text: String) -> Self {
        let ends = memchr::memchr_iter(b'\n', text.as_bytes()).map(|end| end + 1);
        let starts = std::iter::once(0).chain(ends).collect();
        Self { text, starts }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn line(&self, block: usize) -> &[u8] {
        &self.text.as_bytes()[self.starts[block]..self.starts[block + 1] - 1]
    }

    fn kept_values(&self, block: usize, kept: &[bool]) -> impl Iterator<Item = &[u8]> {
        let marked = fields(self.line(block)).zip(kept);
        marked.filter_map(|(value, &kept)| kept.then_some(value))
    }

    /// The variables that are `kept` since they are true of whole blocks, such that PRISM reads them right.
    pub fn choose(&self, model: &Encoding, kept: Vec<bool>, threads: usize) -> Choice {
        let variables = &model.description().variables;
        let properties = model.handover().properties.as_deref().unwrap_or_default();
        let is_taken = |name: &str| {
            let mut words = properties.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            variables.iter().any(|variable| variable == name) || words.any(|word| word == name)
        };
        // PRISM's symbolic engines identify a state with its valuation. They would merge blocks
        // that share one, and list results in the order of the valuations.
        let needs_numbers = match kept.contains(&true) {
            true => !self.ascends(&kept, threads),
            // PRISM refuses the range of that variable where there is only one state.
            false => is_taken(PRISM_DEFAULT) || self.len() == 1,
        };
        let numbered = (2..).map(|number| format!("block{number}"));
        let mut names = std::iter::once("block".to_owned()).chain(numbered);
        let numbering = names.find(|name| !is_taken(name)).filter(|_| needs_numbers);
        Choice { kept, numbering }
    }

    /// For each variable, whether the states of some `frames` of valuations agree with their blocks.
    pub fn agreeing<'e, 'b>(
        &self,
        model: &Encoding,
        frames: impl Iterator<Item = &'e Entry> + Send,
        blocks_at: &(impl Fn(&Entry) -> Result<Cow<'b, [u32]>> + Sync),
        threads: usize,
    ) -> Result<Vec<bool>> {
        let variables = model.description().variables.iter();
        let agrees: Vec<_> = variables.map(|_| AtomicBool::new(true)).collect();
        let compare = |(): &mut (), entry: &Entry| {
            // Only the variables up to the last that still agrees need a look.
            let Some(last) = agrees.iter().rposition(|agrees| agrees.load(Relaxed)) else {
                return Ok(());
            };
            let lines = model.frames().lines(entry)?;
            for (line, &block) in valuation::lines(&lines).zip(&*blocks_at(entry)?) {
                let block = block as usize;
                if block >= self.len() || line == self.line(block) {
                    continue;
                }
                let pairs = fields(line).zip(fields(self.line(block)));
                for ((own, first), agrees) in pairs.zip(&agrees[..=last]) {
                    if agrees.load(Relaxed) && !are_equal(own, first) {
                        agrees.store(false, Relaxed);
                    }
                }
            }
            Ok(())
        };
        if (self.len() as u64) < model.states() {
            map_in_order(
                threads,
                frames,
                || (),
                compare,
                Ok::<_, copar_formats::Error>,
            )?;
        }
        Ok(agrees.into_iter().map(AtomicBool::into_inner).collect())
    }

    fn ascends(&self, kept: &[bool], threads: usize) -> bool {
        let number = |value: &[u8]| match valuation::integer(value) {
            Some(integer) => Some(integer as f64),
            None => str::from_utf8(value).ok()?.parse().ok(),
        };
        let order = |(a, b): (&[u8], &[u8])| match (number(a), number(b)) {
            (Some(a), Some(b)) => a.total_cmp(&b),
            _ => a.cmp(b),
        };
        let keeps_all = !kept.contains(&false);
        let follows = |block: usize| {
            if keeps_all {
                let lines = [block - 1, block].map(|block| self.line(block));
                return valuation::first_difference(lines).map(order) == Some(Ordering::Less);
            }
            let earlier = self.kept_values(block - 1, kept);
            let mut pairs = earlier.zip(self.kept_values(block, kept));
            pairs.find(|(a, b)| !are_equal(a, b)).map(order) == Some(Ordering::Less)
        };
        let check = |(): &mut (), first: usize| {
            let mut blocks = first..self.len().min(first + BLOCKS_PER_TASK);
            blocks.all(follows).then_some(()).ok_or(())
        };
        map_in_order(
            threads,
            (1..self.len()).step_by(BLOCKS_PER_TASK),
            || (),
            check,
            Ok,
        )
        .is_ok()
    }

    /// The lines of the blocks at `entry`, with the chosen variables.
    pub fn lines(&self, entry: &Entry, choice: &Choice) -> String {
        let mut text = Vec::new();
        for block in states_of(entry) {
            text.push(b'(');
            if choice.numbering.is_some() {
                text.extend(itoa::Buffer::new().format(block).bytes().chain([b',']));
            }
            for value in self.kept_values(block as usize, &choice.kept) {
                text.extend(value.iter().chain(b","));
            }
            text.pop();
            text.extend(b")\n");
        }
        String::from_utf8(text).expect("the lines were cut at commas")
    }
}
