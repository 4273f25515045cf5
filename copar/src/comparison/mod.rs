//! Whether two models are equivalent: the [`verdict`] on the [`initial`] states of their [`union`].
//!
//! [`doubles`] keeps rounded digits out of that verdict, and [`spelling`] notes near names. A
//! [`guess`] spares most of the work for a model and its quotient.

pub mod doubles;
pub mod guess;
pub mod initial;
pub mod spelling;
pub mod union;
pub mod verdict;
