//! A client for other people's SPARQL endpoints, for confed.
