//! The real binary, used as people use it.

mod access;
mod api;
mod asking;
mod command_line;
mod docs;
mod documents;
mod durability;
mod explore;
mod graph_store;
mod harness;
mod hints;
mod index;
mod limits;
#[cfg(target_os = "linux")]
mod members;
mod mirrors;
mod on_server;
mod process_limits;
mod protocol;
mod relay;
mod remote;
mod remote_random;
mod rewrite;
mod tables;
mod writes;
