//! From spargebra's algebra to confed's: numbers the terms and variables, flattens chains, and compiles paths.

mod expression;
mod language;
mod lowering;
mod path;
mod pattern;
mod query;
mod search;
mod service;

pub use lowering::Members;
