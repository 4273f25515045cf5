//! The machine that a stage runs on: its [`cpu`], its threads ([`parallel`], [`placement`]), its
//! file system ([`output`], [`scratch`]) and whoever watches ([`progress`]). Nothing here knows of
//! models.

pub mod cpu;
pub mod free_memory;
pub mod output;
pub mod parallel;
pub mod placement;
pub mod progress;
mod queue;
pub mod scratch;
