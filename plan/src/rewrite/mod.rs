//! The rewrite rules. Each is a file, and each can be switched off without changing any answer.
//!
//! A rule on the algebra is a function that looks at one pattern and may replace it. It is applied to every pattern,
//! from the root down. Limits and projections are pushed into the plan instead, because how few rows and which columns
//! a step needs depends on the order of the joins.
//!
//! The rules that depend on the order of a join, and the join methods, are asked for by the planner where it has the choice.
//!
//! To add a rule, write its file and name it in `switches.rs`, and list it in `list.rs`.

pub(crate) mod bind_early;
mod count_rows;
mod early_distinct;
pub(crate) mod equality_join;
mod filter_pushdown;
mod first_match;
mod graph_column;
mod group_maximum;
pub(crate) mod id_ranges;
mod in_to_values;
mod inline_bind;
mod limit_pushdown;
mod list;
pub(crate) mod optional_to_anti_join;
pub(crate) mod or_to_union;
mod projection_pushdown;
pub(crate) mod range_join;
pub(crate) mod same_term_join;
mod scan_by_object;
mod split_product;
mod switches;
#[cfg(test)]
mod tests;
mod word_candidates;

pub(crate) use list::{rewrite_algebra, rewrite_plan};
pub use switches::Rewrite;
pub(crate) use switches::{Rewrites, Setting};
