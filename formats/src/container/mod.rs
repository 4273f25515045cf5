//! What every binary file is made of: checksummed [`frame`]s, whose integers are [`packed`].

pub mod frame;
pub mod packed;
