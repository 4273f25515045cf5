//! Traces, refusals and simulation: whether one transition system refines another, and a path that
//! shows why not.
//!
//! The systems are first [`reduced`] by a bisimilarity that keeps what the [`criteria`] ask about,
//! and their silent cycles are [`contracted`]. The [`antichain`] search then pairs the states of
//! one with [`subsets`] of the other's. What it finds is confirmed by a [`replay`] on the models
//! themselves, which gives the [`counterexample`]. [`simulation`] is a game on pairs of states.
//!
//! Each of these can take exponential or quadratic space, so each has an [`allowance`].

pub mod allowance;
mod antichain;
mod contracted;
pub mod counterexample;
pub mod criteria;
pub mod deterministic;
pub mod reduced;
mod replay;
pub mod simulation;
mod subsets;
