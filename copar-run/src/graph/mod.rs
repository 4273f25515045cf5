//! A system of labelled steps as a graph over all workers, for the equivalences with silent steps.
//!
//! Those merge states and add steps, so they cannot work on the shards in place. A [`layout`] says
//! which nodes a worker owns and which it has ghosts of. The [`model`] shows the shards in such a
//! layout, with the [`labels`] numbered. The silent [`cycles`] or an [`election`] give each node a
//! leader, and [`contract`] merges it into that; a lone worker can [`condense`] them directly. The
//! outcome is [`indexed`]: it has [`lists`] of predecessors and readers, along which [`messages`]
//! flow.

pub mod condense;
pub mod contract;
pub mod cycles;
pub mod distinct;
pub mod election;
pub mod indexed;
pub mod labels;
pub mod layout;
pub mod lists;
pub mod messages;
pub mod model;
