//! Whether two models are equivalent: the [`verdict`] on states of their [`union`].

pub mod union;
pub mod verdict;
