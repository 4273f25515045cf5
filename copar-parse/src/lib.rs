//! Reads and prints the model syntaxes of copar.
