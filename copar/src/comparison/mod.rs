//! Whether two models are equivalent: the [`verdict`] on the [`initial`] states of their [`union`].
//!
//! [`doubles`] keeps rounded digits out of that verdict, and [`spelling`] notes near names.

pub mod doubles;
pub mod initial;
pub mod spelling;
pub mod union;
pub mod verdict;
