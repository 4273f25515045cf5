//! What readers need to parse on ranks, each of which reads a part of the input.
//!
//! All ranks run the usual reader. Where that would go through the whole file, it takes its part
//! and asks the [`crew`] for what the others found. The states travel as [`parcels`],
//! and all ranks write them into one `shared_file`.

pub mod crew;
pub mod parcels;
mod shared_file;
