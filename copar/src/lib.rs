//! Minimises automata, transition systems, Markov chains, MDPs and weighted tree automata.
