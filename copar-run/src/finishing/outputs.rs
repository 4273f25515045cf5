//! The files that the first worker writes.

use std::io::Write;
use std::path::{Path, PathBuf};

use copar_formats::Result;
use copar_formats::frame::{Entry, Fingerprint, FrameKind, FrameReader};
use copar_formats::output::{Output, is_stream, resolve};
use copar_formats::partition::PartitionWriter;
use copar_formats::question::Question;

use crate::{Options, Stats};

/// Open from the start of a run, so that a bad path shows before the work.
#[derive(Default)]
pub struct Outputs<'a> {
    result: Option<PartitionWriter>,
    listing: Option<Listing<'a>>,
    stats: Option<Output>,
    /// Why the listing ended early. Its reader's leaving must not cost the other outputs.
    closed_pipe: Option<copar_formats::Error>,
}

impl<'a> Outputs<'a> {
    pub fn create(
        options: &Options,
        question: &Question,
        shards: Option<&Path>,
        names: Option<&'a FrameReader>,
    ) -> Result<Self> {
        let paths: Vec<_> = [&options.result, &options.blocks, &options.stats]
            .into_iter()
            .flatten()
            .collect();
        for (index, path) in paths.iter().enumerate() {
            refuse_inside(shards, path)?;
            let is_same = |other: &&PathBuf| {
                other == path
                    || !(is_stream(path) && is_stream(other)) && resolve(other) == resolve(path)
            };
            if paths[..index].iter().any(is_same) && *path != Path::new("/dev/null") {
                return Err(copar_formats::Error::unusable(
                    path,
                    "two outputs would go here; give each its own",
                ));
            }
        }
        Ok(Self {
            result: options
                .result
                .as_deref()
                .map(|path| PartitionWriter::create_for(path, question))
                .transpose()?,
            listing: options
                .blocks
                .as_deref()
                .map(|path| Listing::create(path, names))
                .transpose()?,
            stats: options.stats.as_deref().map(Output::create).transpose()?,
            closed_pipe: None,
        })
    }

    /// Adds the block numbers of the next states.
    pub fn append<T: Copy + Ord + Into<u64>>(&mut self, blocks: &[T]) -> Result<()> {
        self.result
            .as_mut()
            .map_or(Ok(()), |result| result.append_any(blocks))?;
        match self.listing.as_mut().map_or(Ok(()), |listing| {
            listing.append(&mut blocks.iter().map(|&block| block.into()))
        }) {
            Err(error) if error.is_closed_pipe() => {
                (self.listing, self.closed_pipe) = (None, Some(error))
            }
            outcome => outcome?,
        }
        Ok(())
    }

    /// The result appears last, so whoever sees it finds the others.
    pub fn commit(mut self, model: Fingerprint, stats: &Stats) -> Result<()> {
        if let Some(output) = &mut self.stats {
            output.put(stats.to_json().as_bytes())?;
        }
        let result = self.result.map(|result| result.finish(model)).transpose()?;
        Output::commit_all(
            [
                self.listing.map(|listing| listing.output),
                self.stats,
                result,
            ]
            .into_iter()
            .flatten()
            .collect(),
        )?;
        self.closed_pipe.map_or(Ok(()), Err)
    }
}

/// A run leaves its shard directory as it is, and `copar-shard` may replace the whole of it.
pub fn refuse_inside(shards: Option<&Path>, path: &Path) -> Result<()> {
    let Some(shards) = shards else {
        return Ok(());
    };
    let absolute = std::path::absolute(resolve(path)).unwrap_or_default();
    let existing = absolute
        .ancestors()
        .find_map(|ancestor| ancestor.canonicalize().ok());
    match (existing, shards.canonicalize()) {
        (Some(existing), Ok(shards)) if existing.starts_with(&shards) && path != Path::new("-") => {
            Err(copar_formats::Error::unusable(
                path,
                "copar-run does not write into the shard directory; choose a path outside it",
            ))
        }
        _ => Ok(()),
    }
}

/// The lines `name<TAB>block`.
struct Listing<'a> {
    output: Output,
    states: u64,
    names: Option<Names<'a>>,
    text: Vec<u8>,
}

struct Names<'a> {
    file: &'a FrameReader,
    frames: std::vec::IntoIter<&'a Entry>,
    lines: String,
    position: usize,
}

impl<'a> Listing<'a> {
    fn create(path: &Path, names: Option<&'a FrameReader>) -> Result<Self> {
        let names = names.map(|file| Names {
            file,
            frames: file
                .entries(FrameKind::Names)
                .collect::<Vec<_>>()
                .into_iter(),
            lines: String::new(),
            position: 0,
        });
        Ok(Self {
            output: Output::create(path)?,
            states: 0,
            names,
            text: Vec::new(),
        })
    }

    fn append(&mut self, blocks: &mut dyn Iterator<Item = u64>) -> Result<()> {
        let mut digits = itoa::Buffer::new();
        self.text.clear();
        for block in blocks {
            let name = match &mut self.names {
                Some(names) => names.next()?,
                None => digits.format(self.states),
            };
            self.text.extend_from_slice(name.as_bytes());
            self.text.push(b'\t');
            self.text.extend_from_slice(digits.format(block).as_bytes());
            self.text.push(b'\n');
            self.states += 1;
        }
        self.output.put(&self.text)?;
        self.output
            .flush()
            .map_err(copar_formats::Error::io(self.output.path()))
    }
}

impl Names<'_> {
    fn next(&mut self) -> Result<&str> {
        while self.position == self.lines.len() {
            let entry = self
                .frames
                .next()
                .ok_or_else(|| self.file.bad_footer("a state has no name"))?;
            (self.lines, self.position) = (self.file.lines(entry)?, 0);
        }
        let rest = &self.lines[self.position..];
        let length = rest.bytes().take_while(|&byte| byte != b'\n').count();
        self.position += length + 1;
        Ok(&rest[..length])
    }
}
