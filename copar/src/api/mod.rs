//! What the library offers, and the commands are built on.
//!
//! A [`model`] is read and written. Refining it gives a [`minimized`] model, which has a
//! [`partition`] and a quotient. [`compare`] and [`explain`] tell states apart. Each public
//! function is one `Pipeline::call`, inside which errors are `anyhow`'s.

pub mod compare;
pub mod explain;
pub mod minimized;
pub mod model;
pub mod partition;
