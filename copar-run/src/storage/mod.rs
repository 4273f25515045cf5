//! The arrays that a worker keeps by slot: block [`ids`] and [`slot_set`]s, in [`array`]s and
//! other [`memory`] that is quick to touch.

pub mod array;
pub mod ids;
pub mod memory;
pub mod slot_set;
