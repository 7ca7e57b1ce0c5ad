//! RDF stores as per-predicate matrices, for confed.
