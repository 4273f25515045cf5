//! Formats a long text on several threads, and writes it in order.

use std::path::Path;

use copar_formats::Result;
use copar_formats::output::{Output, OutputSet};
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;

/// About how much text a thread formats at a time.
const BATCH_BYTES: u64 = 1 << 18;

/// A piece of the output.
#[derive(Debug, Default)]
pub(super) struct Text(Vec<u8>);

impl Text {
    #[inline(always)]
    pub(super) fn put(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline(always)]
    pub(super) fn number(&mut self, number: u64) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }
}

pub(super) struct Sink<'a> {
    output: Output,
    /// The main file, once the output is its side file.
    main: OutputSet,
    threads: usize,
    progress: &'a dyn Progress,
}

impl<'a> Sink<'a> {
    pub(super) fn create(path: &Path, threads: usize, progress: &'a dyn Progress) -> Result<Self> {
        Ok(Self {
            output: Output::create(path)?,
            main: OutputSet::default(),
            threads,
            progress,
        })
    }

    pub(super) fn path(&self) -> &Path {
        self.output.path()
    }

    /// Goes on in `path`, the only side file of the `.tra` that has been written so far.
    pub(super) fn switch_to(&mut self, path: &Path) -> Result<()> {
        self.main = copar_parse::replace_side_files(self.path(), vec![path.to_owned()])?;
        let tra = std::mem::replace(&mut self.output, Output::create(path)?);
        self.main.add(tra);
        Ok(())
    }

    pub(super) fn put(&mut self, text: &str) -> Result<()> {
        self.output.put(text.as_bytes())
    }

    /// Writes what `format` makes of each number below `count`, which is about `bytes` long.
    pub(super) fn each(
        &mut self,
        count: u64,
        bytes: u64,
        format: impl Fn(u64, &mut Text) + Sync,
    ) -> Result<()> {
        let batch = BATCH_BYTES.div_ceil(bytes);
        self.progress.begin("generating", Some(count));
        map_in_order(
            self.threads,
            (0..count).step_by(batch as usize),
            || (),
            |(), first| {
                let items = first..count.min(first + batch);
                self.progress.advance(items.end - first);
                let mut text = Text(Vec::with_capacity(2 * BATCH_BYTES as usize));
                items.for_each(|item| format(item, &mut text));
                Ok(text)
            },
            |text| self.output.put(&text.0),
        )
    }

    /// The main file goes last, so that make finds it only with its side files.
    pub(super) fn commit(self) -> Result<()> {
        let mut outputs = OutputSet::from(self.output);
        outputs.add(self.main);
        outputs.commit(self.progress)
    }
}
