//! What routing decided and why, in a user's words and the query's own prefixes.

use std::collections::BTreeSet;
use std::fmt;

use confed_catalog::Snapshot;
use confed_index::Place;
use confed_sparql::algebra::{Algebra, Leaf, LeafId, Pattern, Slot, Target, Verb};
use confed_sparql::{Form, PrettyPrinter, Terms};
use confed_store::{MemberId, TermId};
use serde::Serialize;

use super::routes::{End, Reason, Routes};

/// The most prefixes that a reason names.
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

impl Routes {
    /// `members` are those that the query is over.
    pub fn report(
        &self,
        query: &Algebra,
        members: &[MemberId],
        snapshot: &Snapshot,
        terms: &Terms,
        printer: &PrettyPrinter<'_>,
    ) -> Sources {
        Reporter { routes: self, query, snapshot, terms, printer }.sources(members)
    }
}

struct Reporter<'a> {
    routes: &'a Routes,
    query: &'a Algebra,
    snapshot: &'a Snapshot,
    terms: &'a Terms,
    printer: &'a PrettyPrinter<'a>,
}

impl Reporter<'_> {
    fn sources(&self, members: &[MemberId]) -> Sources {
        let printer = self.printer;
        let name = |member: &MemberId| self.snapshot[*member].name().to_owned();
        let pattern = |leaf| PatternSources {
            pattern: printer.leaf(leaf),
            stores: self.routes.of(leaf).iter().map(name).collect(),
            dropped: Vec::new(),
        };
        let mut patterns: Vec<PatternSources> = self.query.leaves.iter().map(pattern).collect();
        for (leaf, member, reason) in &self.routes.dropped {
            let (step, why) = self.why(&self.query.leaves[leaf.0], *member, reason);
            patterns[leaf.0].dropped.push(Dropped { store: name(member), why, step });
        }
        let mut needed: BTreeSet<MemberId> = self.routes.members.iter().flatten().copied().collect();
        let has_graphs = |member: MemberId| {
            self.snapshot[member].store().is_none_or(|store| !store.visible().named_graphs().is_empty())
        };
        let is_read_anyway =
            |&&member: &&MemberId| self.query.form == Form::Describe || self.routes.lists_graphs && has_graphs(member);
        needed.extend(members.iter().filter(is_read_anyway));
        // A variable can send SERVICE to any member.
        self.query.pattern.walk(&mut |pattern| {
            if pattern.endpoint().is_some() {
                needed.extend(self.snapshot.member_ids());
            }
            if let Pattern::Service { target: Target::Verbatim(member, _), .. } = pattern {
                needed.insert(*member);
            }
        });
        Sources { stores: needed.iter().map(name).collect(), patterns }
    }

    fn why(&self, leaf: &Leaf, member: MemberId, reason: &Reason) -> (u8, String) {
        let printer = self.printer;
        let spell = |id: &LeafId| printer.leaf(&self.query.leaves[id.0]);
        let has = |end| self.terms_at_end(leaf, member, end).map(|terms| format!("{terms}, so ")).unwrap_or_default();
        match (reason, &leaf.verb) {
            (Reason::NoGraph(Slot::Var(_)), _) => (1, "it has no named graphs".into()),
            (Reason::NoGraph(name), _) => (1, format!("it has no graph {}", printer.slot(*name))),
            (Reason::NoPredicate, Verb::Path(_)) => (1, "it has none of the path's predicates".into()),
            (Reason::NoPredicate, Verb::Predicate(Slot::Term(predicate))) => {
                (1, format!("it has no triple with the predicate {}", printer.term(*predicate)))
            }
            (Reason::NoPredicate, Verb::Predicate(var)) => {
                (1, format!("it has no triple with a predicate that {} can be", printer.slot(*var)))
            }
            (Reason::NoClass, _) if leaf.object.term().is_some() => {
                (1, format!("it has no instance of {}", printer.slot(leaf.object)))
            }
            (Reason::NoClass, _) => {
                (1, format!("it has no instance of a class that {} can be", printer.slot(leaf.object)))
            }
            (Reason::NoConstant(end), _) => {
                let (constant, role) = (printer.slot([leaf.subject, leaf.object][*end]), ROLES[*end]);
                (1, format!("{}it cannot have {constant} as the {role}", has(*end)))
            }
            (Reason::NoPartner(end, var), _) => {
                let what = self.query.variables.name(*var).map_or(ROLES[*end].to_owned(), |name| format!("?{name}"));
                (2, format!("{}it has no {what} that the rest of the query can join with", has(*end)))
            }
            (Reason::Unsatisfiable(other), _) => {
                (2, format!("no store can match {}, which has to match too", spell(other)))
            }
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
    fn terms_at_end(&self, leaf: &Leaf, member: MemberId, end: End) -> Option<String> {
        let Verb::Predicate(Slot::Term(predicate)) = leaf.verb else { return None };
        let iri = |id| self.terms.iri(id);
        let class = leaf.object.term().filter(|_| predicate == TermId::TYPE && end == 0).and_then(iri);
        let (place, role, name) = match class {
            Some(class) => (Place::InstanceOf(class), "instances", class),
            None if end == 0 => (Place::SubjectOf(iri(predicate)?), "subjects", iri(predicate)?),
            None => (Place::ObjectOf(iri(predicate)?), "objects", iri(predicate)?),
        };
        let summary = self.snapshot.summary_of(&self.snapshot[member]);
        let terms = summary.terms(place)?;
        let starts = terms.prefixes().take(PREFIXES).map(|prefix| format!("<{prefix}…>"));
        let others = [
            (terms.prefixes().len() > PREFIXES, "IRIs of other prefixes"),
            (terms.has_blanks(), "its own blank nodes"),
            (terms.has_literals(), "literals"),
        ];
        let kinds: Vec<String> = starts.chain(others.iter().filter(|kind| kind.0).map(|kind| kind.1.into())).collect();
        Some(format!("its {role} of {} are {}", self.printer.iri(name), kinds.join(" or ")))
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
