//! What the printers of PRISM's files, `.aut`, DRN and UMB share.
//!
//! A [`layout`] finds the labels, rewards, choices and branches in a functor. A printer walks the
//! [`view`] that this gives, a [`state`] at a time, and writes through [`render`]. It numbers a
//! POMDP's [`observations`] first, and may collect the [`actions`].

pub mod actions;
pub mod layout;
pub mod observations;
pub mod render;
pub mod state;
pub mod view;
