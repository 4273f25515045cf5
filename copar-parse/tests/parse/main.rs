//! Tests of reading and printing, through the library's interface and the binary.

mod dot;
mod imports;
mod input;
mod limits;
mod ranks;
mod text;
mod workbench;
