//! An encoding as the printers see it, and a walk over its states.

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::frame::{Entry, FrameKind, FrameReader};
use copar_formats::lists;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::question::shell_word;
use copar_formats::schema::{INIT, ModelType, Schema, Tool};
use copar_formats::{Error, Result};

use super::layout::Layout;
pub use super::state::{Branch, Choice, Refusal, State};
use crate::options::PrintOptions;

/// The commands that take the import options. `copar quotient` prints too, and takes none of them.
pub const IMPORTING_COMMANDS: &str = "copar minimize, copar convert or copar-parse";

const SOLE_VARIABLE: &str = "block";

/// A model on its way to one output.
#[derive(Clone)]
pub struct View<'a> {
    pub model: &'a Encoding,
    pub output: &'a Path,
    pub fractions: bool,
    /// Who will read the output, if that is known.
    pub tool: Option<Tool>,
    /// Whether [`Self::visit`] shows a deadlock with a loop.
    pub adds_loops: bool,
    pub progress: &'a dyn Progress,
    /// Ascending and not empty.
    pub initial: Vec<u64>,
    layout: Layout,
    syntax: &'static str,
    pub threads: usize,
}

impl<'a> View<'a> {
    /// `syntax` names the output's syntax in refusals.
    pub fn new(
        model: &'a Encoding,
        output: &'a Path,
        syntax: &'static str,
        options: &PrintOptions,
        threads: usize,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let layout =
            Layout::of(model.description()).map_err(|why| refusal(output, syntax, &why))?;
        if model.states() == 0 {
            return Err(refusal(output, syntax, "it has no states"));
        }
        let mut initial = model.initial_states()?;
        if initial.is_empty() {
            initial.push(0);
        }
        Ok(Self {
            model,
            output,
            fractions: options.fractions,
            tool: options.tool.or(layout.schema.tool),
            adds_loops: false,
            progress,
            initial,
            layout,
            syntax,
            threads,
        })
    }

    pub fn schema(&self) -> &Schema {
        &self.layout.schema
    }

    pub fn model_type(&self) -> ModelType {
        self.schema().model_type
    }

    /// The labels and their indices, without `init`: every syntax has its own mark for that.
    pub fn labels(&self) -> impl Iterator<Item = (usize, &str)> {
        self.schema()
            .labels
            .iter()
            .map(String::as_str)
            .enumerate()
            .filter(|&(_, name)| name != INIT)
    }

    /// The variables to write. PRISM refuses a model of one state that has none, so that gets one.
    pub fn variables(&self) -> Vec<String> {
        match self.needs_a_variable() {
            true => vec![SOLE_VARIABLE.into()],
            false => self.model.description().variables.clone(),
        }
    }

    /// The values of [`Self::variables`], a line for each state, some lines at a time.
    pub fn valuations(&self) -> impl Iterator<Item = crate::error::Result<String>> {
        self.valuation_pieces().map(|piece| Ok(piece.read()?))
    }

    /// The same before they are read, so that threads can share that work.
    pub fn valuation_pieces(&self) -> impl Iterator<Item = Piece<'_>> + Send {
        let frames = self.model.frames();
        let own = frames.entries(FrameKind::Valuations);
        let own = own.map(|entry| Piece::Stored(frames, entry));
        own.chain(self.needs_a_variable().then_some(Piece::Text("(0)\n")))
    }

    fn needs_a_variable(&self) -> bool {
        self.model.states() == 1 && self.model.description().variables.is_empty()
    }

    pub fn refuse(&self, why: &str) -> Error {
        refusal(self.output, self.syntax, why)
    }

    /// Tells the user something about the output.
    pub fn note(&self, text: &str) {
        self.progress
            .note(&format!("{}: {text}", self.output.display()));
    }

    /// Says which options make the output read back as this model, where the defaults do not.
    pub fn note_how_to_read_back(&self, keeps_actions: bool, model_type: ModelType) {
        let schema = self.schema();
        let mut options = Vec::new();
        if schema.actions && !keeps_actions {
            options.push("--actions keep".to_owned());
        }
        if model_type != schema.model_type {
            options.push(format!("--type {}", schema.model_type).to_lowercase());
        }
        if schema.labels.iter().any(|name| name == INIT) {
            options.push(format!(
                "--labels {}",
                shell_word(&lists::join(&schema.labels))
            ));
        }
        if !options.is_empty() {
            self.note(&format!("read it back with {}", options.join(" ")));
        }
    }

    /// Visits the states in parallel. Each chunk gets a fresh `T`, and `consume` takes them in order.
    pub fn visit<T: Send>(
        &self,
        phase: &str,
        fresh: impl Fn() -> T + Sync,
        each: impl Fn(&mut T, &State) -> std::result::Result<(), Refusal> + Sync,
        mut consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        self.progress.begin(phase, Some(self.model.states()));
        map_in_order(
            self.threads,
            self.model.chunks().iter(),
            || (),
            |(), entry| {
                let chunk = self.model.chunk(entry)?;
                let mut result = fresh();
                let mut state = State::new(&self.layout, self.model.functor(), &chunk);
                for (row, number) in (0..chunk.states()).zip(entry.first..) {
                    state.load(number, row).map_err(|why| self.refuse(&why))?;
                    state.initial = self.initial.binary_search(&number).is_ok();
                    if state.is_deadlock && self.adds_loops {
                        state.add_loop();
                    }
                    each(&mut result, &state).map_err(|why| self.refuse(&why))?;
                }
                self.progress.advance(entry.items());
                Ok(result)
            },
            &mut consume,
        )
    }
}

fn refusal(output: &Path, syntax: &str, why: &str) -> Error {
    Error::unusable(output, format!("{syntax} cannot hold this model: {why}"))
}

/// Some lines of valuations.
pub enum Piece<'a> {
    Stored(&'a FrameReader, &'a Entry),
    Text(&'a str),
}

impl Piece<'_> {
    pub fn read(&self) -> copar_formats::Result<String> {
        match *self {
            Self::Stored(frames, entry) => frames.lines(entry),
            Self::Text(text) => Ok(text.to_owned()),
        }
    }
}
