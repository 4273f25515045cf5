//! What the printers of PRISM's files, `.aut`, DRN and UMB share.
//!
//! A [`layout`] finds the labels, rewards, choices and branches in a functor. A printer walks the
//! [`view`] that this gives, and writes through [`render`].

pub mod layout;
pub mod render;
pub mod view;
