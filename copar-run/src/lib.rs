//! Distributed coalgebraic partition refinement on threads or MPI.
