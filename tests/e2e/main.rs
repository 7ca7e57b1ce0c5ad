//! The real binary, used as people use it.

mod access;
mod command_line;
mod docs;
mod durability;
mod graph_store;
mod harness;
mod index;
mod limits;
mod protocol;
mod relay;
mod remote;
mod remote_random;
