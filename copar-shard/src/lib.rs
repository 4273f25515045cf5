//! Splits a copar encoding into shards and in-set manifests.
