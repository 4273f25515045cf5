//! How much memory the check and the quotient may take.

use std::path::Path;
use std::str::FromStr;

use copar_formats::{Error, Result};

/// The program, and the footer of an encoding of some gigabytes.
const PROCESS: u64 = 16_000_000;

/// The chunks that one thread has in hand, and what it makes of them.
const PER_THREAD: u64 = 16_000_000;

/// Threads get at most this part of a budget.
const THREADS_SHARE: u64 = 4;

/// A number of bytes, or what is left of one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget {
    limit: u64,
    spent: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            limit: u64::MAX,
            spent: 0,
        }
    }
}

impl Budget {
    /// As many of `threads` as it allows.
    pub fn threads(self, threads: usize) -> usize {
        (self.limit / THREADS_SHARE / PER_THREAD).clamp(1, threads.max(1) as u64) as usize
    }

    /// What is left beside the program and its `threads`.
    pub fn beside(self, threads: usize) -> Self {
        let spent = self.spent + PROCESS + PER_THREAD * threads as u64;
        Self { spent, ..self }
    }

    /// What is left after `bytes` more for the model at `path`, or an error that says how much
    /// would do.
    pub fn spend(self, bytes: u64, path: &Path) -> Result<Self> {
        let spent = self.spent.saturating_add(bytes);
        if spent <= self.limit {
            return Ok(Self { spent, ..self });
        }
        // A larger budget allows more threads, which take their share of it.
        let enough = (spent.div_ceil(1_000_000) * THREADS_SHARE).div_ceil(THREADS_SHARE - 1);
        let why = format!("--memory is too small for this model; give {enough}M or more");
        Err(Error::unusable(path, why))
    }

    /// The bytes that are left.
    pub fn spare(self) -> u64 {
        self.limit.saturating_sub(self.spent)
    }
}

impl FromStr for Budget {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        const EXPECTED: &str = "expected a size with a unit, such as 512M, 1.5G or 2GiB";
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).ok_or(EXPECTED)?);
        let unit = unit.to_ascii_lowercase();
        let (prefix, rest) = unit.split_at_checked(1).ok_or(EXPECTED)?;
        let power = "kmgt".find(prefix).ok_or(EXPECTED)? as i32 + 1;
        let base: f64 = match rest {
            "" | "b" => 1000.0,
            "i" | "ib" => 1024.0,
            _ => return Err(EXPECTED),
        };
        let number = number.trim().parse().ok().filter(|number| *number > 0.0);
        let limit = number.map(|number: f64| (number * base.powi(power)) as u64);
        Ok(Self {
            limit: limit.ok_or(EXPECTED)?,
            spent: 0,
        })
    }
}
