//! From a pattern to pipelines: which operator answers each part, and in which order.

mod builder;
mod fragments;
mod joins;
mod nested;
mod patterns;
mod pipeline;

pub(crate) use builder::{PlanBuilder, Site};
