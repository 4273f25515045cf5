//! From a token's bytes to its dictionary index, so that no big number is touched per edge.

use std::ops::Range;

use foldhash::HashMap;

/// The tokens of one column of one chunk. Clear it when the chunk is finished.
#[derive(Debug, Clone, Default)]
pub(crate) struct TokenCache {
    /// Up to seven bytes, and the length.
    short: HashMap<u64, u32>,
    /// Up to 24 bytes, which holds any double, and the length.
    medium: HashMap<(u128, u64, u8), u32>,
    long: HashMap<Box<[u8]>, u32>,
}

impl TokenCache {
    /// What `intern` returned for `token`. It is called only for a token that is new.
    #[inline(always)]
    pub(crate) fn index<E>(
        &mut self,
        token: &[u8],
        intern: impl FnOnce() -> Result<u64, E>,
    ) -> Result<u64, E> {
        match self.get(token) {
            Some(index) => Ok(index),
            None => self.insert(token, intern),
        }
    }

    /// The index of `token` if it is known.
    #[inline(always)]
    pub(crate) fn get(&self, token: &[u8]) -> Option<u64> {
        let known = match token.len() {
            ..8 => self.short.get(&short_key(token)),
            8..=24 => self.medium.get(&medium_key(token)),
            _ => self.long.get(token),
        };
        known.map(|&index| index.into())
    }

    /// Makes `token` known, unless it is.
    #[cold]
    pub(crate) fn remember(&mut self, token: &[u8], index: usize) {
        let Ok(_) = self.index(token, || Ok::<_, std::convert::Infallible>(index as u64));
    }

    /// The index of `text[token]` if it is known and not long. Eight bytes must follow its start.
    #[inline(always)]
    pub(crate) fn known(&self, text: &[u8], token: Range<usize>) -> Option<u64> {
        let known = match token.end - token.start {
            length @ ..8 => {
                let word = u64::from_le_bytes(*text[token.start..].first_chunk()?);
                self.short
                    .get(&(word & ((1 << (8 * length)) - 1) | (length as u64) << 56))
            }
            8..=24 => self.medium.get(&medium_key(&text[token])),
            _ => None,
        };
        known.map(|&index| index.into())
    }

    #[cold]
    fn insert<E>(
        &mut self,
        token: &[u8],
        intern: impl FnOnce() -> Result<u64, E>,
    ) -> Result<u64, E> {
        let index = intern()?;
        match token.len() {
            ..8 => self.short.insert(short_key(token), index as u32),
            8..=24 => self.medium.insert(medium_key(token), index as u32),
            _ => self.long.insert(token.into(), index as u32),
        };
        Ok(index)
    }

    pub(crate) fn clear(&mut self) {
        self.short.clear();
        self.medium.clear();
        self.long.clear();
    }
}

/// Overlapping loads cover every byte without a loop.
#[inline(always)]
fn short_key(token: &[u8]) -> u64 {
    let length = token.len();
    let bytes = match (token.first_chunk(), token.last_chunk(), token) {
        (Some(&first), Some(&last), _) => {
            u64::from(u32::from_le_bytes(first))
                | u64::from(u32::from_le_bytes(last)) << (8 * (length - 4))
        }
        (.., []) => 0,
        _ => {
            let byte = |at: usize| u64::from(token[at]) << (8 * at);
            byte(0) | byte(length / 2) | byte(length - 1)
        }
    };
    bytes | (length as u64) << 56
}

#[inline(always)]
fn medium_key(token: &[u8]) -> (u128, u64, u8) {
    let word = |start: usize| {
        token[start..]
            .first_chunk()
            .map_or(0, |&word| u64::from_le_bytes(word))
    };
    let last = token.len() - 8;
    (
        u128::from(word(0)) << 64 | u128::from(word(last / 2)),
        word(last),
        last as u8,
    )
}
