//! A worker with no other.

use crate::{Sums, Transport};

/// The transport of a run with one worker.
#[derive(Debug, Default)]
pub struct Alone(Sums);

impl Transport for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn workers(&self) -> usize {
        1
    }

    fn begin(&mut self, _mail: &mut [Vec<u8>], terms: Sums) {
        self.0 = terms;
    }

    fn poll(&mut self) -> bool {
        true
    }

    fn finish(&mut self, _mail: &mut [Vec<u8>]) -> Sums {
        self.0
    }
}
