//! A filter on a range of numbers or dates, or on a prefix, has a merge skip the ids that cannot pass it.
//!
//! The filter stays, for the ids that are not in order and for those near its bounds.

use std::cmp::Ordering;
use std::ops::Range;

use confed_sparql::Terms;
use confed_sparql::algebra::{Comparison, Expr, Function};
use confed_sparql::regex::required_start;
use confed_store::Term;

use super::{Rewrite, Rewrites, word_candidates};

/// The ids that can pass some conditions on one variable.
#[derive(Clone, Debug)]
pub struct IdRanges {
    /// Ascending.
    pub ranges: Vec<Range<u32>>,
    /// Single ones outside the ranges, ascending.
    pub ids: Vec<u32>,
}

/// `rows` is how many the conditions would be tried on, and so what it may cost to spare them.
pub(crate) fn ranges<'a>(
    conditions: impl Iterator<Item = &'a Expr> + Clone,
    terms: &Terms,
    rows: usize,
    rewrites: Rewrites<'_>,
) -> IdRanges {
    let by_order = conditions.clone().filter(|_| rewrites.has(Rewrite::IdRanges));
    let mut gaps = Vec::from_iter(by_order.filter_map(|condition| ruled_out(condition, terms)).flatten());
    let (mut by_words, mut ids) = (conditions.filter(|_| rewrites.has(Rewrite::WordCandidates)), Vec::new());
    if let Some(candidates) = by_words.find_map(|condition| word_candidates::of(condition, terms, rows)) {
        ids.extend(candidates.ids.into_iter().filter(|id| !gaps.iter().any(|gap| gap.contains(id))));
        gaps.extend(candidates.covered);
    }
    gaps.retain(|gap| !gap.is_empty());
    gaps.sort_unstable_by_key(|ids| ids.start);
    let (mut ranges, mut start) = (Vec::new(), 0);
    for gap in gaps.into_iter().chain(std::iter::once(u32::MAX..u32::MAX)) {
        ranges.extend((start < gap.start).then_some(start..gap.start));
        start = start.max(gap.end);
    }
    IdRanges { ranges, ids }
}

fn ruled_out(condition: &Expr, terms: &Terms) -> Option<Vec<Range<u32>>> {
    let constant = |expr: &Expr| if let Expr::Term(id) = expr { terms.get(*id) } else { None };
    let text = |expr| if let Term::String(text) = constant(expr)? { Some(text) } else { None };
    let without_prefix = |subject: &Expr, prefix: &str| match subject {
        Expr::Var(_) => Some(terms.dictionary().ids_without_prefix(prefix, false)),
        Expr::Call(Function::Str, inner) if matches!(inner[..], [Expr::Var(_)]) => {
            Some(terms.dictionary().ids_without_prefix(prefix, true))
        }
        _ => None,
    };
    match condition {
        Expr::Call(Function::StrStarts, arguments) => without_prefix(&arguments[0], text(&arguments[1])?),
        Expr::Call(Function::Regex, arguments) if arguments.len() == 2 => {
            without_prefix(&arguments[0], &required_start(text(&arguments[1])?)?)
        }
        Expr::Compare(Comparison::Equal, operands) if let Some(whole) = text(&operands[1]) => {
            without_prefix(&operands[0], whole)
        }
        Expr::Compare(comparison, operands) => {
            let (comparison, limit) = match &**operands {
                [Expr::Var(_), limit] => (*comparison, constant(limit)?),
                [limit, Expr::Var(_)] => (comparison.mirrored(), constant(limit)?),
                _ => return None,
            };
            let sides: &[Ordering] = match comparison {
                Comparison::SameTerm | Comparison::Equal => &[Ordering::Less, Ordering::Greater],
                Comparison::Less | Comparison::LessOrEqual => &[Ordering::Greater],
                Comparison::Greater | Comparison::GreaterOrEqual => &[Ordering::Less],
            };
            Some(sides.iter().flat_map(|&side| terms.dictionary().ids_beyond(limit, side)).collect())
        }
        _ => None,
    }
}
