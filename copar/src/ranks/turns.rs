//! How ranks share a list of work and its results.

use anyhow::Result;
use copar_transport::Link;

/// Another rank has failed, and says why.
#[derive(Debug, thiserror::Error)]
#[error("another rank has failed")]
pub struct Abandoned;

/// Who hears the results of some work.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    First,
    All,
}

/// All ranks make the same calls here in the same order.
pub struct Ranks<'l, 't>(pub &'l mut Link<'t>);

impl Ranks<'_, '_> {
    pub fn is_first(&self) -> bool {
        self.0.rank() == 0
    }

    /// This rank's share of `items`.
    pub fn own<'i, T>(&self, items: &'i [T]) -> impl Iterator<Item = &'i T> + Send + use<'i, T>
    where
        T: Sync,
    {
        items.iter().skip(self.0.rank()).step_by(self.0.workers())
    }

    /// This rank's share of `items`, where it must be one stretch of them.
    pub fn stretch<'i, T>(&self, items: &'i [T]) -> &'i [T] {
        let bound = |rank| items.len() * rank / self.0.workers();
        &items[bound(self.0.rank())..bound(self.0.rank() + 1)]
    }

    /// The sum of every rank's `term`. Without a use for that, it only waits for all.
    pub fn sum(&mut self, term: u64) -> Result<u64> {
        self.0.clear();
        Ok(self.0.exchange_idly([term]).map_err(|_| Abandoned)?[0])
    }

    /// Every rank's `own`, in the order of the ranks.
    pub fn gather(&mut self, own: &[u64]) -> Result<Vec<Vec<u64>>> {
        self.0.clear();
        self.0.broadcast(&bytes(own));
        self.0.exchange_idly([]).map_err(|_| Abandoned)?;
        Ok(self.0.mail.iter().map(|mail| words(mail)).collect())
    }

    /// Each rank does the `work` for its [`Self::own`] items, and the `audience` gets to `consume`
    /// all results in order. Only one result of each rank is on its way at a time.
    pub fn in_turns<T>(
        &mut self,
        items: &[T],
        audience: Audience,
        mut work: impl FnMut(&T) -> Result<Vec<u8>>,
        mut consume: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        for turn in items.chunks(self.0.workers()) {
            let own = turn.get(self.0.rank()).map(&mut work).transpose()?;
            self.0.clear();
            match audience {
                Audience::First => self.0.mail[0] = own.unwrap_or_default(),
                Audience::All => self.0.broadcast(&own.unwrap_or_default()),
            }
            self.0.exchange_idly([]).map_err(|_| Abandoned)?;
            if audience == Audience::All || self.is_first() {
                (self.0.mail[..turn.len()].iter()).try_for_each(|result| consume(result))?;
            }
        }
        Ok(())
    }
}

pub fn bytes(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

pub fn words(bytes: &[u8]) -> Vec<u64> {
    (bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes)).collect()
}
