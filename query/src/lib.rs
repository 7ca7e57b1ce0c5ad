//! SPARQL with context-free paths over a federation of stores, for confed.
