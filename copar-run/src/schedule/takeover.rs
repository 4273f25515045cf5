//! When ranks leave a small model of many narrow rounds to the first of them.

use std::time::Duration;

use copar_transport::Link;

use crate::loading::setting::Setting;

/// The most rows, of all nodes of the functor, that one rank takes over. Each costs it about 10
/// bytes.
const MOST_GATHERED_ROWS: u64 = 1 << 24;

/// A round that moves fewer states spends more time on a network than on them.
const NARROW: u64 = 256;

/// With a narrow round for every so many rows, even a fast network's latency has cost a tenth of what
/// one worker needs for everything.
const ROWS_PER_ROUND: u64 = 1 << 14;

/// A rank that goes on alone saves nothing, and is done well within this time.
const LONGEST_ALONE: Duration = Duration::from_secs(60);

pub struct Takeover {
    /// The sparse rounds so far that moved few states, and how many the ranks share.
    narrow: u64,
    most_narrow: u64,
}

impl Takeover {
    pub fn new(setting: &Setting, link: &Link) -> Self {
        let rows: u64 = setting.manifest.rows.iter().sum();
        let checkpoint = setting.options.checkpoint.as_ref();
        let saves_often = checkpoint.is_some_and(|checkpoint| checkpoint.interval < LONGEST_ALONE);
        let most_narrow = match link.shares_memory() || rows > MOST_GATHERED_ROWS || saves_often {
            true => u64::MAX,
            false => (rows / ROWS_PER_ROUND).max(setting.options.tuning.shared_rounds),
        };
        Self {
            narrow: 0,
            most_narrow,
        }
    }

    /// Learns of a round whose moves will be followed up.
    pub fn record(&mut self, moved: u64) {
        self.narrow += u64::from(moved < NARROW);
    }

    /// After many wide `rounds`, most of the work is done and would be lost.
    pub fn is_due(&self, rounds: u64) -> bool {
        self.narrow > self.most_narrow && self.narrow > rounds / 8 * 7
    }
}
