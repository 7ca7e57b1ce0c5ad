//! The facts of a remote store as its `rewrite` makes them appear.

use std::collections::BTreeMap;

use confed_store::IriRewrite;

use crate::facts::{ClassFacts, Facts, PredicateFacts, TermFacts};
use crate::pattern::Iri;

impl Facts {
    /// Whether two of the store's IRIs may be seen as one. It then has matches that its server would not find.
    pub fn may_merge_iris(&self, rewrite: &IriRewrite) -> bool {
        let ends = self.predicates.iter().flat_map(|predicate| [&predicate.subjects, &predicate.objects]);
        let prefixes =
            ends.flat_map(|terms| &terms.prefixes).chain(self.predicates.iter().map(|predicate| &predicate.iri));
        let mut seen = Vec::from_iter(prefixes.flat_map(|prefix| seen_prefixes(prefix, rewrite)));
        seen.sort_unstable();
        let meets_another_rule = |(place, (prefix, rule)): (usize, &(String, Option<&str>))| {
            seen[place..].iter().take_while(|(longer, _)| longer.starts_with(prefix)).any(|(_, other)| other != rule)
        };
        !rewrite.is_empty() && (!self.all_predicates || seen.iter().enumerate().any(meets_another_rule))
    }

    /// Where IRIs may merge, no pattern is known any more.
    pub fn seen(&self, rewrite: &IriRewrite) -> Self {
        let iri = |stored: &Iri| Iri::from(rewrite.seen(stored));
        let terms = |terms: &TermFacts| {
            let prefixes = terms.prefixes.iter().flat_map(|prefix| seen_prefixes(prefix, rewrite));
            TermFacts { prefixes: prefixes.map(|(prefix, _)| prefix.into()).collect(), ..terms.clone() }
        };
        let (mut predicates, mut classes) =
            (BTreeMap::<Iri, PredicateFacts>::new(), BTreeMap::<Iri, ClassFacts>::new());
        for own in &self.predicates {
            let mut new = PredicateFacts {
                iri: iri(&own.iri),
                triples: own.triples,
                subjects: terms(&own.subjects),
                objects: terms(&own.objects),
            };
            if let Some(other) = predicates.remove(&new.iri) {
                new.triples = sum(new.triples, other.triples);
                new.subjects.absorb(other.subjects);
                new.objects.absorb(other.objects);
            }
            predicates.insert(new.iri.clone(), new);
        }
        for own in &self.classes {
            let mut new = ClassFacts { iri: iri(&own.iri), instances: terms(&own.instances) };
            if let Some(other) = classes.remove(&new.iri) {
                new.instances.absorb(other.instances);
            }
            classes.insert(new.iri.clone(), new);
        }
        let mut seen = Self {
            predicates: predicates.into_values().collect(),
            classes: classes.into_values().collect(),
            ..self.clone()
        };
        // A predicate that is not listed may be seen as one that is.
        for own in seen.predicates.iter_mut().filter(|_| !self.all_predicates) {
            [&mut own.subjects, &mut own.objects]
                .into_iter()
                .for_each(|terms| terms.absorb(TermFacts { distinct: Some(0), ..TermFacts::default() }));
        }
        if self.may_merge_iris(rewrite) {
            (seen.complete_to, seen.at_budget, seen.patterns) = (0, false, Vec::new());
        }
        for pattern in seen.patterns.iter_mut().map(|facts| &mut facts.pattern) {
            let names =
                pattern.nodes.iter_mut().flatten().chain(pattern.edges.iter_mut().map(|edge| &mut edge.predicate));
            names.for_each(|name| *name = iri(name));
        }
        seen
    }
}

impl TermFacts {
    fn absorb(&mut self, other: Self) {
        self.distinct = sum(self.distinct, other.distinct);
        self.prefixes.extend(other.prefixes);
        self.blanks |= other.blanks;
        self.literals |= other.literals;
    }
}

fn sum(one: Option<u64>, other: Option<u64>) -> Option<u64> {
    Some(one?.saturating_add(other?))
}

/// How the IRIs with this prefix start when they are seen, each with the stored prefix of the rule that makes it so.
fn seen_prefixes<'a>(prefix: &str, rewrite: &'a IriRewrite) -> Vec<(String, Option<&'a str>)> {
    let longer = rewrite.rules().filter(|(stored, _)| stored.len() > prefix.len() && stored.starts_with(prefix));
    let own = (rewrite.seen(prefix).into_owned(), rewrite.rule_for(prefix).map(|(stored, _)| stored));
    longer.map(|(stored, seen)| (seen.to_owned(), Some(stored))).chain([own]).collect()
}
