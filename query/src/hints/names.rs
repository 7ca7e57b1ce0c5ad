//! Predicates, classes and rules that nothing has.

use std::collections::BTreeSet;

use confed_index::Place;
use confed_plan::may_have_edges;
use confed_sparql::IriTemplate;
use confed_sparql::algebra::{Comparison, Edges, Expr, Leaf, Pattern, Slot, Var, Verb};
use confed_store::wording::nearest;
use confed_store::{MemberId, Term, TermId};
use foldhash::HashSet;
use oxrdf::vocab::rdfs;

use super::limit::MAX_HINTS;
use super::sites::LeafSite;
use crate::Prepared;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Predicate,
    Class,
    /// Where a path of `rdfs:subClassOf` ends, which needs no instance of its own.
    Superclass,
}

impl Prepared {
    pub(super) fn unknown_names(&self, sites: &[LeafSite<'_>]) -> Vec<String> {
        let (mut hints, mut seen) = (Vec::new(), HashSet::default());
        for site in sites {
            for (role, id) in self.names_at(site) {
                let Some(iri) = self.terms.iri(id) else { continue };
                let is_unknown = !site.members.iter().any(|&member| self.may_have(member, role, id, iri));
                if is_unknown && !site.members.is_empty() && hints.len() < MAX_HINTS && seen.insert((role, id)) {
                    hints.push(self.unknown_name(site.members, role, id, iri));
                }
            }
            if let Verb::Path(path) = &site.leaf.verb {
                let barren = path.unproductive_rules().map(|rule| self.prefixes.shorten(rule));
                hints.extend(barren.map(|rule| format!("the rule {rule} has no base case, so it matches nothing")));
                hints.extend(path.labels.iter().filter_map(|edges| self.unmatched_template(site.members, edges)));
            }
        }
        hints
    }

    fn unmatched_template(&self, members: &[MemberId], edges: &Edges) -> Option<String> {
        let Edges::Template(IriTemplate { prefix, suffix }) = edges else { return None };
        let may_have =
            |&member: &MemberId| may_have_edges(&self.snapshot.summary_of(&self.snapshot[member]), edges, &self.terms);
        (!members.is_empty() && !members.iter().any(may_have))
            .then(|| format!("no store has a predicate of the form <{prefix}{{…}}{suffix}>"))
    }

    fn names_at(&self, LeafSite { leaf, .. }: &LeafSite<'_>) -> Vec<(Role, TermId)> {
        let (mut names, constants) = (Vec::new(), |slot| match slot {
            Slot::Term(id) => vec![id],
            Slot::Var(var) => self.listed_values(var, leaf),
        });
        let mut add = |role, ids: &[TermId]| names.extend(ids.iter().map(|&id| (role, id)));
        match &leaf.verb {
            Verb::Predicate(Slot::Term(TermId::TYPE)) => add(Role::Class, &constants(leaf.object)),
            Verb::Predicate(predicate) => {
                add(Role::Predicate, &constants(*predicate));
                let is_subclass =
                    predicate.term().and_then(|id| self.terms.iri(id)) == Some(rdfs::SUB_CLASS_OF.as_str());
                add(Role::Superclass, leaf.object.term().filter(|_| is_subclass).as_slice());
            }
            Verb::Path(path) => {
                for edges in &path.labels {
                    match edges {
                        Edges::Predicate(predicate) => add(Role::Predicate, &[*predicate]),
                        Edges::AllBut(predicates) | Edges::AnyOf(predicates) => add(Role::Predicate, predicates),
                        Edges::Template(_) => {}
                    }
                }
                add(Role::Superclass, &path.classes);
                add(Role::Superclass, leaf.object.term().filter(|_| path.source.ends_at_class()).as_slice());
            }
        }
        names
    }

    /// The terms that a short `VALUES`, an `=` or an `IN` offers for a variable of this leaf.
    fn listed_values(&self, var: Var, leaf: &Leaf) -> Vec<TermId> {
        const SHORT: usize = 100;
        let (mut ids, is_var) = (Vec::new(), |expr: &Expr| matches!(expr, Expr::Var(other) if *other == var));
        // The walk is for each leaf, and so it is quadratic.
        if self.query.leaves.len() > SHORT {
            return ids;
        }
        walk_around(&self.query.pattern, leaf, &mut |pattern| {
            if let Pattern::Values(values) = pattern {
                ids.extend(
                    values
                        .columns
                        .iter()
                        .filter(|column| column.0 == var && values.len <= SHORT)
                        .flat_map(|column| &column.1),
                );
            }
            for expr in pattern.expressions() {
                expr.walk(&mut |part| {
                    let is_test =
                        matches!(part, Expr::In(..) | Expr::Compare(Comparison::Equal | Comparison::SameTerm, _));
                    if is_test && part.operands().any(is_var) {
                        ids.extend(
                            part.operands()
                                .filter_map(|operand| if let Expr::Term(id) = operand { Some(*id) } else { None }),
                        );
                    }
                });
            }
        });
        ids
    }

    fn may_have(&self, member: MemberId, role: Role, id: TermId, iri: &str) -> bool {
        let member = &self.snapshot[member];
        if let Some(graph) = member.store().map(|store| store.visible().union()) {
            return match role {
                Role::Predicate => graph.relation(id).is_some(),
                Role::Class => graph.relation(TermId::TYPE).is_some_and(|types| types.backward().row_len(id.0) > 0),
                Role::Superclass => graph.has_node(id),
            };
        }
        let (summary, subclass) = (self.snapshot.summary_of(member), rdfs::SUB_CLASS_OF.as_str());
        let is_at = |place| summary.terms(place).is_some_and(|terms| terms.may_have(Term::Iri(iri)));
        match role {
            Role::Predicate => summary.terms(Place::SubjectOf(iri)).is_some(),
            _ if summary.terms(Place::InstanceOf(iri)).is_some() => true,
            Role::Class => false,
            Role::Superclass => is_at(Place::ObjectOf(subclass)) || is_at(Place::SubjectOf(subclass)),
        }
    }

    fn unknown_name(&self, members: &[MemberId], role: Role, id: TermId, iri: &str) -> String {
        let all = &*self.snapshot;
        let (name, what) = (
            self.prefixes.shorten(iri),
            match role {
                Role::Predicate => "the predicate",
                Role::Class => "an instance of the class",
                Role::Superclass => "the class",
            },
        );
        if let (Some(other), [only]) = (all.member_ids().find(|&member| self.may_have(member, role, id, iri)), members)
        {
            let has = if all[other].store().is_some() { "has" } else { "may have" };
            return format!(
                "store {:?} lacks {what} {name}; store {:?} {has} it",
                all[*only].name(),
                all[other].name()
            );
        }
        let summaries: Vec<_> = all.members().iter().map(|member| self.snapshot.summary_of(member)).collect();
        let fitting = |place| match (place, role) {
            (Place::SubjectOf(iri), Role::Predicate) | (Place::InstanceOf(iri), Role::Class | Role::Superclass) => {
                Some(iri)
            }
            _ => None,
        };
        let mut known: Vec<&str> = summaries.iter().flat_map(|summary| summary.places()).filter_map(fitting).collect();
        let rules = self.own_rules.iter().chain(self.snapshot.rules().rules()).filter(|_| role == Role::Predicate);
        let rules: BTreeSet<&str> = rules.map(|rule| rule.name.as_str()).collect();
        known.extend(&rules);
        let advice = most_similar(iri, &known).map_or_else(String::new, |iri| {
            format!(
                "; the nearest known is {}{}",
                if rules.contains(iri) { "the rule " } else { "" },
                self.prefixes.shorten(iri)
            )
        });
        format!("no store has {what} {name}{advice}")
    }
}

/// Visits the parts of a pattern, but not the other branches of a `UNION` that has the leaf.
fn walk_around<'a>(pattern: &'a Pattern, leaf: &Leaf, visit: &mut dyn FnMut(&'a Pattern)) {
    visit(pattern);
    let has_leaf = |part: &Pattern| part.leaves().iter().any(|other| other.id == leaf.id);
    let is_choice = matches!(pattern, Pattern::Union(_)) && has_leaf(pattern);
    for part in pattern.children().chain(pattern.tested()).filter(|part| !is_choice || has_leaf(part)) {
        walk_around(part, leaf, visit);
    }
}

/// The local name decides, since the mistake is just as often in the namespace.
fn most_similar<'a>(iri: &str, known: &[&'a str]) -> Option<&'a str> {
    fn local(iri: &str) -> &str {
        iri.rsplit(['/', '#', ':']).next().unwrap_or(iri)
    }
    let name = nearest(local(iri), known.iter().map(|other| local(other)))?;
    let namesakes = known.iter().copied().filter(|other| local(other) == name);
    namesakes.min_by_key(|other| (strsim::levenshtein(iri, other), *other))
}
