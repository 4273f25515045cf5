//! What a run will cost: an [`estimate`] of its memory, and the [`floor`] under its time.

pub mod estimate;
pub mod floor;
