//! What routing decided and why, in a user's words and the query's own prefixes.

use std::collections::BTreeSet;
use std::fmt;

use confed_index::Place;
use confed_store::TermId;
use serde::Serialize;

use super::{End, Reason, Routing};
use crate::algebra::{Leaf, Slot, Verb, written_name};
use crate::speller::Speller;
use crate::{Error, Federation, Form, Prepared, Request};

/// So many prefixes are named in a reason.
const PREFIXES: usize = 3;

/// By [`End`].
const ROLES: [&str; 2] = ["subject", "object"];

#[derive(Debug, Serialize)]
pub struct Sources {
    /// Every store that may contribute to the answer.
    pub stores: Vec<String>,
    pub patterns: Vec<PatternSources>,
}

#[derive(Debug, Serialize)]
pub struct PatternSources {
    pub pattern: String,
    pub stores: Vec<String>,
    pub dropped: Vec<Dropped>,
}

#[derive(Debug, Serialize)]
pub struct Dropped {
    pub store: String,
    pub why: String,
    /// 1 by the pattern alone, 2 by its joins, 3 by the store's larger patterns.
    pub step: u8,
}

impl Federation {
    /// The stores that each pattern of a query needs, and why it does not need the others.
    pub fn sources(&self, text: &str, request: &Request) -> Result<Sources, Error> {
        Ok(self.query(text, &Request { routing: Routing::Full, ..request.clone() })?.sources())
    }
}

impl Prepared {
    fn sources(&self) -> Sources {
        let speller = self.speller();
        let name = |member: &usize| self.snapshot.members()[*member].name().to_owned();
        let pattern = |leaf| PatternSources {
            pattern: speller.leaf(leaf),
            stores: self.routes.of(leaf).iter().map(name).collect(),
            dropped: Vec::new(),
        };
        let mut patterns: Vec<PatternSources> = self.leaves.iter().map(pattern).collect();
        for (leaf, member, reason) in &self.routes.dropped {
            let (step, why) = self.why(&speller, &self.leaves[*leaf], *member, reason);
            patterns[*leaf].dropped.push(Dropped { store: name(member), why, step });
        }
        let mut needed: BTreeSet<usize> = self.routes.members.iter().flatten().copied().collect();
        let has_graphs = |member: usize| {
            self.snapshot.members()[member].store().is_none_or(|store| store.visible().named_graphs().len() > 0)
        };
        let is_read_anyway =
            |&&member: &&usize| self.form == Form::Describe || self.routes.lists_graphs && has_graphs(member);
        needed.extend(self.members.iter().filter(is_read_anyway));
        // A variable can send SERVICE to any member.
        self.pattern.walk(&mut |pattern| {
            if pattern.endpoint().is_some() {
                needed.extend(0..self.snapshot.members().len());
            }
        });
        Sources { stores: needed.iter().map(name).collect(), patterns }
    }

    fn why(&self, speller: &Speller<'_>, leaf: &Leaf, member: usize, reason: &Reason) -> (u8, String) {
        let spell = |id: &usize| speller.leaf(&self.leaves[*id]);
        let has = |end| self.holding(leaf, member, end).map(|terms| format!("{terms}, so ")).unwrap_or_default();
        match (reason, &leaf.verb) {
            (Reason::NoGraph(Slot::Var(_)), _) => (1, "it has no named graphs".into()),
            (Reason::NoGraph(name), _) => (1, format!("it has no graph {}", speller.slot(*name))),
            (Reason::NoPredicate, Verb::Path(_)) => (1, "it has none of the path's predicates".into()),
            (Reason::NoPredicate, Verb::Predicate(Slot::Term(predicate))) => {
                (1, format!("it has no triple with the predicate {}", speller.term(*predicate)))
            }
            (Reason::NoPredicate, Verb::Predicate(var)) => {
                (1, format!("it has no triple with a predicate that {} can be", speller.slot(*var)))
            }
            (Reason::NoClass, _) if leaf.object.term().is_some() => {
                (1, format!("it has no instance of {}", speller.slot(leaf.object)))
            }
            (Reason::NoClass, _) => {
                (1, format!("it has no instance of a class that {} can be", speller.slot(leaf.object)))
            }
            (Reason::NoConstant(end), _) => {
                let (constant, role) = (speller.slot([leaf.subject, leaf.object][*end]), ROLES[*end]);
                (1, format!("{}it cannot have {constant} as the {role}", has(*end)))
            }
            (Reason::NoPartner(end, var), _) => {
                let what = written_name(&self.names, *var).map_or(ROLES[*end].to_owned(), |name| format!("?{name}"));
                (2, format!("{}it has no {what} that the rest of the query can join with", has(*end)))
            }
            (Reason::Futile(other), _) => (2, format!("no store can match {}, which has to match too", spell(other))),
            (Reason::NoPattern(leaves), _) => {
                let group = leaves.iter().map(spell).collect::<Vec<_>>().join(" . ");
                (
                    3,
                    format!(
                        "a match here would need {{ {group} }} within this one store, and its index has no such pattern"
                    ),
                )
            }
        }
    }

    /// What a member has at one end of a leaf, as a clause.
    fn holding(&self, leaf: &Leaf, member: usize, end: End) -> Option<String> {
        let Verb::Predicate(Slot::Term(predicate)) = leaf.verb else { return None };
        let iri = |id| self.terms.iri(id);
        let class = leaf.object.term().filter(|_| predicate == TermId::TYPE && end == 0).and_then(iri);
        let (place, role, name) = match class {
            Some(class) => (Place::InstanceOf(class), "instances", class),
            None if end == 0 => (Place::SubjectOf(iri(predicate)?), "subjects", iri(predicate)?),
            None => (Place::ObjectOf(iri(predicate)?), "objects", iri(predicate)?),
        };
        let summary = self.snapshot.summary_of(&self.snapshot.members()[member]);
        let terms = summary.terms(place)?;
        let starts = terms.prefixes().take(PREFIXES).map(|prefix| format!("<{prefix}…>"));
        let others = [
            (terms.prefixes().len() > PREFIXES, "IRIs of other prefixes"),
            (terms.has_blanks(), "its own blank nodes"),
            (terms.has_literals(), "literals"),
        ];
        let kinds: Vec<String> = starts.chain(others.iter().filter(|kind| kind.0).map(|kind| kind.1.into())).collect();
        Some(format!("its {role} of {} are {}", self.prefixes.shorten(name), kinds.join(" or ")))
    }
}

/// Stores that are dropped for the same reason share a line.
impl fmt::Display for Sources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |stores: &[String]| if stores.is_empty() { "no store".into() } else { stores.join(", ") };
        writeln!(f, "The query needs {}.", list(&self.stores))?;
        for PatternSources { pattern, stores, dropped } in &self.patterns {
            writeln!(f, "\n{pattern}\n  needs {}", list(stores))?;
            for alike in dropped.chunk_by(|one, next| one.why == next.why) {
                let stores: Vec<&str> = alike.iter().map(|dropped| &*dropped.store).collect();
                writeln!(f, "  not {}: {}", stores.join(", "), alike[0].why)?;
            }
        }
        Ok(())
    }
}
