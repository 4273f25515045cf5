//! What an exchange costs, and so how much work it must carry.

use std::time::Duration;

use copar_transport::Link;

use crate::{Error, Tuning};

/// After this many narrow rounds in a row, more are likely.
pub const NARROW_STREAK: u32 = 4;

/// The latency that the tuning is for, and how many times wider a slower network makes a round.
const USUAL_LATENCY: Duration = Duration::from_micros(10);
const MOST_SLOWNESS: u64 = 64;

#[derive(Debug, Clone, Copy)]
pub struct Pace {
    /// How many times the usual latency an exchange takes. Fewer, wider rounds make up for it.
    pub slowness: u64,
    /// With fewer states in a round the first thread goes on for all, until there are more than
    /// `wide`. Ranks cannot, and have 0.
    pub narrow: u64,
    pub wide: u64,
}

impl Pace {
    /// The same on all workers.
    pub fn agree(tuning: &Tuning, link: &mut Link) -> Result<Self, Error> {
        let (slowness, narrow) = match link.shares_memory() {
            true => (1, (tuning.solo * link.workers().div_ceil(2)) as u64),
            false => (link.latency()?.div_duration_f64(USUAL_LATENCY) as u64, 0),
        };
        Ok(Self {
            slowness: slowness.clamp(1, MOST_SLOWNESS),
            narrow,
            wide: 3 * narrow,
        })
    }
}
