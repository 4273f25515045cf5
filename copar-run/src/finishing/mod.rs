//! From stable block ids to the result: the [`numbering`] that every run agrees on, and the
//! [`outputs`].

pub mod numbering;
pub mod outputs;
