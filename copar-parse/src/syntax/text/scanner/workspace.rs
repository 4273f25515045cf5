//! From a block of whole definitions to a chunk.

use copar_formats::MAX_STATES;
use copar_formats::builder::{ChunkBuilder, EncodedChunk};
use copar_formats::frame::{Frame, FrameKind};
use copar_formats::functor::Node;

use super::Scanner;
use crate::error::{Result, quote};
use crate::input::Block;
use crate::numbers::{Distributions, Numbers, TokenCache};
use crate::ranks::parcels::Parcel;
use crate::syntax::text::header::Header;
use crate::syntax::text::names::Names;
use crate::syntax::text::numbering::Numbering;
use crate::syntax::text::plan::Step;

/// What the threads share.
pub(in crate::syntax::text) struct Language<'a> {
    pub(in crate::syntax::text) header: &'a Header,
    pub(in crate::syntax::text) root: Step,
    pub(in crate::syntax::text) numbers: &'a Numbers,
}

/// How names become states.
#[derive(Clone, Copy)]
pub(in crate::syntax::text) enum Naming<'a> {
    Numbered(Numbering),
    Listed(&'a Names),
}

/// The states of one block.
#[derive(serde::Serialize, serde::Deserialize)]
pub(in crate::syntax::text) struct States {
    pub(in crate::syntax::text) chunk: EncodedChunk,
    pub(in crate::syntax::text) names: Frame,
    pub(in crate::syntax::text) initial: Vec<u64>,
    /// Under a numbering, the state that the block's first name stands for.
    pub(in crate::syntax::text) first: Option<u64>,
    /// Under a numbering, how many states the model must have for every name to be defined.
    pub(in crate::syntax::text) needed: u64,
}

impl Parcel for States {
    fn frames(&mut self) -> Vec<&mut Frame> {
        vec![&mut self.chunk.frame, &mut self.names]
    }
}

/// What a thread keeps from block to block.
pub(in crate::syntax::text) struct Workspace {
    builder: ChunkBuilder,
    /// Indexed by node.
    caches: Vec<(TokenCache, Distributions)>,
    names: Vec<u8>,
}

impl Workspace {
    pub(in crate::syntax::text) fn new(language: &Language) -> Self {
        let functor = &language.header.description.functor;
        Self {
            builder: ChunkBuilder::new(functor),
            caches: vec![Default::default(); functor.nodes().len()],
            names: Vec::new(),
        }
    }

    /// The outer error is one of syntax, and the inner one an undefined state.
    pub(in crate::syntax::text) fn read(
        &mut self,
        block: &Block,
        language: &Language,
        naming: Naming,
    ) -> Result<Result<States>> {
        self.clear();
        let mut scanner = Scanner {
            text: block.padded(),
            builder: &mut self.builder,
            caches: &mut self.caches,
            numbers: language.numbers,
            numbering: match naming {
                Naming::Numbered(numbering) => Some(numbering),
                Naming::Listed(_) => None,
            },
            names: &mut self.names,
            defined: None,
            greatest: 0,
            initial: Vec::new(),
        };
        let functor_line = language.header.place_in(block);
        for (lines, is_header) in [
            (0..functor_line.start, true),
            (functor_line.end..block.bytes().len(), false),
        ] {
            let scanned = scanner.lines(&language.root, lines, is_header);
            scanned.map_err(|fault| block.error(fault.offset, fault.cause))?;
        }
        let Scanner {
            defined,
            greatest,
            mut initial,
            ..
        } = scanner;
        let greatest = initial.iter().copied().fold(greatest, u64::max);
        let resolved = match naming {
            Naming::Numbered(_) if greatest < MAX_STATES => Ok(()),
            Naming::Numbered(_) => Err(block.error(0, "a state is not defined")),
            Naming::Listed(names) => self.resolve(block, language, names, &mut initial),
        };
        Ok(resolved.map(|()| States {
            chunk: self.builder.finish(),
            names: Frame::lines(
                FrameKind::Names,
                str::from_utf8(&self.names).expect("names are whole characters"),
            ),
            initial,
            first: defined.map(|states| states.start),
            needed: greatest + 1,
        }))
    }

    fn clear(&mut self) {
        self.names.clear();
        for (column, (tokens, distributions)) in
            self.builder.columns.iter_mut().zip(&mut self.caches)
        {
            column.cells.clear();
            column.ends.clear();
            column.dictionary.clear();
            tokens.clear();
            distributions.clear();
        }
    }

    /// Looks the block's mentions up all at once, which lets their cache misses overlap.
    fn resolve(
        &mut self,
        block: &Block,
        language: &Language,
        names: &Names,
        initial: &mut Vec<u64>,
    ) -> Result<()> {
        let nodes = language.header.description.functor.nodes();
        let columns = nodes.iter().zip(&mut self.builder.columns);
        let targets = columns
            .filter(|(node, _)| **node == Node::State)
            .map(|(_, column)| &mut column.cells);
        let undefined = targets
            .chain([initial])
            .filter_map(|cells| names.resolve(block.padded(), cells));
        undefined.min().map_or(Ok(()), |mention| {
            let name = quote(mention.token(block.bytes()));
            Err(block.error(mention.start(), format!("the state {name} is not defined")))
        })
    }
}
