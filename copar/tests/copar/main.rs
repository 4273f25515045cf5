//! Tests of the library and the binary, against a naive reference.

mod arrays;
mod cli;
mod compare;
mod convert;
mod engine;
mod explain;
mod formula;
mod generate;
mod inspect;
mod library;
mod lift;
mod memory;
mod model_types;
mod observer;
mod output_sets;
mod properties;
mod quotient;
mod random;
mod reference;
mod sandbox;
mod silent;
mod system;
mod tolerance;
mod version_1;
mod version_2;
