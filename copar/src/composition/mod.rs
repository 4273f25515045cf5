//! Parallel composition of transition systems.
//!
//! The [`naming`] options turn the parts into a [`network`], whose rules say which labels of which
//! parts happen together. Its [`product`] can be built at once, or [`stepwise`], with each partial
//! product minimised and the parts taken in a good [`order`].

pub mod naming;
pub mod network;
mod order;
pub mod product;
pub mod stepwise;
