//! Exact work on a model and a partition. Nothing here uses the engine's signatures, and no hash
//! is taken for equality.

pub mod blocks;
pub mod budget;
pub mod deviation;
pub mod normal;
pub mod passes;
pub mod quotient;
pub mod reachable;
pub mod rounding;
pub mod silent;
pub mod stability;
pub mod values;
pub mod verdict;
