//! The DFSR index of the graph patterns in a store, for confed.
