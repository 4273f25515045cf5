//! Tests of reading and printing, through the library's interface and the binary.

mod dot;
mod input;
mod limits;
mod text;
mod workbench;
