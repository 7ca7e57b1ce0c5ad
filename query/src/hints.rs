//! Why an answer may be empty: names in the query that no store has.

use confed_store::{Graph, TermId};

use crate::algebra::{Slot, Verb};
use crate::paths::Edges;
use crate::{Prepared, nearest};

const MAX_HINTS: usize = 5;

impl Prepared {
    /// A sentence for each predicate and class of the query that no store has, with the nearest that one has.
    /// None at all beside a remote store, whose index need not know every name.
    pub fn hints(&self) -> Vec<String> {
        let stores: Option<Vec<_>> = self.snapshot.members().iter().map(|member| member.store()).collect();
        let Some(stores) = stores else { return Vec::new() };
        let graphs: Vec<&Graph> = stores.iter().map(|store| store.visible().union()).collect();
        let typings =
            || graphs.iter().filter_map(|graph| graph.relation(TermId::TYPE)).map(|relation| relation.backward());
        let (mut predicates, mut classes) = (Vec::new(), Vec::new());
        for leaf in &self.leaves {
            match (&leaf.verb, leaf.object) {
                (Verb::Predicate(Slot::Term(TermId::TYPE)), Slot::Term(class)) => classes.push(class),
                (Verb::Predicate(predicate), _) => predicates.extend(predicate.term()),
                (Verb::Path(path), _) => predicates.extend(path.labels.iter().filter_map(Edges::predicate)),
            }
        }
        predicates.retain(|&predicate| graphs.iter().all(|graph| graph.relation(predicate).is_none()));
        classes.retain(|class| typings().all(|typing| typing.row_len(class.0) == 0));

        let known_predicates =
            || graphs.iter().flat_map(|graph| graph.relations()).map(|(predicate, _)| predicate).collect();
        let known_classes = || typings().flat_map(|typing| typing.row_numbers().into_owned()).map(TermId).collect();
        let mut hints = self.hints_for("the predicate", predicates, known_predicates);
        hints.extend(self.hints_for("an instance of the class", classes, known_classes));
        hints
    }

    fn hints_for(&self, what: &str, mut unknown: Vec<TermId>, known: impl Fn() -> Vec<TermId>) -> Vec<String> {
        unknown.sort_unstable();
        unknown.dedup();
        let text = |id| self.terms.get(id).and_then(|term| term.text());
        let hint = |id| {
            let known: Vec<&str> = known().into_iter().filter_map(text).collect();
            let similar = text(id).and_then(|iri| most_similar(iri, &known));
            let advice = similar
                .map_or_else(String::new, |iri| format!("; the nearest known is {}", self.prefixes.shorten(iri)));
            format!("no store has {what} {}{advice}", self.speller().term(id))
        };
        unknown.into_iter().take(MAX_HINTS).map(hint).collect()
    }
}

/// The local name decides, since a slip is as often in the namespace.
fn most_similar<'a>(iri: &str, known: &[&'a str]) -> Option<&'a str> {
    fn local(iri: &str) -> &str {
        iri.rsplit(['/', '#', ':']).next().unwrap_or(iri)
    }
    let name = nearest(local(iri), known.iter().map(|other| local(other)))?;
    known.iter().copied().filter(|other| local(other) == name).min_by_key(|other| strsim::levenshtein(iri, other))
}
