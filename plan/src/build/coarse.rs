//! A stand-in for a path of very many predicates, to crawl by. A request for each in each round would take too long.

use std::collections::BTreeSet;
use std::sync::Arc;

use confed_cfpq::{Approximation, Direction, Grammar, Label, Path};
use confed_sparql::algebra::{CompiledPath, Edges};

const MAX_LABELS: usize = 64;

/// The path itself, or else any walk along its edges, each in a direction that it has there.
pub(super) fn to_crawl(path: &Arc<CompiledPath>) -> Arc<CompiledPath> {
    if path.labels.len() <= MAX_LABELS {
        return path.clone();
    }
    // A node test is walked the same way from either end, so the two crawls are not quite each other's reverse.
    let mut uses = BTreeSet::new();
    for crawl in [Direction::Forward, Direction::Backward] {
        let automaton = Approximation::new(&path.grammar, crawl);
        uses.extend(automaton.edge_uses().map(|edges| (edges.direction != crawl, edges.label)));
    }
    let (mut labels, mut steps) = (Vec::new(), Vec::new());
    for is_inverse in [false, true] {
        let used = uses.iter().filter(|used| used.0 == is_inverse).map(|(_, label)| &path.labels[label.0 as usize]);
        let predicates = BTreeSet::from_iter(used.clone().filter_map(Edges::predicate));
        let merged = (!predicates.is_empty()).then(|| Edges::AnyOf(predicates.into_iter().collect()));
        for edges in merged.into_iter().chain(used.filter(|edges| edges.predicate().is_none()).cloned()) {
            let edge = Path::Edge(Label(labels.len() as u32));
            steps.push(if is_inverse { Path::Inverse(Box::new(edge)) } else { edge });
            labels.push(edges);
        }
    }
    let grammar = Grammar::new(vec![Path::Star(Box::new(Path::Either(steps)))]).expect("it names no rule");
    let (grammar, source) = (Arc::new(grammar), path.source.clone());
    Arc::new(CompiledPath { grammar, labels, classes: Vec::new(), source, rules: Vec::new() })
}
