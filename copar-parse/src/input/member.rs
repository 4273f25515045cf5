//! A text that lies inside another input.

use std::io::Read;

use super::{Source, copy_to_scratch};
use crate::error::Result;

impl Source {
    /// A source for `content`, which this one holds. Errors name this one's file.
    pub(crate) fn member(&self, content: impl Read) -> Result<Self> {
        let (copy, scratch) = copy_to_scratch(content, &self.path)?;
        let mut member = Self::open(&copy)?;
        member.path = self.path.clone();
        member.spool = Some((copy, scratch));
        Ok(member)
    }
}
