//! What the library offers, and the commands are built on.
//!
//! A [`model`] is read and written, also as [`arrays`]. Refining it gives a [`minimized`] model,
//! which has a [`partition`] and a quotient, whose answers [`lift`] brings back. [`compare`] and
//! [`explain`] tell states apart, and [`refines`] decides a preorder. Those that take several
//! models read each as an [`input`]. [`compose`] and [`determinize`] make new models. Each public
//! function is one `Pipeline::call`, inside which errors are `anyhow`'s.

mod arrays;
pub mod compare;
pub mod compose;
pub mod determinize;
pub mod explain;
pub mod input;
mod lift;
pub mod minimized;
pub mod model;
pub mod partition;
mod quotient;
pub mod refines;
