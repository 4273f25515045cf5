//! Models as arrays in memory.
//!
//! [`model`] has the type that programs fill. The [`reader`] confirms its [`shape`] and encodes it,
//! and the [`writer`] fills one from an encoding.

pub mod model;
pub mod reader;
mod shape;
pub mod writer;
