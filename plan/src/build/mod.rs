//! From a pattern to pipelines: which operator answers each part, and in which order.

mod builder;
mod coarse;
mod fragments;
mod joins;
mod moves;
mod nested;
mod parts;
mod paths;
mod patterns;
mod pipeline;
mod uses;
mod whole;

pub(crate) use builder::{PlanBuilder, Site};
