//! What a model is, apart from how it is stored.
//!
//! A [`functor`] is its type, and [`value`] has its constants and weights. A [`schema`] says what
//! the parts of an imported model's functor mean, and a [`selection`] which of them are preserved.
//! [`sorts`] counts it as the paper does.

pub mod functor;
pub mod initial;
pub mod schema;
pub mod selection;
pub mod sorts;
pub mod valuation;
pub mod value;
