//! Refinement of a graph in which a step inside a block may be *inert*: it does not count, and its
//! source can do what its target can.
//!
//! In each of the [`rounds`], the [`dirty`] nodes are closed backwards under inert steps, an
//! equivalence's [`Signer`] gives each a key, and the [`blocks`] split by those. Costly blocks
//! are [`waiting`] until the cheap ones are stable.

mod blocks;
mod dirty;
mod rounds;
mod waiting;

pub use blocks::Blocks;
pub use dirty::Dirty;
pub use rounds::{Run, Signer, Stable};
