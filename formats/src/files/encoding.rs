//! The `.cpe` file: a whole model, desorted.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::handover::Handover;
use crate::columns::builder::EncodedChunk;
use crate::columns::chunk::Chunk;
use crate::container::frame::{
    Entry, FORMAT_VERSION, FileKind, Fingerprint, Frame, FrameKind, FrameReader, FrameWriter,
    NEWEST_VERSION,
};
use crate::host::output::{Output, refuse_half_replaced};
use crate::model::functor::{Functor, ROOT};
use crate::model::initial::InitialDistribution;
use crate::model::schema::{ModelType, Schema};
use crate::model::sorts::Desorted;
use crate::question::{Question, View};
use crate::{Error, MAX_STATES, Malformed, Result};

const INITIAL_PER_FRAME: usize = 1 << 16;

const OTHER_INITIAL_STATES: &str =
    "the initial states are not those that have initial probabilities";

/// What a model is, apart from its states.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description {
    /// The type of each state's value.
    pub functor: Functor,
    /// For an imported model, what the functor's parts mean.
    pub schema: Option<Schema>,
    /// The variables of the valuations; empty without valuations.
    pub variables: Vec<String>,
    /// The probabilities of the initial states, if they have any.
    #[serde(default, skip_serializing_if = "InitialDistribution::is_empty")]
    pub initial_distribution: InitialDistribution,
}

impl Description {
    /// A model that is only its functor.
    pub fn generic(functor: Functor) -> Self {
        Self {
            functor,
            schema: None,
            variables: Vec::new(),
            initial_distribution: InitialDistribution::default(),
        }
    }

    /// An imported model without valuations.
    pub fn imported(schema: Schema) -> Self {
        Self {
            functor: schema.functor(),
            schema: Some(schema),
            variables: Vec::new(),
            initial_distribution: InitialDistribution::default(),
        }
    }

    /// The same model with other labels, rewards or actions.
    pub fn with_schema(&self, schema: Schema) -> Self {
        Self {
            functor: schema.functor(),
            schema: Some(schema),
            ..self.clone()
        }
    }

    /// The first format version whose readers understand such a model.
    fn version(&self) -> u32 {
        let is_ma = |schema: &Schema| schema.model_type == ModelType::Ma;
        let has_new_type = self.schema.iter().any(is_ma) || self.functor.has_intervals();
        match self.initial_distribution.is_empty() && !has_new_type {
            true => FORMAT_VERSION,
            false => NEWEST_VERSION,
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Content {
    #[serde(flatten)]
    description: Description,
    rows: Vec<u64>,
    #[serde(default, skip_serializing_if = "Handover::is_empty")]
    handover: Handover,
}

/// Streams a model into a `.cpe`. Chunks, names, valuations and initial states each come in the
/// order of the states; the four may interleave.
#[derive(Debug)]
pub struct EncodingWriter {
    frames: FrameWriter,
    content: Content,
    initial: Vec<u64>,
}

impl EncodingWriter {
    /// Starts the file. Dropping the writer leaves `path` as it was.
    pub fn create(path: &Path, description: Description) -> Result<Self> {
        description
            .functor
            .validate()
            .map_err(|fault| Error::unusable(path, fault.0))?;
        let rows = vec![0; description.functor.nodes().len()];
        let frames = FrameWriter::with_version(
            Output::create(path)?,
            FileKind::Encoding,
            description.version(),
        )?;
        Ok(Self {
            frames,
            content: Content {
                description,
                rows,
                handover: Handover::default(),
            },
            initial: Vec::new(),
        })
    }

    /// Records what the model's quotient is to be given.
    pub fn set_handover(&mut self, handover: Handover) {
        self.content.handover = handover;
    }

    /// The states so far.
    pub fn states(&self) -> u64 {
        self.content.rows[ROOT]
    }

    /// Adds the next states.
    pub fn append_chunk(&mut self, chunk: &EncodedChunk) -> Result<()> {
        if chunk.rows.iter().any(|&rows| rows >= u64::from(u32::MAX)) {
            return Err(Error::unusable(
                self.frames.path(),
                "a state has 2^32 successors or more",
            ));
        }
        if chunk.frame.items() == 0 {
            return Ok(());
        }
        self.content
            .rows
            .iter_mut()
            .zip(&chunk.rows)
            .for_each(|(total, rows)| *total += rows);
        self.frames.append(&chunk.frame)
    }

    /// Adds the next names or valuations, from [`Frame::lines`]. Without names, states go by
    /// their numbers.
    pub fn append_lines(&mut self, lines: &Frame) -> Result<()> {
        self.frames.append(lines)
    }

    /// Marks `state` as initial. Calls come in ascending order.
    pub fn mark_initial(&mut self, state: u64) -> Result<()> {
        self.initial.push(state);
        if self.initial.len() == INITIAL_PER_FRAME {
            self.flush_initial()?;
        }
        Ok(())
    }

    fn flush_initial(&mut self) -> Result<()> {
        if !self.initial.is_empty() {
            self.frames
                .append(&Frame::column(FrameKind::Initial, &self.initial))?;
            self.initial.clear();
        }
        Ok(())
    }

    /// Like [`Self::finish`], for the chunks of `model` in another form. It first adds the names and
    /// the initial states of `model`, and its valuations if the description has variables.
    pub fn finish_with_states_of(mut self, model: &Encoding) -> Result<()> {
        let has_variables = !self.content.description.variables.is_empty();
        let kinds = [FrameKind::Names, FrameKind::Valuations];
        for &kind in &kinds[..1 + usize::from(has_variables)] {
            for entry in model.frames.entries(kind) {
                self.append_lines(&model.frames.frame(entry)?)?;
            }
        }
        for state in model.initial_states()? {
            self.mark_initial(state)?;
        }
        self.finish()
    }

    /// Completes the file and moves it into place.
    pub fn finish(mut self) -> Result<()> {
        self.flush_initial()?;
        let content = &self.content;
        content
            .validate(|kind| self.frames.items(kind))
            .map_err(|fault| Error::unusable(self.frames.path(), fault.0))?;
        let fingerprint = self.frames.fingerprint(content);
        self.frames.finish(fingerprint, content)?.0.commit()
    }
}

impl Content {
    fn validate(&self, items: impl Fn(FrameKind) -> u64) -> std::result::Result<(), Malformed> {
        let Description {
            functor,
            schema,
            variables,
            initial_distribution,
        } = &self.description;
        functor.validate()?;
        if schema
            .as_ref()
            .is_some_and(|schema| schema.functor() != *functor)
        {
            return Err("the functor is not that of the schema".into());
        }
        let states = items(FrameKind::States);
        if self.rows.len() != functor.nodes().len()
            || self.rows[ROOT] != states
            || states > MAX_STATES
        {
            return Err("the row counts do not fit the functor and the chunks".into());
        }
        if ![0, states].contains(&items(FrameKind::Names)) {
            return Err("there is not one name for each state".into());
        }
        if items(FrameKind::Valuations) != if variables.is_empty() { 0 } else { states } {
            return Err("there is not one valuation for each state".into());
        }
        if ![0, items(FrameKind::Initial)].contains(&(initial_distribution.branches().len() as u64))
        {
            return Err(OTHER_INITIAL_STATES.into());
        }
        Ok(())
    }
}

/// An open `.cpe`. It holds only the footer; threads may read chunks at the same time.
#[derive(Debug)]
pub struct Encoding {
    frames: FrameReader,
    content: Content,
    chunks: Vec<Entry>,
    question: Question,
    /// Unless the question is the default: the functor in the file, and the view of it.
    view: Option<(Functor, View)>,
}

impl Encoding {
    /// Opens the file and validates its footer.
    pub fn open(path: &Path) -> Result<Self> {
        let (frames, content) = FrameReader::open::<Content>(path, FileKind::Encoding)?;
        refuse_half_replaced(path)?;
        content
            .validate(|kind| frames.items(kind))
            .map_err(|fault| frames.bad_footer(fault))?;
        let chunks = frames.entries(FrameKind::States).copied().collect();
        Ok(Self {
            frames,
            content,
            chunks,
            question: Question::default(),
            view: None,
        })
    }

    /// The model that a result's `question` is about: narrowed, and with its actions hidden. Call
    /// this on a model from [`Self::open`], and shard only that one.
    pub fn as_asked(&self, question: &Question) -> Result<Self> {
        assert!(self.view.is_none(), "a model is asked one question");
        let (mut content, mut seen) = (self.content.clone(), None);
        if !question.is_default() {
            let Description {
                functor, schema, ..
            } = &mut content.description;
            let view = View::new(functor, schema.as_ref(), question)
                .map_err(|why| Error::unusable(self.frames.path(), why))?;
            if let (Some(whole), Some(left), Some(_)) = (&*schema, &view.schema, &view.kept) {
                content.handover = content.handover.narrowed(whole, left);
            }
            (content.rows, *schema) = (view.rows(&content.rows), view.schema.clone());
            seen = Some((std::mem::replace(functor, view.functor.clone()), view));
        }
        Ok(Self {
            frames: self.frames.clone(),
            content,
            chunks: self.chunks.clone(),
            question: question.clone(),
            view: seen,
        })
    }

    /// What [`Self::as_asked`] was given, or the default.
    pub fn question(&self) -> &Question {
        &self.question
    }

    /// The container: its path, its size, and the frames of names and valuations.
    pub fn frames(&self) -> &FrameReader {
        &self.frames
    }

    /// What identifies the model in the files made from it.
    pub fn fingerprint(&self) -> Fingerprint {
        self.frames.fingerprint()
    }

    /// The functor and what its parts mean.
    pub fn description(&self) -> &Description {
        &self.content.description
    }

    /// What the model's quotient is to be given.
    pub fn handover(&self) -> &Handover {
        &self.content.handover
    }

    /// The type of each state's value.
    pub fn functor(&self) -> &Functor {
        &self.content.description.functor
    }

    /// The number of states.
    pub fn states(&self) -> u64 {
        self.content.rows[ROOT]
    }

    /// The number of values of each node.
    pub fn rows(&self) -> &[u64] {
        &self.content.rows
    }

    /// The sorts and their sizes.
    pub fn desorted(&self) -> Desorted {
        Desorted::count(self.functor(), self.rows())
    }

    /// The chunks in order. [`Entry::first`] is a chunk's first state.
    pub fn chunks(&self) -> &[Entry] {
        &self.chunks
    }

    /// Reads and validates a chunk.
    pub fn chunk(&self, entry: &Entry) -> Result<Chunk> {
        self.frames.decode(entry, |payload| {
            let decode = |functor| Chunk::decode(functor, payload, entry.items(), self.states());
            match &self.view {
                Some((stored, view)) => Ok(view.chunk(&decode(stored)?)),
                None => decode(self.functor()),
            }
        })
    }

    /// Whether states have names other than their numbers.
    pub fn has_names(&self) -> bool {
        self.frames.items(FrameKind::Names) > 0
    }

    /// The states that the input marks as initial, ascending.
    pub fn initial_states(&self) -> Result<Vec<u64>> {
        let mut states = Vec::new();
        for entry in self.frames.entries(FrameKind::Initial) {
            states.extend(self.frames.column(entry, self.states())?.iter());
        }
        if !states.is_sorted_by(|earlier, later| earlier < later) {
            return Err(self.frames.bad_footer("the initial states do not ascend"));
        }
        let distribution = &self.description().initial_distribution;
        if !distribution.is_empty() && !distribution.is_over(&states) {
            return Err(self.frames.bad_footer(OTHER_INITIAL_STATES));
        }
        Ok(states)
    }
}
