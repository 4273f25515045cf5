//! A model that was read, built or made by minimising.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use copar_formats::encoding::Encoding;
use copar_formats::frame::{FileKind, FrameKind};
use copar_formats::output::OutputSet;
use copar_formats::scratch::{ScratchFile, Store};
use copar_parse::{ImportOptions, Precision, Syntax};

use crate::handover::properties;
use crate::names::{find_states, label};
use crate::pipeline::{Pipeline, file_kind};
use crate::{Error, Options};

/// A model with exact weights. It never changes, and a clone shares it.
///
/// Up to 1 MiB of its encoding stays in memory. A larger one lies in an unnamed file under
/// `TMPDIR` until the last clone is dropped.
#[derive(Debug, Clone)]
pub struct Model(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    encoding: Encoding,
    label: String,
    /// The options that have been applied to it.
    import: ImportOptions,
    precision: Precision,
    /// Keeps the encoding's path open to the stages.
    _file: Option<ScratchFile>,
}

impl Model {
    /// Reads a file of any syntax that `copar minimize` reads, or standard input for `-`. Follows
    /// the options of importing.
    ///
    /// # Errors
    /// If the file cannot be read or is not a sound model.
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        Pipeline::call(options, |pipeline| {
            Self::import(pipeline, path, label(path), &options.import)
        })
    }

    /// Reads CoPaR text, `.aut`, DRN or PRISM's `.tra` or `.pexp` from memory.
    ///
    /// # Errors
    /// As [`Self::read`]. Messages call the model `<text>`.
    pub fn from_text(text: &str, options: &Options) -> Result<Self, Error> {
        const LABEL: &str = "<text>";
        let file = ScratchFile::holding(LABEL, Arc::new(Store::Memory(text.into())));
        Pipeline::call(options, |pipeline| {
            Self::import(pipeline, &file, LABEL.into(), &options.import)
        })
    }

    /// Writes the model in the syntax that the ending or the option `to` names. Restated
    /// properties go beside it, with the ending `.props`. The files appear whole and together, or
    /// not at all.
    ///
    /// # Errors
    /// If the syntax cannot hold the model, or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>, options: &Options) -> Result<(), Error> {
        Pipeline::call(options, |pipeline| {
            let outputs = self.outputs(pipeline, path.as_ref())?;
            Ok(outputs.commit(pipeline.progress)?)
        })
    }

    /// The model as CoPaR text, or in the syntax that the option `to` names. PRISM's is `.pexp`.
    ///
    /// # Errors
    /// If the syntax cannot hold the model, or is no text.
    pub fn to_text(&self, options: &Options) -> Result<String, Error> {
        Pipeline::call(options, |pipeline| {
            let file = ScratchFile::new(match options.print.to {
                Some(Syntax::Prism) => "text.pexp",
                _ => "text.copar",
            });
            self.print(pipeline, &file)?.commit(pipeline.progress)?;
            let text = String::from_utf8(file.read()?).ok();
            text.context("this syntax is binary; write it to a file")
        })
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.encoding().states() as usize
    }

    /// The type of each state's value, as the first line of CoPaR text has it.
    pub fn functor(&self) -> String {
        self.encoding().functor().to_string()
    }

    /// The states that the model marks as initial, ascending. CoPaR text may mark none.
    ///
    /// # Errors
    /// If the model's file is damaged.
    pub fn initial_states(&self) -> Result<Vec<usize>, Error> {
        let states = self.encoding().initial_states();
        let states = states.map_err(|error| Error::new(error.into()))?;
        Ok(states.into_iter().map(|state| state as usize).collect())
    }

    /// What the input calls each state, or `None` where states go by their numbers.
    ///
    /// # Errors
    /// If the model's file is damaged.
    pub fn names(&self) -> Result<Option<Vec<String>>, Error> {
        let (frames, mut names) = (self.encoding().frames(), Vec::new());
        for entry in frames.entries(FrameKind::Names) {
            let lines = frames
                .lines(entry)
                .map_err(|error| Error::new(error.into()))?;
            names.extend(lines.split_terminator('\n').map(str::to_owned));
        }
        Ok(self.encoding().has_names().then_some(names))
    }

    /// The state that the input calls `name`.
    ///
    /// # Errors
    /// If there is none.
    pub fn state(&self, name: &str) -> Result<usize, Error> {
        let states = find_states(self.encoding(), self.label(), &[name.into()]);
        Ok(states.map_err(Error::new)?[0] as usize)
    }
}

impl Model {
    /// The encoding that a stage has written to `file`.
    pub(crate) fn new(file: ScratchFile, label: String, import: &ImportOptions) -> Result<Self> {
        Self::printed(file, label, import, Precision::default())
    }

    fn printed(
        file: ScratchFile,
        label: String,
        import: &ImportOptions,
        precision: Precision,
    ) -> Result<Self> {
        Ok(Self(Arc::new(Parts {
            encoding: Encoding::open(&file)?,
            label,
            import: import.clone(),
            precision,
            _file: Some(file),
        })))
    }

    /// A `.cpe`, which is read where it is.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        Ok(Self(Arc::new(Parts {
            encoding: Encoding::open(path)?,
            label: label(path),
            import: ImportOptions::default(),
            precision: Precision::default(),
            _file: None,
        })))
    }

    pub(crate) fn import(
        pipeline: &Pipeline,
        path: &Path,
        label: String,
        import: &ImportOptions,
    ) -> Result<Self> {
        if import.leave_encodings_alone() && file_kind(path) == Some(FileKind::Encoding) {
            return Self::open(path);
        }
        let file = scratch_file(&label);
        let for_tool = &ImportOptions {
            tool: pipeline.options.print.tool,
            ..import.clone()
        };
        let precision = copar_parse::parse_measuring(
            path,
            &file,
            for_tool,
            pipeline.threads,
            pipeline.progress,
        )?;
        Self::printed(file, label, import, precision)
    }

    /// The model under the call's options of importing, where it was read under others.
    pub(crate) fn narrowed(&self, pipeline: &Pipeline) -> Result<Self> {
        let import = &pipeline.options.import;
        if self.is_read_with(import) {
            return Ok(self.clone());
        }
        let path = self.encoding().frames().path();
        let of_encoding = ImportOptions {
            from: None,
            tool: pipeline.options.print.tool.or(self.0.precision.exporter),
            ..import.clone()
        };
        let (file, threads) = (scratch_file(self.label()), pipeline.threads);
        copar_parse::parse(path, &file, &of_encoding, threads, pipeline.progress)?;
        Self::printed(file, self.label().into(), import, self.0.precision)
    }

    /// Whether `import` asks for nothing that has not been done.
    pub(crate) fn is_read_with(&self, import: &ImportOptions) -> bool {
        import.leave_encodings_alone() || *import == self.0.import
    }

    /// A model that was made from this one, and that a stage has written to `file`.
    pub(crate) fn derive(&self, file: ScratchFile, label: String) -> Result<Self> {
        Self::printed(file, label, &self.0.import, self.0.precision)
    }

    pub(crate) fn encoding(&self) -> &Encoding {
        &self.0.encoding
    }

    /// How its numbers were printed.
    pub(crate) fn precision(&self) -> Precision {
        self.0.precision
    }

    /// What messages call the model.
    pub(crate) fn label(&self) -> &str {
        &self.0.label
    }

    /// `state`, if the model has it.
    pub(crate) fn checked(&self, state: usize) -> Result<u64> {
        let count = self.state_count();
        if state >= count {
            let why = format!("there is no state {state}: the model has {count} states");
            return Err(copar_formats::Error::unusable(self.label().as_ref(), why).into());
        }
        Ok(state as u64)
    }

    /// The files of [`Self::write`], written but not yet in place.
    pub(crate) fn outputs(&self, pipeline: &Pipeline, path: &Path) -> Result<OutputSet> {
        let syntax = copar_parse::output_syntax(path, &pipeline.options.print)?;
        let is_for_checker = syntax.is_for_checker();
        let restated = (pipeline.options.print).properties_beside(self.encoding(), path)?;
        let mut set = properties::outputs(restated, path, is_for_checker, pipeline.progress)?;
        set.add(self.print(pipeline, path)?);
        Ok(set)
    }

    fn print(&self, pipeline: &Pipeline, path: &Path) -> Result<OutputSet> {
        let (options, threads) = (&pipeline.options.print, pipeline.threads);
        Ok(copar_parse::print_uncommitted(
            self.encoding(),
            path,
            options,
            threads,
            pipeline.progress,
        )?)
    }
}

/// The stages' errors call a scratch file by its last name.
fn scratch_file(label: &str) -> ScratchFile {
    ScratchFile::new(
        label
            .rsplit('/')
            .find(|part| !part.is_empty())
            .unwrap_or("model"),
    )
}
