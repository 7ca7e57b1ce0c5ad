//! From spargebra's algebra to confed's: numbers the terms and variables, flattens chains, and compiles paths.

mod expression;
mod lowering;
mod path;
mod pattern;
mod query;
mod service;

pub use lowering::Members;
