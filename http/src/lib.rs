//! The HTTP routes and web console of confed.
