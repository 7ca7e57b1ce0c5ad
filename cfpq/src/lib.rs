//! Context-free path engines over labelled matrices, for confed.
