//! The ways to write a model down: a module for each, with its reader and its printer.
//!
//! [`abilities`] says what each can do. [`detect`] tells them apart, and [`probe`] does so for a
//! caller that has not yet parsed.

pub mod abilities;
pub mod aldebaran;
pub mod arrays;
pub mod detect;
pub mod dot;
pub mod drn;
pub mod encoding;
pub mod explicit;
mod foreign;
pub mod prism;
pub mod probe;
pub mod text;
pub mod umb;
