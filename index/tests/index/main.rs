//! The index against brute force, on random graphs that are small enough for cycles and ties to be the common case.

mod codes;
mod maintenance;
mod mining;
mod oracle;
mod renderings;
mod summaries;
mod world;
