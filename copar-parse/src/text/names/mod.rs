//! From a state's name to its number.

mod hashed;
mod numbered;

use std::io;

use self::hashed::Hashed;
pub(super) use self::numbered::Numbering;
use super::lexer;
use crate::input::Block;

/// The bits of a mention that hold its length.
const LENGTH_BITS: u32 = 24;

/// Where a name is written in a block, packed into the cell that will hold its state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mention(pub(super) u64);

impl Mention {
    #[inline(always)]
    pub(super) fn new(start: usize, length: usize) -> Self {
        const { assert!(lexer::MAX_NAME_BYTES < 1 << LENGTH_BITS) };
        Self((start as u64) << LENGTH_BITS | length as u64)
    }

    #[inline(always)]
    pub(super) fn start(self) -> usize {
        (self.0 >> LENGTH_BITS) as usize
    }

    #[inline(always)]
    fn length(self) -> usize {
        (self.0 & ((1 << LENGTH_BITS) - 1)) as usize
    }

    pub(super) fn token(self, text: &[u8]) -> &[u8] {
        &text[self.start()..][..self.length()]
    }
}

/// The names in the order of their definitions.
#[derive(Debug, Default)]
pub(super) struct NameList {
    /// The first names, for as long as they count up. Those take no memory.
    counted: Option<Numbering>,
    /// The others, a line each.
    listed: Vec<String>,
    len: u64,
}

impl NameList {
    pub(super) fn len(&self) -> u64 {
        self.len
    }

    /// Adds `count` lines, which follow `numbering` if there is one.
    pub(super) fn append(&mut self, mut lines: String, count: u64, numbering: Option<Numbering>) {
        let joined = match (self.counted, numbering) {
            _ if count == 0 => return,
            _ if !self.listed.is_empty() => None,
            (Some(earlier), Some(later)) => earlier.followed_by(later),
            (_, numbering) => numbering,
        };
        if joined.is_some() {
            self.counted = joined;
        } else {
            lines.shrink_to_fit();
            self.listed.push(lines);
        }
        self.len += count;
    }
}

/// A name that two definitions have.
#[derive(Debug)]
pub(super) struct Repeated {
    pub(super) first: u64,
    pub(super) second: u64,
}

/// The finished table. Threads share it.
#[derive(Debug)]
pub(super) enum Names {
    Numbered(Numbering),
    Hashed(Hashed),
}

impl Names {
    /// Fails where the system has no memory for the table.
    pub(super) fn new(list: NameList) -> io::Result<Result<Self, Repeated>> {
        if let (Some(numbering), []) = (list.counted, &list.listed[..]) {
            return Ok(Ok(Self::Numbered(numbering)));
        }
        let mut table = Hashed::with_capacity(list.len)?;
        let counted = list.counted.into_iter().flat_map(Numbering::lines);
        let filled = counted
            .chain(list.listed)
            .try_for_each(|lines| table.insert_lines(lines));
        Ok(filled.map(|()| Self::Hashed(table)))
    }

    /// Replaces each [`Mention`] of `text` in `cells` by its state. Returns the earliest that has
    /// none, if any.
    pub(super) fn resolve(&self, text: &[u8], cells: &mut [u64]) -> Option<Mention> {
        let mut undefined: Option<Mention> = None;
        let otherwise = |mention: Mention| {
            self.find_slowly(mention.token(text)).unwrap_or_else(|| {
                undefined = Some(undefined.map_or(mention, |earlier| earlier.min(mention)));
                0
            })
        };
        match self {
            Self::Numbered(numbering) => numbering.resolve(text, cells, otherwise),
            Self::Hashed(table) => table.resolve(text, cells, otherwise),
        }
        undefined
    }

    /// For the tokens that are not their names: the quoted ones.
    #[cold]
    fn find_slowly(&self, token: &[u8]) -> Option<u64> {
        let name = lexer::state_name(token).ok()?;
        let padded = [&name[..], &[0; Block::PADDING]].concat();
        let mention = Mention::new(0, name.len());
        match self {
            Self::Numbered(numbering) => numbering.find(&padded, mention),
            Self::Hashed(table) => table.find(&padded, mention),
        }
    }
}
