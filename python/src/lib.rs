//! `copar._native`: the `copar` crate for the package in `python/copar`, which is its only user.
//!
//! A `call` runs the library without the interpreter's lock. `model` has the library's types and
//! `functions` the rest, whose `explanation`s become plain values. `arrays` passes NumPy's memory to
//! the library, and `commands` hosts the four commands and lists their flags.

#![cfg(feature = "extension")]

mod arrays;
mod call;
mod commands;
mod explanation;
mod functions;
mod model;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::call::{Call, Options};
    #[pymodule_export]
    use crate::commands::{flags, run_command};
    #[pymodule_export]
    use crate::functions::{compare, compose, determinize, refines};
    #[pymodule_export]
    use crate::model::{Minimized, Model};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
